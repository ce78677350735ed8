//! The PKGBUILD layer.

use layer_common::{distro_build, literal, packaging_folders};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

const BUILD: &str = r#"
cd "$1"
shift
# Where pacman is not the distro's own tool, its database knows nothing of what is installed.
pacman -Q pacman >/dev/null 2>&1 || set -- --nodeps "$@"
PKGDEST=$SINEW_STAGE BUILDDIR=$SINEW_SCRATCH/makepkg makepkg --force --noconfirm --nosign "$@"
rm -f "$SINEW_STAGE"/*-debug-*.pkg.tar*
for file in "$SINEW_STAGE"/*.pkg.tar*; do
    bsdtar -xOf "$file" .PKGINFO | sed -n 's/^pkgname = /package=/p' >>"$SINEW_REPORT"
done"#;

pub struct Pkgbuild;

struct Recipe {
    folder: String,
    /// Without its comments.
    text: String,
}

impl Recipe {
    fn find() -> Option<Self> {
        let read = |folder: String| {
            let text = files::read_text(&format!("{folder}/PKGBUILD")).ok()?;
            let code = text
                .lines()
                .filter(|line| !line.trim_start().starts_with('#'))
                .filter_map(|line| line.split(" #").next());
            Some(Self {
                folder,
                text: code.flat_map(|line| ["\n", line]).collect(),
            })
        };
        packaging_folders()
            .into_iter()
            .filter_map(read)
            .min_by_key(Self::only_downloads)
    }

    /// The words of a variable or an array that is set at the top level.
    fn words(&self, name: &str) -> Vec<&str> {
        let rest = self
            .text
            .split_once(&format!("\n{name}="))
            .map_or("", |(_, rest)| rest);
        let mut depth = 0;
        let closes = |c: char| {
            depth += i32::from(c == '(') - i32::from(c == ')');
            depth < 0
        };
        let value = rest
            .strip_prefix('(')
            .map_or(rest.lines().next(), |array| array.split(closes).next())
            .unwrap_or_default();
        value
            .split_whitespace()
            .map(|word| word.trim_matches(['\'', '"']))
            .collect()
    }

    fn value(&self, name: &str) -> Option<&str> {
        literal(self.words(name).first()?)
    }

    fn only_downloads(&self) -> bool {
        let sources = ["source", "source_x86_64", "source_aarch64"]
            .into_iter()
            .flat_map(|name| self.words(name));
        let is_url = |word: &str| word.contains("://") && !word.contains("file://");
        let names_url = |reference: &str| {
            let variable = reference
                .trim_start_matches('{')
                .split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
                .unwrap_or_default();
            self.words(variable).into_iter().any(is_url)
        };
        let mut remote =
            sources.filter(|source| is_url(source) || source.split('$').skip(1).any(names_url));
        remote.next().is_some() && !self.text.contains("startdir")
    }
}

impl Layer for Pkgbuild {
    fn supports() -> Result<Support> {
        Ok(match Recipe::find() {
            None => Support::no("no PKGBUILD"),
            Some(recipe) if recipe.words("pkgname").is_empty() => {
                Support::no("the PKGBUILD names no package")
            }
            Some(recipe) if recipe.only_downloads() => {
                Support::no("the PKGBUILD downloads a release, and does not build this checkout")
            }
            Some(recipe) => Support::project(
                recipe.value("pkgbase").or(recipe.value("pkgname")),
                recipe.value("pkgver"),
            ),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("arch-package").whole_project())
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let recipe = Recipe::find().ok_or_else(|| Error::new("the PKGBUILD has gone"))?;
        let listed = ["depends", "makedepends"]
            .into_iter()
            .flat_map(|name| recipe.words(name))
            .filter_map(|word| literal(word.split(['<', '>', '=']).next()?));
        let needs = listed
            .map(|name| Need::build(name).if_known())
            .chain(["cmd:makepkg", "cmd:fakeroot", "cmd:bsdtar"].map(Need::build));
        let build = distro_build("building the packages", BUILD)
            .args([&recipe.folder])
            .args(&context.options)
            .env("MAKEFLAGS", format!("-j{}", context.jobs));
        let database = context
            .system_root
            .as_ref()
            .map(|root| (root, format!("{root}/var/lib/pacman")));
        let elsewhere = database.iter().flat_map(|(root, database)| {
            [
                "--root",
                root,
                "--dbpath",
                database,
                "--logfile",
                "/dev/null",
                "--nodeps",
                "--nodeps",
            ]
        });
        let pacman = |action| {
            ["pacman", action, "--noconfirm"]
                .into_iter()
                .chain(elsewhere.clone())
                .collect::<Vec<_>>()
        };
        Ok(BuildPlan::new()
            .plain_paths()
            .needs(needs)
            .run(build)
            .system(&pacman("--upgrade"), &pacman("--remove")))
    }
}

sinew_sdk::export_layer!(Pkgbuild);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

#[cfg(test)]
mod tests {
    #[test]
    fn any_recipe_can_be_read() {
        let samples =
            ["pkgname=(a 'b')\npkgver=1\nsource=(\"x::https://example.org/$pkgver\"\n y)\n"];
        crate::fuzz::mutated_texts(&samples, |text| {
            let recipe = super::Recipe {
                folder: String::new(),
                text: text.into(),
            };
            drop((
                recipe.words("pkgname"),
                recipe.value("pkgver"),
                recipe.only_downloads(),
            ));
        });
    }
}
