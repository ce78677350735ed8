//! Which actions the facets and variants let through.

use crate::model::action::{File, Link, Tags};
use crate::model::dependency::Dependency;
use crate::model::package::{ANY_ARCH, Manifest};
use crate::model::settings::{Settings, Values, is_pattern};

pub const ARCH: &str = "variant.arch";

/// The settings as one package sees them.
#[derive(Clone, Copy)]
pub struct Selector<'a> {
    package: Option<&'a Values>,
    store: &'a Values,
    arch: &'a str,
}

/// The setting that decides one tag.
pub struct Setting<'a> {
    /// The name or pattern that it was set under.
    pub key: &'a str,
    pub values: &'a [String],
    pub for_package: bool,
}

pub fn glob_matches(pattern: &str, text: &str) -> bool {
    pattern == text
        || (is_pattern(pattern)
            && glob::Pattern::new(pattern).is_ok_and(|pattern| pattern.matches(text)))
}

/// The exact name, else the longest pattern, else the first in character order.
fn look_up<'a>(values: &'a Values, name: &str) -> Option<(&'a String, &'a Vec<String>)> {
    let patterns = values
        .iter()
        .rev()
        .filter(|(pattern, _)| glob_matches(pattern, name));
    values
        .get_key_value(name)
        .or_else(|| patterns.max_by_key(|(pattern, _)| pattern.len()))
}

fn canonical_arch(arch: &str) -> &str {
    match arch {
        "amd64" => "x86_64",
        "arm64" => "aarch64",
        "i486" | "i586" | "i686" => "x86",
        other => other,
    }
}

/// Whether a tag's value names the machine's architecture. `i386` and `x86` name the whole x86
/// family.
pub fn names_arch(value: &str, arch: &str) -> bool {
    let is_family = |arch| matches!(canonical_arch(arch), "i386" | "x86");
    canonical_arch(value) == canonical_arch(arch)
        || (is_family(value) && (is_family(arch) || canonical_arch(arch) == "x86_64"))
}

pub fn runs_on(package_arch: &str, arch: &str) -> bool {
    package_arch == ANY_ARCH || names_arch(package_arch, arch)
}

impl<'a> Selector<'a> {
    pub fn new(settings: &'a Settings, package: &str, arch: &'a str) -> Self {
        Self {
            package: settings.packages.get(package),
            store: &settings.store,
            arch,
        }
    }

    pub fn setting(&self, name: &str) -> Option<Setting<'a>> {
        let find = |values, for_package| {
            look_up(values, name).map(|(key, values)| Setting {
                key,
                values,
                for_package,
            })
        };
        self.package
            .and_then(|values| find(values, true))
            .or_else(|| find(self.store, false))
    }

    /// A tag's value when nothing sets it.
    pub fn default_value(&self, name: &str) -> &'a str {
        let is_off = ["variant.", "facet.debug.", "facet.optional."]
            .iter()
            .any(|prefix| name.starts_with(prefix));
        if name == ARCH {
            self.arch
        } else if is_off {
            "false"
        } else {
            "true"
        }
    }

    pub fn variant(&self, name: &str) -> &'a str {
        self.setting(name)
            .and_then(|setting| setting.values.first())
            .map_or(self.default_value(name), String::as_str)
    }

    pub(super) fn selects_value(&self, name: &str, value: &str) -> bool {
        let value = if value == "all" { "true" } else { value };
        if name.starts_with("variant.") {
            return if name == ARCH {
                names_arch(value, self.variant(name))
            } else {
                value == self.variant(name)
            };
        }
        let allows =
            |wanted: &str| wanted == "true" || (wanted != "false" && glob_matches(wanted, value));
        match self.setting(name) {
            Some(setting) => setting.values.iter().any(|wanted| allows(wanted)),
            None => allows(self.default_value(name)),
        }
    }

    /// The first tag that keeps an action out.
    pub fn blocker<'t>(&self, tags: &'t Tags) -> Option<&'t str> {
        let mut blockers = tags
            .iter()
            .filter(|(name, values)| !values.iter().any(|value| self.selects_value(name, value)));
        blockers.next().map(|(name, _)| name.as_str())
    }

    pub fn selects(&self, tags: &Tags) -> bool {
        self.blocker(tags).is_none()
    }

    pub fn files(self, manifest: &Manifest) -> impl Iterator<Item = &File> {
        manifest
            .files
            .iter()
            .filter(move |file| self.selects(&file.tags))
    }

    pub fn links(self, manifest: &Manifest) -> impl Iterator<Item = &Link> {
        manifest
            .links
            .iter()
            .filter(move |link| self.selects(&link.tags))
    }

    pub fn dependencies(self, all: &[Dependency]) -> impl Iterator<Item = Dependency> {
        all.iter()
            .filter(move |dependency| self.selects(&dependency.tags))
            .cloned()
    }

    /// Whether it has development files, and they are turned off.
    pub fn lacks_devel(&self, manifest: &Manifest) -> bool {
        let mut devel = manifest
            .all_tags()
            .filter_map(|tags| tags.get("facet.devel"))
            .flatten();
        devel
            .next()
            .is_some_and(|value| !self.selects_value("facet.devel", value))
    }
}

pub fn describe_tags(tags: &Tags) -> String {
    let each: Vec<String> = tags
        .iter()
        .map(|(name, values)| format!("{name}={}", values.join(",")))
        .collect();
    if each.is_empty() {
        "untagged".into()
    } else {
        format!("tagged {}", each.join(" "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::settings::{Assignment, TagKind};

    fn selects(facets: &str, tags: &str) -> bool {
        let mut settings = Settings::default();
        for text in facets.split_whitespace() {
            let (package, text) = text
                .split_once(':')
                .map_or((None, text), |(package, text)| (Some(package), text));
            settings.assign(package, &Assignment::parse(TagKind::Facet, text).unwrap());
        }
        let tags = tags.split(' ').map(|tag| tag.split_once('=').unwrap());
        let tags = tags
            .map(|(name, values)| (name.into(), values.split(',').map(Into::into).collect()))
            .collect();
        Selector::new(&settings, "p", "x86_64").selects(&tags)
    }

    #[test]
    fn the_most_particular_setting_decides() {
        assert!(selects("doc.*=false doc.man=true", "facet.doc.man=true"));
        assert!(!selects("*=true doc.*=false", "facet.doc.man=all"));
        assert!(selects("doc=false", "facet.doc.man=true"));
        assert!(selects("doc.man=false p:*=true", "facet.doc.man=true"));
        assert!(!selects("doc.man=false other:*=true", "facet.doc.man=true"));
    }

    #[test]
    fn defaults() {
        assert!(
            selects("", "facet.debug=true")
                && !selects("", "facet.debug.x=true")
                && !selects("", "facet.optional.x=true")
        );
        assert!(selects("*=*", "facet.optional.x=true") && !selects("*=*", "variant.debug=true"));
        assert!(
            selects("", "variant.debug=false variant.arch=i386")
                && !selects("", "variant.debug=falsehood")
        );
    }
}
