//! Which distro this is, and how its own tool installs packages.

use crate::decide::by_part;
use crate::decide::debian::Names;
use crate::model::{text, version};
use crate::sandbox::run::output_of;

/// A family of distros that share package names.
pub struct Family {
    /// Its key under a skeleton's `[distro]`.
    pub key: &'static str,
    ids: &'static [&'static str],
    install: &'static [&'static str],
    /// The option that stops the tool from asking.
    assume_yes: &'static str,
    /// The command that describes a package on offer, and the label before the version in its
    /// output.
    offer: (&'static [&'static str], &'static str),
}

static FAMILIES: [Family; 7] = [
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
    Family {
        key: "void",
        ids: &["void"],
        install: &["xbps-install"],
        assume_yes: "-y",
        offer: (&["xbps-query", "-R"], "version"),
    },
    // What Nix installs into a profile is of no use to a build, so it is only asked where a part
    // is.
    Family {
        key: "nixos",
        ids: &["nixos"],
        install: &[],
        assume_yes: "",
        offer: (&[], ""),
    },
];

pub fn family_keys() -> impl Iterator<Item = &'static str> {
    FAMILIES.iter().map(|family| family.key)
}

/// By the release of Debian or Ubuntu that the distro is, or is built on.
fn debian_names(id: &str, version: Option<&str>, codename: Option<&str>) -> Names {
    let is_at_least =
        |least| version.is_some_and(|version| version::compare(version, least).is_ge());
    match (codename, id) {
        (Some("noble" | "oracular"), _) => Names::Renamed,
        (
            Some(
                "trixie" | "forky" | "duke" | "sid" | "plucky" | "questing" | "resolute"
                | "kali-rolling",
            ),
            _,
        ) => Names::Thirteen,
        (_, "debian") if is_at_least("13") => Names::Thirteen,
        (_, "ubuntu") if is_at_least("25") => Names::Thirteen,
        (_, "ubuntu") if is_at_least("24") => Names::Renamed,
        _ => Names::Twelve,
    }
}

pub struct Distro {
    /// `ID`, then `ID_LIKE`.
    pub ids: Vec<String>,
    pub family: Option<&'static Family>,
    /// On other families than Debian's, this changes no name.
    pub names: Names,
}

impl Distro {
    /// From the text of `os-release`.
    pub(super) fn of_release(release: &str) -> Self {
        let values = |key: &'static str| {
            release
                .lines()
                .filter_map(move |line| line.trim().strip_prefix(key))
        };
        let words = values("ID=")
            .chain(values("ID_LIKE="))
            .flat_map(|value| value.trim_matches(['"', '\'']).split_whitespace());
        let ids: Vec<String> = words.map(str::to_ascii_lowercase).collect();
        let family_of = |id: &String| {
            FAMILIES
                .iter()
                .find(|family| family.ids.contains(&id.split('-').next().unwrap_or(id)))
        };
        let value = |key| {
            values(key)
                .next()
                .map(|value| value.trim_matches(['"', '\'']))
        };
        let codename = ["UBUNTU_CODENAME=", "DEBIAN_CODENAME=", "VERSION_CODENAME="]
            .into_iter()
            .find_map(value);
        Self {
            names: debian_names(
                ids.first().map_or("", String::as_str),
                value("VERSION_ID="),
                codename,
            ),
            family: ids.iter().find_map(family_of),
            ids,
        }
    }

    pub fn is(&self, name: &str) -> bool {
        self.ids.iter().any(|id| id == name) || self.family.is_some_and(|family| family.key == name)
    }

    /// The command for the user to run.
    pub fn fix(&self, packages: &[String]) -> Option<String> {
        let family = self
            .family
            .filter(|family| !packages.is_empty() && !family.install.is_empty())?;
        Some(text::command_line(&as_root(
            family
                .install
                .iter()
                .map(|&word| word.into())
                .chain(packages.iter().cloned()),
        )))
    }

    /// The same command, for when the user has already agreed.
    pub fn install_command(&self, packages: &[String]) -> Option<Vec<String>> {
        let family = self.family.filter(|family| !family.install.is_empty())?;
        Some(as_root(
            family
                .install
                .iter()
                .chain([&family.assume_yes])
                .map(|&word| word.into())
                .chain(packages.iter().cloned()),
        ))
    }

    /// The upstream release of the package that the distro would install.
    pub fn offered_release(&self, package: &str) -> Option<String> {
        // The tools tell no release for a part, so it is on offer only where any will do.
        if by_part::is_capability(package) {
            return Some("0".into());
        }
        let (command, label) = self
            .family
            .filter(|family| !family.install.is_empty())?
            .offer;
        let output = output_of(&[command, &[package]].concat())?;
        let version = output.lines().find_map(|line| {
            let (key, value) = line.split_once(':')?;
            let value = if label.is_empty() {
                key.trim()
            } else {
                Some(value.trim()).filter(|_| key.trim() == label)?
            };
            value
                .starts_with(|c: char| c.is_ascii_digit())
                .then_some(value)
        });
        upstream_release(version?)
    }
}

/// Puts `sudo` first, unless this is root.
pub fn as_root(command: impl IntoIterator<Item = String>) -> Vec<String> {
    (!rustix::process::geteuid().is_root())
        .then(|| "sudo".to_owned())
        .into_iter()
        .chain(command)
        .collect()
}

/// A distro's version without its epoch, revision and repack marks. `None` for a snapshot that
/// names no release.
pub fn upstream_release(version: &str) -> Option<String> {
    let version = version.split_once(':').map_or(version, |(_, rest)| rest);
    let version = version
        .rsplit_once('-')
        .map_or(version, |(upstream, _)| upstream);
    let version = version
        .rsplit("really")
        .next()?
        .trim_start_matches(['.', '-', '+']);
    let marks = [
        "+", ".dfsg", "~dfsg", "-dfsg", ".ds", "~ds", "~deb", "~bpo", ".orig", "-stable",
    ];
    let release = &version[..marks
        .iter()
        .filter_map(|mark| version.find(mark))
        .min()
        .unwrap_or(version.len())];
    let is_snapshot = ["~git", "~svn", "~cvs", "~hg"]
        .iter()
        .any(|mark| release.contains(mark));
    (!is_snapshot && release.starts_with(|c: char| c.is_ascii_digit()))
        .then(|| release.replace('~', "-"))
}
