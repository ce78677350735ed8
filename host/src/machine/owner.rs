//! The distro's record of which package owns a file: the last resort for its release.

use super::Look;
use super::distro::upstream_release;
use crate::sandbox::run::output_of;
use memchr::memmem;

fn has_line(text: &[u8], line: &str) -> bool {
    let is_whole = |at: usize| {
        (at == 0 || text[at - 1] == b'\n')
            && text.get(at + line.len()).is_none_or(|&next| next == b'\n')
    };
    memmem::find_iter(text, line.as_bytes()).any(is_whole)
}

fn field<'a>(record: &'a str, label: &str) -> Option<&'a str> {
    record
        .lines()
        .find_map(|line| line.strip_prefix(label))
        .map(str::trim)
}

impl Look {
    /// The package's name and upstream release.
    pub fn owner_of(&self, path: &str) -> Option<(String, String)> {
        let real = self.real_path(path)?;
        // Where /lib is a link to /usr/lib, the record may hold either spelling.
        let unmerged = real
            .strip_prefix("/usr")
            .filter(|short| self.real_path(short).as_ref() == Some(&real));
        let spellings: Vec<&str> = [&*real].into_iter().chain(unmerged).collect();
        let lookups = [
            Self::dpkg_owner,
            Self::apk_owner,
            Self::pacman_owner,
            Self::rpm_owner,
        ];
        let (name, version) = lookups.iter().find_map(|lookup| lookup(self, &spellings))?;
        Some((name, upstream_release(&version)?))
    }

    /// The first of a database's file lists that has one of the lines. The lists change only when
    /// the database does.
    fn list_with(&self, lists: impl Iterator<Item = String>, lines: &[&str]) -> Option<String> {
        let read = |list: &String| self.reach(list).and_then(std::fs::read).unwrap_or_default();
        lists
            .map(|list| (read(&list), list))
            .find(|(text, _)| lines.iter().any(|line| has_line(text, line)))
            .map(|(_, list)| list)
    }

    fn dpkg_owner(&self, spellings: &[&str]) -> Option<(String, String)> {
        let status = self.map("/var/lib/dpkg/status").ok()?;
        let mut lists = self.matching("/var/lib/dpkg/info", "*.list");
        // The owner is most often named like the file, which saves reading a thousand other lists.
        let file = crate::model::action::file_name(spellings.first()?).to_ascii_lowercase();
        lists.sort_by_key(|list| {
            std::cmp::Reverse(
                list.bytes()
                    .zip(file.bytes())
                    .take_while(|(left, right)| left == right)
                    .count(),
            )
        });
        let list = self.list_with(
            lists
                .iter()
                .map(|list| format!("/var/lib/dpkg/info/{list}")),
            spellings,
        )?;
        let name = crate::model::action::file_name(&list)
            .trim_end_matches(".list")
            .split(':')
            .next()?;
        let heading = format!("Package: {name}\n");
        let start = memmem::find_iter(&status, heading.as_bytes())
            .find(|&at| at == 0 || status[at - 1] == b'\n')?;
        let record = &status[start..];
        let record = String::from_utf8_lossy(
            &record[..memmem::find(record, b"\n\n").unwrap_or(record.len())],
        );
        // A package whose version differs from its source's gives the source's in brackets.
        let of_source =
            field(&record, "Source:").and_then(|source| source.split(['(', ')']).nth(1));
        Some((
            name.into(),
            of_source.or(field(&record, "Version:"))?.into(),
        ))
    }

    fn apk_owner(&self, spellings: &[&str]) -> Option<(String, String)> {
        let database = self.text("/lib/apk/db/installed")?;
        let owns = |record: &&str| {
            let mut folder = "";
            record.lines().any(|line| {
                folder = line.strip_prefix("F:").unwrap_or(folder);
                line.strip_prefix("R:")
                    .is_some_and(|file| spellings.contains(&&*format!("/{folder}/{file}")))
            })
        };
        let record = database.split("\n\n").find(owns)?;
        Some((field(record, "P:")?.into(), field(record, "V:")?.into()))
    }

    fn pacman_owner(&self, spellings: &[&str]) -> Option<(String, String)> {
        let packages = self.list("/var/lib/pacman/local");
        let lines: Vec<&str> = spellings
            .iter()
            .map(|path| path.trim_start_matches('/'))
            .collect();
        let list = self.list_with(
            packages
                .iter()
                .map(|package| format!("/var/lib/pacman/local/{package}/files")),
            &lines,
        )?;
        let description = self.text(&format!("{}/desc", crate::model::action::parent(&list)))?;
        let after = |heading| {
            description
                .lines()
                .skip_while(|line| *line != heading)
                .nth(1)
                .map(str::to_owned)
        };
        after("%NAME%").zip(after("%VERSION%"))
    }

    /// RPM's database has no stable format, so its own tool is asked; and that is not done for
    /// another tree.
    fn rpm_owner(&self, spellings: &[&str]) -> Option<(String, String)> {
        let databases = ["/var/lib/rpm", "/usr/lib/sysimage/rpm"];
        databases
            .iter()
            .find(|folder| self.machine.root().is_none() && !self.list(folder).is_empty())?;
        let output = output_of(&[
            "rpm",
            "-qf",
            "--queryformat",
            "%{NAME} %{VERSION}-%{RELEASE}\n",
            spellings.first()?,
        ])?;
        output
            .lines()
            .next()?
            .split_once(' ')
            .map(|(name, version)| (name.into(), version.into()))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn keeps_only_the_upstream_release() {
        for (version, release) in [
            ("1:1.2.13.dfsg-1", Some("1.2.13")),
            ("2.9.14+dfsg-1.3~deb12u1", Some("2.9.14")),
            ("1:5.0+really4.1-2", Some("4.1")),
            ("3.0~rc1-1", Some("3.0-rc1")),
            ("2.1.12-stable-8", Some("2.1.12")),
            ("1.36.1-r15", Some("1.36.1")),
            ("0~git20200101-1", None),
            ("(none)", None),
        ] {
            assert_eq!(
                super::upstream_release(version).as_deref(),
                release,
                "{version}"
            );
        }
    }

    #[test]
    fn any_database_can_be_searched() {
        let folder = tempfile::tempdir().unwrap();
        let environment = Box::leak(Box::default());
        let databases = [
            "var/lib/dpkg/status",
            "var/lib/dpkg/info/a.list",
            "lib/apk/db/installed",
            "var/lib/pacman/local/a/files",
            "var/lib/pacman/local/a/desc",
            "etc/os-release",
            "x",
        ]
        .map(|path| folder.path().join(path));
        let samples = [
            "Package: a\nSource: b (1:2.0+dfsg-1)\n/x\n",
            "P:a\nV:1-r0\nF:\nR:x\n\n",
            "%NAME%\na\n%VERSION%\n1-1\nx\nID=debian\nVERSION_ID=\"12\"\n",
        ];
        crate::fuzz::mutated_texts(&samples, |text| {
            for file in &databases {
                crate::disk::with_parents(file, || std::fs::write(file, text)).unwrap();
            }
            let machine = crate::machine::Machine::at(environment, folder.path());
            machine.look().owner_of("/x");
            machine.distro();
        });
    }
}
