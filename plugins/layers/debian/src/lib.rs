//! The Debian layer.

use layer_common::{distro_build, literal, packaging_folders};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

/// `debian/files` lists what this very build made, so nothing else in the parent folder is taken.
const BUILD: &str = r#"
[ "$1" = ./debian ] || { rm -rf debian; cp -RL "$1" debian; }
shift
chmod +x debian/rules
dpkg-buildpackage --build=binary --no-sign "$@"
# The names in some fields of a package, less those that come with a version and so are about other releases.
names() { dpkg-deb --show --showformat "$2" "$1" | tr , '\n' | sed -n 's/^ *\([^ (]\{1,\}\) *$/\1/p'; }
rules_out() {
    names "$2" '${Package},${Provides}' >"$SINEW_SCRATCH/names"
    names "$1" '${Conflicts},${Breaks}' | grep -qxFf "$SINEW_SCRATCH/names"
}
while read -r file _; do
    case $file in
    *-dbgsym_*) ;;
    *.deb)
        for taken in "$SINEW_STAGE"/*.deb; do
            if [ -f "$taken" ] && { rules_out "$taken" "../$file" || rules_out "../$file" "$taken"; }; then
                echo "note=${file%%_*} is left out, since it conflicts with $(names "$taken" '${Package}')" >>"$SINEW_REPORT"
                continue 2
            fi
        done
        mv "../$file" "$SINEW_STAGE/"
        echo "package=${file%%_*}" >>"$SINEW_REPORT"
        ;;
    esac
done <debian/files"#;

pub struct Debian;

fn folder() -> Option<String> {
    let candidates = packaging_folders()
        .into_iter()
        .flat_map(|folder| [format!("{folder}/debian"), folder]);
    candidates.into_iter().find(|folder| {
        ["control", "rules", "changelog"]
            .iter()
            .all(|file| files::is_file(&format!("{folder}/{file}")))
    })
}

/// A field of a control file, with its continuation lines.
fn field(control: &str, name: &str) -> Option<String> {
    let mut lines = control.lines().filter(|line| !line.starts_with('#'));
    let first = lines
        .find_map(|line| {
            line.split_once(':')
                .filter(|(own, _)| own.eq_ignore_ascii_case(name))
        })?
        .1;
    Some(
        [first]
            .into_iter()
            .chain(lines.take_while(|line| line.starts_with([' ', '\t'])))
            .collect::<String>()
            .trim()
            .into(),
    )
}

/// The build dependencies that have no alternative and no condition, where a skeleton goes by the
/// same name.
fn needs(control: &str) -> Vec<Need> {
    let listed = field(control, "Build-Depends").unwrap_or_default();
    let names = listed
        .split(',')
        .filter(|one| !one.contains(['|', '[']) && !one.contains(" <"))
        .filter_map(|one| literal(one.split('(').next()?));
    let need = |name: &str| {
        name.strip_suffix("-dev")
            .map_or(name.trim_end_matches("-compat").into(), |library| {
                format!("{library}[devel]")
            })
    };
    names
        .map(|name| Need::build(need(name)).if_known())
        .chain([Need::build("cmd:dpkg-buildpackage")])
        .collect()
}

impl Layer for Debian {
    fn supports() -> Result<Support> {
        let Some(folder) = folder() else {
            return Ok(Support::no(
                "no debian folder with control, rules and changelog",
            ));
        };
        let changelog = files::read_text(&format!("{folder}/changelog"))?;
        let version = changelog
            .split(['(', ')'])
            .nth(1)
            .and_then(|version| version.rsplit(':').next());
        let upstream = version.map(|version| {
            version
                .rsplit_once('-')
                .map_or(version, |(upstream, _)| upstream)
        });
        Ok(Support::project(
            field(&files::read_text(&format!("{folder}/control"))?, "Source"),
            upstream,
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("debian-package").whole_project())
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let folder = folder().ok_or_else(|| Error::new("the debian folder has gone"))?;
        let build = distro_build("building the packages", BUILD)
            .args([&folder, &format!("--jobs-try={}", context.jobs)])
            .args(&context.options);
        let plan = BuildPlan::new()
            .plain_paths()
            .needs(needs(&files::read_text(&format!("{folder}/control"))?))
            .run(build);
        Ok(match &context.system_root {
            None => plan.system(
                &[
                    "apt-get",
                    "install",
                    "--yes",
                    "--reinstall",
                    "--allow-downgrades",
                    "--no-remove",
                ],
                &["dpkg", "--remove"],
            ),
            Some(root) => {
                let dpkg = [
                    "dpkg",
                    "--root",
                    root,
                    "--log=/dev/null",
                    "--force-not-root,bad-path,depends",
                ];
                plan.system(
                    &[&dpkg[..], &["--install"]].concat(),
                    &[&dpkg[..], &["--remove"]].concat(),
                )
            }
        })
    }
}

sinew_sdk::export_layer!(Debian);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

#[cfg(test)]
mod tests {
    #[test]
    fn any_control_file_can_be_read() {
        let samples = [
            "Source: a\nBuild-Depends: debhelper-compat (= 13),\n# c\n libz-dev [amd64] <!x> | b:any\n\nPackage: a\n",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            drop((super::field(text, "Source"), super::needs(text)));
        });
    }
}
