//! What the user is asked to agree to.

use crate::cli::table::size;
use crate::model::plugin::PluginKind;
use crate::model::question::{BundledSkeleton, PluginTerms, Question};
use crate::model::sourcing::Proposal;
use crate::model::text::{command_line, escape};

/// Whole lines that say what is at stake.
pub fn terms(question: &Question) -> String {
    match question {
        Question::TrustKey {
            package,
            publisher,
            key,
            skeletons,
        } => {
            format!(
                "{package} is signed by publisher {publisher}, whose key you do not trust \
                 yet:\n  \
                 {key}\n{}",
                grants(skeletons)
            )
        }
        Question::GrantBundled { package, skeletons } => {
            format!("{package} brings its own probes.\n{}", grants(skeletons))
        }
        Question::GrantNeeded { need, skeleton } => format!(
            "A package needs {need}.\n{}",
            grants(std::slice::from_ref(skeleton))
        ),
        Question::AddRepository { skeleton, url, key } => {
            format!(
                "The skeleton {skeleton} says that it can be had from\n  \
                 {url}\nsigned with the key\n  \
                 {key}\n"
            )
        }
        Question::AddPlugin(terms) => plugin(terms),
        Question::Adopt { wanted, path } => format!("This machine has {wanted}, as {path}.\n"),
        Question::Install(wanted) => {
            format!("{wanted} is not installed, and a repository has that name.\n")
        }
        Question::Fetch(proposals) => fetching(proposals),
        Question::RunUnconfined(words) => {
            format!(
                "This changes the system outside sinew's store, and rollback cannot undo it:\n  \
                 {}\n",
                command_line(words)
            )
        }
    }
}

/// It fits after "do you want to".
pub fn request(question: &Question) -> &'static str {
    match question {
        Question::TrustKey { .. } => "trust this key from now on",
        Question::GrantBundled { .. } | Question::GrantNeeded { .. } => "grant that",
        Question::AddRepository { .. } => "trust that key, and add the repository",
        Question::AddPlugin(terms) if terms.is_rust_source => {
            "build it, and add it with these grants"
        }
        Question::AddPlugin(_) => "add it with these grants",
        Question::RunUnconfined(_) => "run it",
        Question::Adopt { .. } => "let sinew switch among this machine's versions",
        Question::Install(_) => "install it",
        Question::Fetch(_) => "fetch that",
    }
}

fn grants(skeletons: &[BundledSkeleton]) -> String {
    let mut text = String::new();
    for BundledSkeleton { name, grants } in skeletons {
        text += &format!("The skeleton {name}, which comes with it, may:\n");
        text.extend(
            grants
                .iter()
                .map(|grant| format!("  - {}\n", escape(grant))),
        );
    }
    text
}

fn plugin(terms: &PluginTerms) -> String {
    let PluginTerms {
        name,
        revision,
        origin,
        ..
    } = terms;
    let kind = terms.kind.word();
    let mut text = format!(
        "The {kind} {name}, revision {revision}, from {origin}: {}\nIt may:\n",
        escape(&terms.summary)
    );
    if terms.kind == PluginKind::Skeleton {
        text += "  - look for libraries and programs, and read the folders that software is \
                 installed in\n";
    }
    for grant in &terms.grants {
        text += &format!(
            "  - {}{}\n",
            escape(&grant.sentence),
            if grant.is_new { " (new)" } else { "" }
        );
    }
    for other in &terms.displaced {
        text += &format!(
            "It replaces the {} plugin {} for the names that they share.\n",
            other.origin, other.name
        );
    }
    if terms.is_rust_source {
        text += "It is Rust source, which cargo will build without confinement.\n";
    }
    text
}

fn fetching(proposals: &[Proposal]) -> String {
    let mut text = String::from("This can be fetched into sinew's store, without root:\n");
    for Proposal {
        package,
        origin,
        size: bytes,
        needs,
    } in proposals
    {
        text += &format!("  {package} from {}", escape(origin));
        text.extend(bytes.map(|bytes| format!(", {}", size(bytes))));
        if !needs.is_empty() {
            text += &format!(", for {}", needs.join(", "));
        }
        text.push('\n');
    }
    text
}
