//! Plugins' manifests, and the grants in them.

use super::error::ensure_input;
use super::input::{self, List, is_default};
use super::name::Name;
use super::requirement::Requirement;
use super::skeleton::{Distros, Part, Source};
use super::text;
use anyhow::Result;
use serde::{Deserialize, Serialize};

pub const FORMAT: u32 = 1;

/// A `plugin.toml`, or a whole declarative skeleton.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct PluginManifest {
    #[serde(default)]
    pub format: u32,
    pub name: Name,
    pub revision: u32,
    pub summary: String,
    #[serde(default)]
    pub aliases: List<String>,
    #[serde(default)]
    pub exact_interfaces: bool,
    #[serde(default)]
    pub release_prefix: String,
    /// Whether releases are decimal fractions, as those of Perl's modules are.
    #[serde(default, skip_serializing_if = "is_default")]
    pub decimal_releases: bool,
    pub scheme: Option<String>,
    #[serde(default)]
    pub program: List<Part>,
    #[serde(default)]
    pub library: List<Part>,
    #[serde(default)]
    pub distro: Distros,
    pub source: Option<Source>,
    pub layer: Option<LayerManifest>,
    /// Makes the plugin a source.
    pub releases: Option<SourceManifest>,
    #[serde(default)]
    pub grants: Grants,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct LayerManifest {
    pub rank: i32,
    /// Glob patterns at the checkout's top. If there are some and none matches, the layer is not
    /// even loaded.
    #[serde(default)]
    pub markers: List<String>,
    /// Words by which a README tells its readers to build this way.
    #[serde(default, rename = "documented-as")]
    pub documented_as: List<String>,
    #[serde(default)]
    pub workspaces: List<Workspace>,
    /// Commands without which it cannot run.
    #[serde(default)]
    pub tools: List<String>,
    /// For a layer that builds distro packages: the distros that it is native to.
    #[serde(default)]
    pub distros: List<String>,
    /// For such a layer: the command that describes an installed package, whose name is added to
    /// it. `{root}` stands for the tree that packages go into, and is empty for the machine itself.
    #[serde(default)]
    pub query: List<String>,
    /// For a layer with no code: what it offers and guarantees, what its steps need, and the steps.
    #[serde(default)]
    pub offers: List<String>,
    #[serde(default)]
    pub guarantees: List<String>,
    #[serde(default)]
    pub needs: List<Requirement>,
    #[serde(default)]
    pub steps: Vec<Vec<String>>,
}

/// Whether any of a layer's markers matches one of the names at a project's top.
pub fn has_marker(markers: &[String], names: &[String]) -> bool {
    let mut patterns = markers
        .iter()
        .filter_map(|marker| glob::Pattern::new(marker).ok());
    patterns.any(|pattern| names.iter().any(|name| pattern.matches(name)))
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SourceManifest {
    /// What users know the place as.
    pub title: Option<String>,
    /// The root of its API.
    pub url: Option<String>,
    /// Whether its steps pick a release within the bounds, so that none need be looked up first.
    pub client_chooses: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum PluginKind {
    Skeleton,
    Layer,
    Source,
}

impl PluginKind {
    pub const ALL: [Self; 3] = [Self::Skeleton, Self::Layer, Self::Source];

    /// Where a repository keeps plugins of this kind.
    pub fn folder(self) -> String {
        format!("{}s", self.word())
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Skeleton => "skeleton",
            Self::Layer => "layer",
            Self::Source => "source",
        }
    }
}

/// How to tell that a folder is part of a larger project, without which it cannot be built.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Workspace {
    /// A glob pattern that something in the folder matches.
    pub member: String,
    /// The file that marks the top of the workspace.
    pub file: String,
    /// Text that the file must hold.
    #[serde(default)]
    pub has: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Grants {
    #[serde(skip_serializing_if = "is_default")]
    pub run: List<RunGrant>,
    /// Variables for programs and build steps. A final `*` matches any ending.
    #[serde(skip_serializing_if = "is_default")]
    pub environment: List<String>,
    /// Where a skeleton looks for programs, besides PATH.
    #[serde(skip_serializing_if = "is_default")]
    pub folders: List<String>,
    /// Toolchains and settings that build steps may read.
    #[serde(skip_serializing_if = "is_default")]
    pub read: List<String>,
    /// Files with logins, which only steps that have the network may read.
    #[serde(skip_serializing_if = "is_default")]
    pub credentials: List<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub write: List<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub network: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub local_sockets: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub state: bool,
    /// As `state`, with a folder for each project.
    #[serde(skip_serializing_if = "is_default")]
    pub project_state: bool,
    /// The distro's tools that it may ask to have run, unconfined.
    #[serde(skip_serializing_if = "is_default")]
    pub system: List<String>,
    /// Where a source may have the host make requests. `{host}` stands for the one that the user names.
    #[serde(skip_serializing_if = "is_default")]
    pub hosts: List<String>,
    /// Variables that may hold a token for a source's API.
    #[serde(skip_serializing_if = "is_default")]
    pub tokens: List<String>,
    /// Whether all that a source fetches goes through one cache.
    #[serde(skip_serializing_if = "is_default")]
    pub shared_cache: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RunGrant {
    /// A glob over the program's file name.
    pub program: String,
    #[serde(default)]
    pub args: List<String>,
}

impl Grants {
    pub fn has_state(&self) -> bool {
        self.state || self.project_state
    }
}

impl RunGrant {
    /// `{name}` in a granted argument stands for the name that the skeleton was asked about.
    pub fn covers(&self, program: &str, args: &[String], name: &str) -> bool {
        glob::Pattern::new(&self.program).is_ok_and(|pattern| pattern.matches(program))
            && self
                .args
                .iter()
                .map(|arg| arg.replace("{name}", name))
                .eq(args.iter().cloned())
    }
}

impl PluginManifest {
    pub fn parse(bytes: &[u8], file: &str) -> Result<Self> {
        let parsed = input::from_toml::<Self>(bytes, file);
        let stated =
            || input::from_toml(bytes, file).map_or(0, |input::StatedFormat { format }| format);
        let format = parsed
            .as_ref()
            .map_or_else(|_| stated(), |manifest| manifest.format);
        input::check_format(format, FORMAT, &format!("the plugin manifest {file}"))?;
        let manifest = parsed?;
        let is_root_name = manifest.name.starts_with('@');
        ensure_input!(
            manifest.kind() == PluginKind::Skeleton || !is_root_name,
            "{file}: a {} has a plain name, such as `frobmake`",
            manifest.kind().word()
        );
        ensure_input!(
            manifest.layer.is_none() || manifest.releases.is_none(),
            "{file}: a plugin has [layer] or [releases], and not both"
        );
        ensure_input!(
            manifest
                .program
                .iter()
                .all(|program| !program.names.is_empty()),
            "{file}: a [program] needs `names`"
        );
        ensure_input!(
            manifest
                .library
                .iter()
                .all(|library| !library.sonames.is_empty() || !library.header.is_empty()),
            "{file}: a [library] needs `sonames`, or a `header` if it has no shared library"
        );
        Ok(manifest)
    }

    pub fn kind(&self) -> PluginKind {
        match (&self.layer, &self.releases) {
            (Some(_), _) => PluginKind::Layer,
            (_, Some(_)) => PluginKind::Source,
            _ => PluginKind::Skeleton,
        }
    }

    /// The `[grants]` table, and what the parts imply.
    pub fn all_grants(&self) -> Grants {
        let mut grants = self.grants.clone();
        for part in self.program.iter() {
            let is_run = !part.args.is_empty() || !part.version.is_empty();
            let argument_lists = [
                is_run.then_some(&part.args),
                Some(&part.locate).filter(|args| !args.is_empty()),
            ];
            for args in argument_lists.into_iter().flatten() {
                let programs = part.names.iter().chain(part.versioned.iter());
                grants.run.0.extend(programs.map(|program| RunGrant {
                    program: program.clone(),
                    args: args.clone(),
                }));
            }
            grants
                .environment
                .0
                .extend(part.environment.iter().cloned());
            grants.folders.0.extend(part.folders.iter().cloned());
        }
        grants
    }

    /// What it may do beyond what every plugin may, a sentence each. Consent is to these sentences.
    pub fn grants_in_words(&self) -> Vec<String> {
        let grants = self.all_grants();
        let each = |items: &List<String>, verb: &str| {
            items
                .iter()
                .map(|item| format!("{verb} {item}"))
                .collect::<Vec<_>>()
        };
        let runs = grants.run.iter().map(|run| {
            format!(
                "run `{}`",
                [&run.program, " ", &text::command_line(&run.args)]
                    .concat()
                    .trim_end()
            )
        });
        let workspaces = self.layer.iter().flat_map(|layer| layer.workspaces.iter());
        let workspaces = workspaces.map(|workspace| {
            format!(
                "read the folder above a checkout that has a {}",
                workspace.file
            )
        });
        let flags = [
            (
                self.layer.is_some(),
                "read your checkouts, and run any program in a confined build",
            ),
            (
                self.releases.is_some(),
                "choose what is installed under its name, and run any program in a confined step",
            ),
            (grants.network, "use the network in build steps"),
            (
                grants.shared_cache,
                "keep one cache for all that it fetches",
            ),
            (
                grants.local_sockets,
                "talk to this machine's services through local sockets in build steps",
            ),
            (
                grants.state,
                "keep a folder of its own in the store, which all its builds can write to",
            ),
            (
                grants.project_state,
                "keep a folder in the store for each project",
            ),
        ];
        let mut sentences: Vec<String> = Vec::new();
        let all = (flags
            .into_iter()
            .filter(|(is_set, _)| *is_set)
            .map(|(_, sentence)| sentence.to_owned()))
        .chain(workspaces)
        .chain(runs)
        .chain(each(
            &grants.environment,
            "pass on the environment variable",
        ))
        .chain(each(&grants.hosts, "have sinew make requests to"))
        .chain(each(&grants.tokens, "have sinew send its API the token in"))
        .chain(each(&grants.folders, "look for programs in"))
        .chain(each(&grants.read, "let build steps read"))
        .chain(each(
            &grants.credentials,
            "let build steps with the network read",
        ))
        .chain(each(&grants.write, "let build steps write to"))
        .chain(each(
            &grants.system,
            "with --system, ask you to run, unconfined and as root,",
        ));
        for sentence in all {
            if !sentences.contains(&sentence) {
                sentences.push(sentence);
            }
        }
        sentences
    }
}
