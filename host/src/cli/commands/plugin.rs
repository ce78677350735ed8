//! `sinew plugin`.

use crate::cli::options::path;
use crate::cli::report::{Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::{lines, table};
use crate::kit::make::{self, BuiltPlugin};
use crate::kit::new::{Language, Scaffold};
use crate::kit::test::{Suite, Tested};
use crate::model::change::Change;
use crate::model::console::Reporter;
use crate::model::notice::Notice;
use crate::ops::plugins::{self, Compilation, NewPlugin, PluginRow};
use crate::plugin::PluginKind;
use anyhow::Result;
use std::path::PathBuf;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum KindArg {
    Skeleton,
    Layer,
    Source,
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum LanguageArg {
    Toml,
    Rust,
    #[value(alias = "js")]
    Javascript,
    Python,
}

#[derive(clap::Args)]
pub struct Audience {
    /// For every user of this machine, under SINEW_SYSTEM or /usr/local/share/sinew
    #[arg(long)]
    all_users: bool,
}

#[derive(clap::Subcommand)]
pub enum PluginCommand {
    /// Start a plugin, with a passing test
    New {
        kind: KindArg,
        #[arg(value_name = "DIR", value_parser = path)]
        folder: PathBuf,
        /// Try toml first: it needs no compiler, and is enough for most [default: rust]
        #[arg(long, conflicts_with_all = ["declarative", "from"])]
        language: Option<LanguageArg>,
        /// The same as --language toml
        #[arg(long)]
        declarative: bool,
        /// Draft a TOML skeleton from this library or program
        #[arg(long, value_name = "PATH", value_parser = path)]
        from: Option<PathBuf>,
    },
    /// Build one file: the component, with its manifest
    Build {
        #[arg(value_name = "DIR", default_value = ".", value_parser = path)]
        folders: Vec<PathBuf>,
        /// Use this component, built by another toolchain
        #[arg(long, value_name = "FILE", value_parser = path)]
        component: Option<PathBuf>,
        /// The folder to write to [default: the plugin's own]
        #[arg(short, long, value_name = "DIR", value_parser = path)]
        output: Option<PathBuf>,
    },
    /// Run a plugin in the sandbox against its cases
    Test {
        /// The plugin's folder, or one file of cases in its tests folder
        #[arg(value_name = "DIR", default_value = ".", value_parser = path)]
        path: PathBuf,
        /// Test the plugins that are in effect, and build nothing
        #[arg(long)]
        installed: bool,
        /// Test this built plugin, and build nothing
        #[arg(long, value_name = "FILE", conflicts_with = "installed", value_parser = path)]
        component: Option<PathBuf>,
    },
    /// Add a plugin, once you agree to its grants
    Add {
        #[arg(value_name = "DIR|FILE|URL")]
        location: String,
        /// The checksum that it must have; a URL needs one
        #[arg(long, visible_alias = "checksum", value_name = "HEX")]
        sha256: Option<String>,
        #[command(flatten)]
        audience: Audience,
    },
    /// List plugins, with their origins, revisions and grants
    List { names: Vec<String> },
    /// Remove plugins that were added
    Remove {
        #[arg(required = true)]
        names: Vec<String>,
        #[command(flatten)]
        audience: Audience,
    },
    /// Fill the compile cache ahead of time
    Compile(Audience),
}

pub fn run(setup: &Setup, command: PluginCommand) -> Result<bool> {
    let Setup {
        environment,
        places,
        console,
        ..
    } = setup;
    let host = setup.plugins();
    match command {
        PluginCommand::New {
            kind,
            folder,
            language,
            declarative,
            from,
        } => {
            let kind = match kind {
                KindArg::Skeleton => PluginKind::Skeleton,
                KindArg::Layer => PluginKind::Layer,
                KindArg::Source => PluginKind::Source,
            };
            let chosen = match language {
                Some(LanguageArg::Toml) => Language::Toml,
                None if declarative || from.is_some() => Language::Toml,
                Some(LanguageArg::Rust) | None => Language::Rust,
                Some(LanguageArg::Javascript) => Language::JavaScript,
                Some(LanguageArg::Python) => Language::Python,
            };
            let scaffold = Scaffold::new(environment, kind, &folder, chosen, from.as_deref())?;
            if language.is_none() && chosen == Language::Rust && kind != PluginKind::Source {
                console.notice(Notice::TomlMayDo);
            }
            if !setup.global.dry_run {
                scaffold.write()?;
                let has_build_script = matches!(chosen, Language::JavaScript | Language::Python);
                console.notice(Notice::PluginStarted {
                    folder,
                    has_build_script,
                });
            }
            setup.print_changes(scaffold.own_files().into_iter().map(Change::Write))
        }
        PluginCommand::Build {
            folders,
            component,
            output,
        } => {
            let built = make::build(
                environment,
                places,
                &folders,
                component.as_deref(),
                output.as_deref(),
            )?;
            for plugin in &built {
                setup.unless_dry_run(|| plugin.write(&host.runtime))?;
            }
            setup.print(&built)
        }
        PluginCommand::Test {
            path,
            installed,
            component,
        } => {
            let suite = Suite::at(&path)?;
            let plugin = if installed {
                None
            } else {
                Some(make::load(
                    environment,
                    places,
                    component.as_ref().unwrap_or(&suite.folder),
                )?)
            };
            if let Some(plugin) = &plugin {
                crate::kit::point_out_unknown_distros(plugin, *console);
            }
            setup.print(&suite.run(environment, &host, plugin)?)
        }
        PluginCommand::Add {
            location,
            sha256,
            audience,
        } => {
            let plugin = NewPlugin::open(
                environment,
                places,
                &host.registry,
                &setup.client(),
                &location,
                sha256.as_deref(),
                audience.all_users,
            )?;
            let change = plugin.change();
            if setup.global.dry_run {
                plugin.preview(&host, *console)?;
            } else {
                plugin.add(environment, places, &host, *console)?;
            }
            setup.print_changes([change])
        }
        PluginCommand::List { names } => {
            setup.print(&plugins::list(&host.registry, &names, *console))
        }
        PluginCommand::Remove { names, audience } => {
            let files = names
                .iter()
                .map(|name| plugins::file_of(&host.registry, name, audience.all_users, *console));
            for file in files.collect::<Result<Vec<_>>>()? {
                setup.unless_dry_run(|| {
                    crate::kit::remove(host.registry.folder(audience.all_users), &file, *console)
                })?;
            }
            setup.print_changes(names.into_iter().map(Change::RemovePlugin))
        }
        PluginCommand::Compile(audience) => {
            let compilation =
                Compilation::prepare(&host.registry, places, audience.all_users, *console)?;
            setup.unless_dry_run(|| compilation.run(&host, *console))?;
            setup.print_changes([compilation.change()])
        }
    }
}

/// Sentences that differ only in their last word become one.
fn abridged(sentences: &[String]) -> String {
    let mut text = String::new();
    let mut last_start = None;
    for sentence in sentences {
        let (start, last_word) = sentence.rsplit_once(' ').unwrap_or((sentence, ""));
        if last_start == Some(start) && !start.contains('`') {
            text += &format!(", {last_word}");
        } else {
            text += if text.is_empty() { "" } else { "; " };
            text += sentence;
        }
        last_start = Some(start);
    }
    text
}

impl Report for Vec<PluginRow> {
    fn text(&self) -> String {
        let row = |row: &PluginRow| {
            let origin = row.source.as_ref().map_or(row.origin.clone(), |source| {
                format!("{} ({source})", row.origin)
            });
            [
                row.name.clone(),
                row.kind.word().into(),
                row.revision.to_string(),
                origin,
                abridged(&row.grants),
            ]
        };
        or_hint(
            table(
                Some(["NAME", "KIND", "REVISION", "ORIGIN", "GRANTS"]),
                &[2, 1],
                self.iter().map(row),
            ),
            "no plugin has that name",
        )
    }
}

impl Report for Vec<BuiltPlugin> {
    fn text(&self) -> String {
        lines(self.iter().map(|built| &built.path))
    }
}

impl Report for Tested {
    fn text(&self) -> String {
        let mut all = Vec::new();
        for case in &self.cases {
            all.push(format!(
                "{:<6} {}",
                if case.failures.is_empty() {
                    "ok"
                } else {
                    "FAILED"
                },
                case.name
            ));
            all.extend(case.failures.iter().map(|failure| format!("    {failure}")));
        }
        let passed = self
            .cases
            .iter()
            .filter(|case| case.failures.is_empty())
            .count();
        all.push(format!("{passed} of {} cases passed", self.cases.len()));
        lines(all)
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}
