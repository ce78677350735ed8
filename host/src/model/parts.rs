//! Which of a skeleton's parts a name means, and which of the distro's packages deliver them.

use super::error::{bad_input, ensure_input};
use super::input::ShortOr;
use super::plugin::PluginManifest;
use super::skeleton::{Part, PartKind, PartRef};
use anyhow::Result;

impl PluginManifest {
    pub fn parts(&self) -> impl Iterator<Item = PartRef<'_>> {
        let libraries = self.library.iter().map(|part| (PartKind::Library, part));
        libraries.chain(self.program.iter().map(|part| (PartKind::Program, part)))
    }

    /// Every name that the skeleton answers to, in lower case.
    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = match &self.scheme {
            Some(scheme) => vec![format!("{scheme}:")],
            None => ([&*self.name, self.name.short()]
                .into_iter()
                .chain(self.aliases.iter().map(String::as_str)))
            .chain(self.parts().flat_map(|(_, part)| part.own_names()))
            .map(str::to_ascii_lowercase)
            .collect(),
        };
        names.sort_unstable();
        names.dedup();
        names
    }

    pub fn parts_named(&self, name: &str, devel: bool) -> Vec<PartRef<'_>> {
        let name = super::name::short(name);
        let of_kind = |kind, keep: &dyn Fn(&Part) -> bool| -> Vec<PartRef> {
            self.parts()
                .filter(|(own_kind, part)| *own_kind == kind && keep(part))
                .collect()
        };
        let claims = |part: &Part| part.own_names().any(|own| own.eq_ignore_ascii_case(name));
        let is_primary = |part: &Part| !part.secondary;
        let mut programs = of_kind(PartKind::Program, &claims);
        if devel && !self.library.is_empty() {
            programs.retain(|(_, part)| !part.devel.is_empty());
        }
        let fallbacks = [
            of_kind(PartKind::Library, &claims),
            of_kind(PartKind::Library, &is_primary),
            of_kind(PartKind::Program, &is_primary),
        ];
        [programs]
            .into_iter()
            .chain(fallbacks)
            .find(|parts| !parts.is_empty())
            .unwrap_or_default()
    }

    /// All that are not secondary, with those that the short name means first.
    pub fn main_parts(&self) -> Vec<PartRef<'_>> {
        let named = self.parts_named(self.name.short(), false);
        let rest = self.parts().filter(|(_, part)| {
            !part.secondary && !named.iter().any(|(_, other)| std::ptr::eq(*other, *part))
        });
        named.iter().copied().chain(rest).collect()
    }

    /// The packages that deliver a part on one distro.
    pub fn distro_packages(&self, part: Option<&Part>, distro: &str, devel: bool) -> Vec<String> {
        let packages = match part
            .and_then(|part| part.distro.as_ref())
            .unwrap_or(&self.distro)
            .get(distro)
        {
            Some(ShortOr::Short(packages)) => Some(packages),
            Some(ShortOr::Table(both)) if devel => both.devel.as_ref(),
            Some(ShortOr::Table(both)) => both.run.as_ref(),
            _ => None,
        };
        let words = packages
            .into_iter()
            .flat_map(|packages| packages.split_whitespace());
        words
            .filter(|word| !word.starts_with('-'))
            .map(str::to_owned)
            .collect()
    }

    /// The checks that are too slow for every start, and so are made when a skeleton is added,
    /// built or tested.
    pub fn check_thoroughly(&self, file: &str) -> Result<()> {
        for (kind, part) in self.parts() {
            for pattern in part.patterns() {
                regex_lite::Regex::new(pattern)
                    .map_err(|error| bad_input!("{file}: the pattern `{pattern}`: {error}"))?;
            }
            let is_mixed = match kind {
                PartKind::Program => {
                    !part.sonames.is_empty()
                        || !part.header.is_empty()
                        || !part.pkg_config.is_empty()
                }
                PartKind::Library => {
                    !part.names.is_empty() || !part.args.is_empty() || !part.version.is_empty()
                }
            };
            ensure_input!(
                !is_mixed,
                "{file}: a part mixes the keys of [program] and [library]"
            );
        }
        Ok(())
    }
}
