//! A first skeleton, with a test, from what one real library or program shows.

use crate::model::name::Name;
use std::ops::Range;

/// The distro's key, and the package that owns the sample.
type Package = Option<(&'static str, String)>;

pub enum Sample {
    Library {
        soname: String,
        header: Option<String>,
        pkg_config: Option<String>,
        package: Package,
    },
    /// The banner is the flag that prints it, and its line with the release.
    Program {
        name: String,
        banner: Option<(&'static str, String)>,
        package: Package,
    },
}

pub fn stem(soname: &str) -> &str {
    soname
        .strip_prefix("lib")
        .unwrap_or(soname)
        .split(".so")
        .next()
        .unwrap_or(soname)
}

/// The first dotted number that is not in brackets, or else the first at all.
pub fn release_in(line: &str) -> Option<Range<usize>> {
    let pattern = regex_lite::Regex::new(r"\d+(?:\.\d+)+[a-z0-9]*").ok()?;
    let is_bracketed =
        |at: usize| line[..at].matches('(').count() > line[..at].matches(')').count();
    pattern
        .find_iter(line)
        .map(|found| found.range())
        .min_by_key(|range| is_bracketed(range.start))
}

fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// The skeleton's part, and the case's machine and expectation.
fn part_and_case(sample: &Sample) -> (String, String) {
    match sample {
        Sample::Library {
            soname,
            header,
            pkg_config,
            ..
        } => {
            let optional = |key: &str, value: &Option<String>| {
                value
                    .as_ref()
                    .map_or(format!("# {key} = \"…\"\n"), |value| {
                        format!("{key} = {}\n", quoted(value))
                    })
            };
            let part = format!(
                "[library]\nsonames = [{}]\n{}{}# version-macro = \"…\"\n",
                quoted(soname),
                optional("header", header),
                optional("pkg-config", pkg_config)
            );
            (
                part,
                format!(
                    "libraries = [{{ path = {} }}]\nexpect = {{ status = \"met\" }}\n",
                    quoted(&format!("/usr/lib/{soname}"))
                ),
            )
        }
        Sample::Program { name, banner, .. } => {
            let names = format!("[program]\nnames = [{}]\n", quoted(name));
            let path = quoted(&format!("/usr/bin/{name}"));
            let Some((flag, line, release)) = banner
                .as_ref()
                .and_then(|(flag, line)| Some((flag, line, release_in(line)?)))
            else {
                return (
                    format!(
                        "{names}# It printed no release. Add `args` and `version` if it can.\n"
                    ),
                    format!("programs = [{{ path = {path} }}]\nexpect = {{ status = \"met\" }}\n"),
                );
            };
            // A vendor's own version in brackets differs between machines.
            let lead = regex_lite::escape(&line[..release.start]);
            let lead = regex_lite::Regex::new(r"\\\([^)]*\d[^)]*\)")
                .map_or(lead.clone(), |brackets| {
                    brackets.replace_all(&lead, r"\(.*\)").into_owned()
                });
            let part = format!(
                "{names}args = [{}]\nversion = {}\n",
                quoted(flag),
                quoted(&format!(r"^{lead}(\d+(?:\.\d+)+[a-z0-9]*)"))
            );
            (
                part,
                format!(
                    "programs = [{{ path = {path}, stdout = {} }}]\nexpect = {{ status = \
                     \"met\", version = {} }}\n",
                    quoted(line),
                    quoted(&line[release])
                ),
            )
        }
    }
}

pub struct DraftedFiles {
    pub manifest: String,
    pub cases: String,
}

pub fn draft(sample: &Sample) -> DraftedFiles {
    let (name, package) = match sample {
        Sample::Library {
            soname, package, ..
        } => (Name::from_loose(&format!("lib{}", stem(soname))), package),
        Sample::Program { name, package, .. } => (Name::from_loose(name), package),
    };
    let (part, case) = part_and_case(sample);
    let distro = package
        .as_ref()
        .map(|(distro, package)| format!("\n[distro]\n{distro} = {}\n", quoted(package)))
        .unwrap_or_default();
    DraftedFiles {
        manifest: format!(
            "name = \"@example.org/{name}\"  # use the project's own domain\nrevision = \
             1\nsummary = \"Finds {name}\"\n\n{part}{distro}"
        ),
        cases: format!(
            "[[case]]\nname = \"finds it\"\n{case}\n[[case]]\nname = \"an empty machine lacks \
             it\"\nexpect = {{ status = \"missing\" }}\n"
        ),
    }
}
