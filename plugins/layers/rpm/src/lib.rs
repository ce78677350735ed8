//! The RPM layer. It builds the checkout in place, so the spec's sources are never downloaded.

use layer_common::{distro_build, literal, packaging_folders, paths_in};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

const BUILD: &str = r#"
top=$SINEW_SCRATCH/rpm
# A spec's other sources and its patches lie beside it, or at the top of the checkout.
for spec; do :; done
mkdir -p "$top/SOURCES"
ln -s "$PWD"/* "$top/SOURCES/"
ln -sfn "$PWD/${spec%/*}"/* "$top/SOURCES/"
# Where RPM is not the distro's own tool, its database knows nothing of what is installed.
rpm --query rpm >/dev/null 2>&1 || set -- --nodeps --dbpath "$top/database" "$@"
rpmbuild -bb --build-in-place --define "_topdir $top" --define "_tmppath $TMPDIR" \
    --define 'debug_package %{nil}' "$@"
for file in "$top"/RPMS/*/*.rpm; do
    rpm --dbpath "$top/database" --query --package --queryformat 'package=%{NAME}\n' "$file" >>"$SINEW_REPORT"
    mv "$file" "$SINEW_STAGE/"
done"#;

pub struct Rpm;

struct Spec {
    path: String,
    text: String,
}

impl Spec {
    /// Other tools have `.spec` files too, so it must have an RPM's tags.
    fn find() -> Option<Self> {
        let paths = packaging_folders()
            .into_iter()
            .flat_map(|folder| paths_in(&folder))
            .filter(|path| path.ends_with(".spec"));
        let mut specs = paths.filter_map(|path| {
            Some(Self {
                text: files::read_text(&path).ok()?,
                path,
            })
        });
        specs.find(|spec| {
            ["name:", "version:"].iter().all(|tag| {
                spec.text
                    .lines()
                    .any(|line| line.replace(' ', "").to_lowercase().starts_with(tag))
            })
        })
    }

    /// The values of a tag that are outside every condition.
    fn tags(&self, name: &str) -> impl Iterator<Item = &str> {
        let mut conditions = 0usize;
        self.text.lines().filter_map(move |line| {
            conditions = (conditions + usize::from(line.starts_with("%if")))
                .saturating_sub(line.starts_with("%endif").into());
            line.split_once(':')
                .filter(|(own, _)| conditions == 0 && own.trim_end().eq_ignore_ascii_case(name))
                .map(|(_, value)| value.trim())
        })
    }

    /// A tag's value, through one `%global` or `%define`.
    fn value(&self, name: &str) -> Option<&str> {
        let value = self.tags(name).next()?;
        let Some(wanted) = value
            .strip_prefix('%')
            .map(|name| name.trim_matches(['{', '}']))
        else {
            return literal(value);
        };
        self.text.lines().find_map(
            |line| match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["%global" | "%define", name, value] if name == wanted => literal(value),
                _ => None,
            },
        )
    }

    fn needs(&self) -> Vec<Need> {
        let words = self
            .tags("BuildRequires")
            .filter(|list| !list.starts_with('('))
            .flat_map(|list| list.split([',', ' ']));
        let need = |word: &str| match word.strip_prefix("pkgconfig(") {
            Some(module) => Some(Need::guess(format!(
                "pc:{}",
                literal(module.trim_end_matches(')'))?
            ))),
            None => Some(Need::build(literal(word)?.replace("-devel", "[devel]")).if_known()),
        };
        words
            .filter(|word| !word.starts_with(|c: char| c.is_ascii_digit()))
            .filter_map(need)
            .chain([Need::build("cmd:rpmbuild")])
            .collect()
    }
}

impl Layer for Rpm {
    fn supports() -> Result<Support> {
        Ok(
            Spec::find().map_or(Support::no("no RPM spec file"), |spec| {
                Support::project(spec.value("Name"), spec.value("Version"))
            }),
        )
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("rpm-package").whole_project())
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let spec = Spec::find().ok_or_else(|| Error::new("the spec file has gone"))?;
        let build = distro_build("building the packages", BUILD)
            .args(["--define", &format!("_smp_build_ncpus {}", context.jobs)]);
        let plan = BuildPlan::new().plain_paths().needs(spec.needs()).run(
            build
                .args(&context.options)
                .args([format!("./{}", spec.path)]),
        );
        let rpm = context.system_root.as_ref().map_or(vec!["rpm"], |root| {
            vec![
                "rpm",
                "--root",
                root,
                "--dbpath",
                "/var/lib/rpm",
                "--nodeps",
            ]
        });
        Ok(plan.system(
            &[&rpm[..], &["--upgrade", "--replacepkgs", "--oldpackage"]].concat(),
            &[&rpm[..], &["--erase"]].concat(),
        ))
    }
}

sinew_sdk::export_layer!(Rpm);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;

#[cfg(test)]
mod tests {
    #[test]
    fn any_spec_can_be_read() {
        let samples = [
            "%global v 1\nName: a\nVersion: %{v}\nBuildRequires: pkgconfig(zlib) >= 1.2, /usr/bin/x\n",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            let spec = super::Spec {
                path: String::new(),
                text: text.into(),
            };
            drop((spec.value("Version"), spec.needs()));
        });
    }
}
