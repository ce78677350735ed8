//! The gem layer. Each project gets a folder of gems, which stays out of the view.

use layer_common::{MAKE_INSTALL, assigned, literal, matching};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

const GEMS: &str = "libexec/gems";

/// Many a gemspec asks git for its list of files.
const BUILD: &str = r#"
if grep -q 'git.*ls-files' "$1" && ! git rev-parse HEAD >/dev/null 2>&1; then git init --quiet && git add .; fi
exec gem build "$1" --output "$SINEW_SCRATCH/own.gem""#;

/// The gems that are here count, so the registry is asked only if some are missing.
const INSTALL: &str = r#"
GEM_PATH=$(gem env path) GEM_HOME=$1 GEM_SPEC_CACHE=$SINEW_CACHE/specs
export GEM_PATH GEM_HOME GEM_SPEC_CACHE
shift
set -- --no-document --no-user-install --conservative --bindir "$SINEW_SCRATCH/stubs" "$@" "$SINEW_SCRATCH/own.gem"
gem install --local "$@" || gem install "$@"
rm -rf "$GEM_HOME/cache"
exec ruby "$SINEW_SCRATCH/expose.rb" "$SINEW_SCRATCH/own.gem" "$SINEW_PREFIX" "$SINEW_REPORT""#;

pub struct Gem;

struct Gemspec {
    path: String,
    text: String,
}

/// The first that has commands.
fn gemspec() -> Option<Gemspec> {
    let all = matching("*.gemspec").into_iter().filter_map(|path| {
        Some(Gemspec {
            text: files::read_text(&path).ok()?,
            path,
        })
    });
    all.into_iter()
        .find(|gemspec| gemspec.text.contains(".executable"))
}

fn version_in_library() -> Option<String> {
    let paths = ["lib/*/version.rb", "lib/*/*/version.rb"]
        .into_iter()
        .flat_map(matching);
    let mut texts = paths.filter_map(|path| files::read_text(&path).ok());
    texts.find_map(|text| assigned(&text, "VERSION").map(str::to_owned))
}

impl Layer for Gem {
    fn supports() -> Result<Support> {
        let Some(Gemspec { path, text }) = gemspec() else {
            return Ok(Support::no("the gemspec declares no command"));
        };
        let name = assigned(&text, "name")
            .and_then(literal)
            .or(path.strip_suffix(".gemspec"));
        let version = assigned(&text, "version")
            .and_then(literal)
            .map(str::to_owned);
        Ok(Support::project(name, version.or_else(version_in_library)))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("gem-install").guaranteeing(MAKE_INSTALL))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let gemspec = gemspec().ok_or_else(|| Error::new("the gemspec has gone"))?;
        let install = Command::shell("installing with gem", INSTALL)
            .args([format!("{}/{GEMS}", context.prefix)])
            .args(&context.options);
        Ok(BuildPlan::new()
            // Gems in C are built for one series of Ruby.
            .needs([Need::interpreter("ruby", "ruby", 2), Need::build("cmd:gem")])
            .private(GEMS)
            .write("expose.rb", include_str!("expose.rb"))
            .run(Command::shell("building the gem", BUILD).args([format!("./{}", gemspec.path)]))
            .run(install.with_network()))
    }
}

sinew_sdk::export_layer!(Gem);
