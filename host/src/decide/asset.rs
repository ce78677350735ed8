//! Which of a release's files may be the program for a machine, going by their names.

#[derive(Clone, Copy)]
pub struct Platform<'a> {
    /// As Rust names it: `x86_64`, `aarch64`.
    pub arch: &'a str,
    pub is_musl: bool,
}

/// The endings of what sinew can unpack, the best first.
const ARCHIVES: [&str; 12] = [
    ".tar.gz", ".tgz", ".tar.xz", ".txz", ".tar.zst", ".tzst", ".tar.bz2", ".tbz2", ".tbz", ".tar",
    ".zip", ".package",
];
const COMPRESSED: [&str; 6] = [".gz", ".xz", ".zst", ".bz2", ".bin", ".appimage"];

const ARCHITECTURES: [(&str, &[&str]); 8] = [
    ("x86_64", &["amd64", "x64", "64bit", "intel64"]),
    ("aarch64", &["aarch64", "arm64", "armv8", "armv8l", "aarch"]),
    (
        "x86",
        &[
            "386", "i386", "i486", "i586", "686", "i686", "ia32", "x32", "32bit",
        ],
    ),
    (
        "arm",
        &[
            "arm32",
            "aarch32",
            "armhf",
            "armel",
            "armv5",
            "armv6",
            "armv6l",
            "armv6hf",
            "armv7",
            "armv7l",
            "armv7a",
            "armv7hf",
            "arm5",
            "arm6",
            "arm7",
            "gnueabi",
            "gnueabihf",
            "musleabi",
            "musleabihf",
        ],
    ),
    ("riscv64", &["riscv64", "riscv64gc", "riscv"]),
    ("powerpc64", &["ppc64le", "ppc64el", "powerpc64le"]),
    ("s390x", &["s390x"]),
    ("loongarch64", &["loong64", "loongarch64"]),
];
/// How the names of yet others start.
const OTHER_ARCHITECTURES: [&str; 8] = [
    "mips", "ppc", "powerpc", "sparc", "s390", "riscv", "wasm", "armv",
];
const OTHER_SYSTEMS: [&str; 27] = [
    "windows",
    "win",
    "mingw",
    "msvc",
    "cygwin",
    "darwin",
    "macos",
    "mac",
    "macosx",
    "osx",
    "apple",
    "ios",
    "android",
    "androideabi",
    "termux",
    "freebsd",
    "openbsd",
    "netbsd",
    "dragonfly",
    "dragonflybsd",
    "solaris",
    "illumos",
    "aix",
    "plan",
    "haiku",
    "wasi",
    "ohos",
];
const LINUX: [&str; 4] = ["linux", "lin", "lnx", "manylinux"];
const DISTROS: [&str; 8] = [
    "ubuntu",
    "debian",
    "centos",
    "fedora",
    "rhel",
    "el",
    "alpine",
    "musllinux",
];
/// A file with one of these is about the program, and is not it.
const COMPANIONS: [&str; 24] = [
    "src",
    "source",
    "sources",
    "vendor",
    "vendored",
    "checksum",
    "checksums",
    "sha",
    "shasums",
    "sums",
    "sbom",
    "dbg",
    "debug",
    "debuginfo",
    "symbols",
    "dsym",
    "docs",
    "man",
    "manpages",
    "completion",
    "completions",
    "headers",
    "installer",
    "update",
];
/// The same program, built for older machines.
const EDITIONS: [&str; 5] = ["baseline", "compat", "compatible", "legacy", "old"];
/// These tell nothing about what is in a file.
const FILLER: [&str; 14] = [
    "v",
    "unknown",
    "pc",
    "bin",
    "binary",
    "release",
    "stable",
    "latest",
    "cli",
    "all",
    "any",
    "noarch",
    "universal",
    "portable",
];

/// A file's name, taken apart.
struct Name {
    /// Those that are not the project's own.
    words: Vec<String>,
    /// How many of the project's words it lacks.
    lacking: usize,
    /// Lower is better.
    format: usize,
    is_archive: bool,
}

fn letters(word: &str) -> &str {
    word.trim_end_matches(|c: char| c.is_ascii_digit())
}

fn is_number(word: &str) -> bool {
    ["", "v"].contains(&letters(word))
}

fn split(text: &str) -> Vec<String> {
    let mut text = text.to_ascii_lowercase();
    let spellings = [
        ("x86_64", "-amd64-"),
        ("x86-64", "-amd64-"),
        ("x8664", "-amd64-"),
        ("amd64", "-amd64-"),
        ("arm64", "-arm64-"),
        ("arm_64", "-arm64-"),
        ("arm-64", "-arm64-"),
        ("aarch_64", "-arm64-"),
        ("aarch64", "-arm64-"),
        ("64-bit", "64bit"),
        ("32-bit", "32bit"),
        ("x86_32", "i386"),
    ];
    for (spelling, plain) in spellings {
        text = text.replace(spelling, plain);
    }
    for separator in ["", "-", "_", "."] {
        for bits in ["32", "64"] {
            text = text.replace(
                &format!("linux{separator}{bits}"),
                &format!("linux-{bits}bit-"),
            );
        }
    }
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    words
        .filter(|word| !["", "bit"].contains(word))
        .map(str::to_owned)
        .collect()
}

fn architecture_of(word: &str) -> Option<&'static str> {
    let known = ARCHITECTURES
        .iter()
        .find(|(_, words)| words.contains(&word));
    let is_other = || {
        OTHER_ARCHITECTURES
            .iter()
            .any(|start| word.starts_with(start))
    };
    known
        .map(|(name, _)| *name)
        .or(is_other().then_some("other"))
}

fn is_about_platform(word: &str) -> bool {
    let stem = letters(word);
    architecture_of(word).is_some()
        || LINUX.contains(&stem)
        || ["x86", "arm"].contains(&word)
        || [
            "gnu",
            "glibc",
            "libc",
            "musl",
            "static",
            "alpine",
            "musllinux",
        ]
        .contains(&stem)
}

impl Name {
    /// `None` for a kind of file that holds no program for sinew, such as a `.deb` or a `.sig`.
    fn of(file: &str, project: &str) -> Option<Self> {
        let file = file.to_ascii_lowercase();
        let endings = ARCHIVES.iter().chain(&[""]).chain(&COMPRESSED).enumerate();
        let (format, ending) = endings
            .filter(|(_, ending)| file.ends_with(**ending))
            .max_by_key(|(_, ending)| ending.len())?;
        let stem = &file[..file.len() - ending.len()];
        let last = stem.rsplit_once('.').map_or("", |(_, last)| last);
        let is_plain_word = last.starts_with(|c: char| c.is_ascii_alphabetic())
            && last.chars().all(|c| c.is_ascii_alphanumeric());
        let is_other_ending = is_plain_word
            && !is_number(last)
            && !split(last).iter().all(|word| is_about_platform(word));
        let is_archive = format < ARCHIVES.len();
        if last == "7z"
            || (is_other_ending && (!is_archive || ["pkg", "app", "exe"].contains(&last)))
        {
            return None;
        }
        let mut words = split(stem);
        let mut lacking = 0;
        for own in split(project)
            .iter()
            .filter(|word| !FILLER.contains(&word.as_str()))
        {
            match words
                .iter()
                .position(|word| word == own || letters(word) == own)
            {
                Some(at) => drop(words.remove(at)),
                None => lacking += 1,
            }
        }
        Some(Self {
            words,
            lacking,
            format,
            is_archive,
        })
    }

    fn has(&self, stems: &[&str]) -> bool {
        self.words.iter().any(|word| stems.contains(&letters(word)))
    }

    fn has_exactly(&self, word: &str) -> bool {
        self.words.iter().any(|own| own == word)
    }

    /// `x86` and `arm` are given as they are, since they name whole families.
    fn architecture(&self) -> Option<&'static str> {
        let named = self
            .words
            .iter()
            .filter(|word| !word.ends_with("bit"))
            .find_map(|word| architecture_of(word));
        let is_64_bit = self.has_exactly("64bit");
        named.or_else(
            || match (self.has_exactly("arm"), self.has_exactly("x86")) {
                (true, _) if is_64_bit => Some("aarch64"),
                (true, _)
                    if self.has(&["v"])
                        && ["v5", "v6", "v7"].iter().any(|word| self.has_exactly(word)) =>
                {
                    Some("arm")
                }
                (true, _) => Some("any arm"),
                (_, true) if !is_64_bit => Some("any x86"),
                _ => self.words.iter().find_map(|word| architecture_of(word)),
            },
        )
    }

    fn is_for_linux(&self) -> bool {
        self.has(&LINUX)
            || self.has(&DISTROS)
            || self.has(&["musl"])
            || self.format == ARCHIVES.len() + COMPRESSED.len()
    }

    fn unexplained(&self) -> usize {
        let is_edition = |word: &str| EDITIONS.contains(&word) || DISTROS.contains(&letters(word));
        let is_explained = |word: &&String| {
            is_number(word)
                || is_edition(word)
                || is_about_platform(word)
                || FILLER.contains(&word.as_str())
        };
        self.words.iter().filter(|word| !is_explained(word)).count()
    }

    /// How surely it is for this architecture; 0 is surest. `stated` are those of all the files.
    fn architecture_doubt(&self, arch: &str, stated: &[&str]) -> Option<u8> {
        match (self.architecture(), arch) {
            (Some(own), _) if own == arch => Some(0),
            (Some("any x86"), "x86") | (Some("any arm"), "arm") => Some(0),
            (Some("any x86"), "x86_64") | (Some("any arm"), "aarch64")
                if !stated.contains(&arch) =>
            {
                Some(2)
            }
            (Some(_), _) => None,
            // Where none is stated, a compiled program is for the commonest.
            (None, "x86_64") => Some(1),
            (None, _) => (!self.is_for_linux()).then_some(3),
        }
    }

    /// 0 is the best. `None` if it cannot run with this C library.
    fn libc_doubt(&self, is_musl: bool) -> Option<u8> {
        let is_for_musl = self.has(&["musl", "alpine", "musllinux"]);
        let is_for_glibc =
            self.has(&["gnu", "glibc", "manylinux"]) || (self.has(&DISTROS) && !is_for_musl);
        match (is_musl, is_for_musl, self.has(&["static"])) {
            (true, true, _) | (true, _, true) => Some(0),
            (true, ..) => (!is_for_glibc).then_some(1),
            (false, true, _) => Some(2),
            (false, _, is_static) => Some(is_static.into()),
        }
    }
}

/// The places of the files that are worth a try, the likeliest first.
pub fn candidates(files: &[&str], project: &str, platform: Platform) -> Vec<usize> {
    let parsed = files
        .iter()
        .enumerate()
        .filter_map(|(at, file)| Some((at, Name::of(file, project)?)));
    let names: Vec<(usize, Name)> = parsed
        .filter(|(_, name)| !name.has(&OTHER_SYSTEMS) && !name.has(&COMPANIONS))
        .collect();
    let stated: Vec<&str> = names
        .iter()
        .filter_map(|(_, name)| name.architecture())
        .collect();
    let has_linux = names.iter().any(|(_, name)| name.is_for_linux());
    let mut ranked = Vec::new();
    for (at, name) in &names {
        let is_unmarked = !name.is_for_linux() && name.architecture().is_none();
        // An archive that names no platform holds the source, and a lone file may be a script.
        if is_unmarked && (name.is_archive || name.unexplained() > 0 || name.lacking > 0) {
            continue;
        }
        let (Some(architecture), Some(libc)) = (
            name.architecture_doubt(platform.arch, &stated),
            name.libc_doubt(platform.is_musl),
        ) else {
            continue;
        };
        let is_library = name
            .words
            .first()
            .is_some_and(|word| word.starts_with("lib"))
            && name.lacking > 0;
        if is_library || (has_linux && !name.is_for_linux() && !is_unmarked && name.lacking > 0) {
            continue;
        }
        let is_unsure = is_unmarked || (has_linux && !name.is_for_linux());
        let rank = (
            is_unsure,
            architecture > 1,
            name.unexplained(),
            name.lacking,
            architecture,
            name.has(&EDITIONS) || name.has(&DISTROS),
            libc,
            name.format,
            files[*at].len(),
        );
        ranked.push((rank, *at));
    }
    ranked.sort_unstable();
    // Beside the program's own files, those with more words are other programs or editions.
    let fewest = ranked.first().map_or(0, |(rank, _)| rank.2 + rank.3);
    let own = ranked
        .into_iter()
        .filter(|(rank, _)| rank.2 + rank.3 <= fewest);
    own.map(|(_, at)| at).collect()
}

/// The archive of the source that the project itself made, which needs no autoreconf.
pub fn source_archive(files: &[&str], project: &str) -> Option<usize> {
    let is_source = |name: &Name| {
        let is_plain = |word: &String| {
            is_number(word) || ["src", "source", "sources"].contains(&word.as_str())
        };
        name.is_archive && name.lacking == 0 && name.words.iter().all(is_plain)
    };
    let names = files
        .iter()
        .enumerate()
        .filter_map(|(at, file)| Some((at, Name::of(file, project)?)));
    names
        .filter(|(_, name)| is_source(name))
        .min_by_key(|(_, name)| name.format)
        .map(|(at, _)| at)
}

/// What a lone program is called once its version and platform are taken off.
pub fn command_name(file: &str) -> &str {
    let is_past_the_name = |at: &usize| {
        let first = split(&file[at + 1..])
            .into_iter()
            .next()
            .unwrap_or_default();
        let is_ending = COMPRESSED
            .iter()
            .any(|ending| file[*at..].eq_ignore_ascii_case(ending));
        is_ending
            || is_number(&first)
            || is_about_platform(&first)
            || DISTROS.contains(&letters(&first))
    };
    let mut separators = file
        .match_indices(['-', '_', '.', ' '])
        .map(|(at, _)| at)
        .filter(|&at| at > 0);
    &file[..separators.find(is_past_the_name).unwrap_or(file.len())]
}

/// Real releases, which are not kept in this repository. `SINEW_PUBLIC_CASES` names their folder.
#[cfg(test)]
mod public {
    use super::{Platform, candidates};
    use serde_json::Value;

    fn is_bad_pick(case: &Value, key: &str, platform: Platform) -> bool {
        let assets = case["assets"].as_array().unwrap();
        let names: Vec<&str> = assets.iter().map(|name| name.as_str().unwrap()).collect();
        let project = case["project"]
            .as_str()
            .unwrap()
            .rsplit('/')
            .next()
            .unwrap();
        let listed = |label: &str| {
            case["picks"][key][label]
                .as_array()
                .cloned()
                .unwrap_or_default()
        };
        match candidates(&names, project, platform).first() {
            Some(&at) => !["accept", "tolerate", "only-if-static"]
                .iter()
                .any(|label| listed(label).contains(&assets[at])),
            None => !listed("accept").is_empty(),
        }
    }

    #[test]
    #[ignore = "needs the public cases"]
    #[expect(
        clippy::disallowed_methods,
        reason = "the tests have an environment of their own"
    )]
    fn few_of_real_releases_files_are_picked_badly() {
        let file = format!(
            "{}/release-assets.json",
            std::env::var("SINEW_PUBLIC_CASES").unwrap()
        );
        let all: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
        let cases = all["cases"].as_array().unwrap();
        for (key, most) in [("x86_64-glibc", 4), ("x86_64-musl", 10), ("aarch64", 15)] {
            let platform = Platform {
                arch: key.split('-').next().unwrap(),
                is_musl: key.ends_with("musl"),
            };
            let bad = cases
                .iter()
                .filter(|case| is_bad_pick(case, key, platform))
                .count();
            println!("{key}: {bad} bad picks of {}", cases.len());
            assert!(bad <= most);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_names_can_be_ranked() {
        let samples =
            ["tool-v1.2-x86_64-unknown-linux-musl.tar.gz tool_Linux_arm64.zip tool.AppImage"];
        crate::fuzz::mutated_texts(&samples, |text| {
            let platform = super::Platform {
                arch: "x86_64",
                is_musl: false,
            };
            super::candidates(&text.split(' ').collect::<Vec<_>>(), "tool", platform);
            crate::model::title::Title::of(text);
            crate::decide::releases::read_tag(text);
        });
    }
}
