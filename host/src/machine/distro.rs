//! Which distro this is, and how its own tool installs packages.

use super::Look;
use super::run::output_of;
use crate::model::text;

/// A family of distros that share package names.
pub struct Family {
    /// Its key under a skeleton's `[distro]`.
    pub key: &'static str,
    ids: &'static [&'static str],
    install: &'static [&'static str],
    /// The option that stops the tool from asking.
    assume_yes: &'static str,
    /// The command that describes a package on offer, and the label before the version in its output.
    offer: (&'static [&'static str], &'static str),
}

static FAMILIES: [Family; 5] = [
    Family {
        key: "debian",
        ids: &["debian", "ubuntu"],
        install: &["apt-get", "install"],
        assume_yes: "-y",
        offer: (&["apt-cache", "policy"], "Candidate"),
    },
    Family {
        key: "fedora",
        ids: &["fedora", "rhel", "centos"],
        install: &["dnf", "install"],
        assume_yes: "-y",
        offer: (&["dnf", "info"], "Version"),
    },
    Family {
        key: "arch",
        ids: &["arch", "archlinux"],
        install: &["pacman", "-S"],
        assume_yes: "--noconfirm",
        offer: (&["pacman", "-Si"], "Version"),
    },
    Family {
        key: "alpine",
        ids: &["alpine"],
        install: &["apk", "add"],
        assume_yes: "--no-interactive",
        offer: (&["apk", "policy"], ""),
    },
    Family {
        key: "opensuse",
        ids: &["opensuse", "suse", "sles"],
        install: &["zypper", "install"],
        assume_yes: "-y",
        offer: (&["zypper", "info"], "Version"),
    },
];

pub struct Distro {
    /// `ID`, then `ID_LIKE`.
    pub ids: Vec<String>,
    pub family: Option<&'static Family>,
}

impl Distro {
    pub(super) fn detect(look: &Look) -> Self {
        let release = look.text("/etc/os-release").or_else(|| look.text("/usr/lib/os-release")).unwrap_or_default();
        let values = |key: &'static str| release.lines().filter_map(move |line| line.trim().strip_prefix(key));
        let words = values("ID=")
            .chain(values("ID_LIKE="))
            .flat_map(|value| value.trim_matches(['"', '\'']).split_whitespace());
        let ids: Vec<String> = words.map(str::to_ascii_lowercase).collect();
        let family_of =
            |id: &String| FAMILIES.iter().find(|family| family.ids.contains(&id.split('-').next().unwrap_or(id)));
        Self { family: ids.iter().find_map(family_of), ids }
    }

    pub fn is(&self, name: &str) -> bool {
        self.ids.iter().any(|id| id == name) || self.family.is_some_and(|family| family.key == name)
    }

    /// The command for the user to run.
    pub fn fix(&self, packages: &[String]) -> Option<String> {
        let family = self.family.filter(|_| !packages.is_empty())?;
        Some(text::command_line(&as_root(
            family.install.iter().map(|&word| word.into()).chain(packages.iter().cloned()),
        )))
    }

    /// The same command, for when the user has already agreed.
    pub fn install_command(&self, packages: &[String]) -> Option<Vec<String>> {
        let family = self.family?;
        Some(as_root(
            family.install.iter().chain([&family.assume_yes]).map(|&word| word.into()).chain(packages.iter().cloned()),
        ))
    }

    /// The upstream release of the package that the distro would install.
    pub fn offered_release(&self, package: &str) -> Option<String> {
        let (command, label) = self.family?.offer;
        let output = output_of(&[command, &[package]].concat())?;
        let version = output.lines().find_map(|line| {
            let (key, value) = line.split_once(':')?;
            let value =
                if label.is_empty() { key.trim() } else { Some(value.trim()).filter(|_| key.trim() == label)? };
            value.starts_with(|c: char| c.is_ascii_digit()).then_some(value)
        });
        super::owner::upstream_release(version?)
    }
}

/// Puts `sudo` first, unless this is root.
pub fn as_root(command: impl IntoIterator<Item = String>) -> Vec<String> {
    (!rustix::process::geteuid().is_root()).then(|| "sudo".to_owned()).into_iter().chain(command).collect()
}
