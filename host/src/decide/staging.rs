//! Where in a package belongs what a build installed, given that install rules differ in what they
//! honour.

use crate::model::action::{self, is_under};

/// Absolute paths.
pub struct Roots<'a> {
    pub prefix: &'a str,
    pub stage: &'a str,
    pub home: &'a str,
}

fn below<'p>(path: &'p str, folder: &str) -> Option<&'p str> {
    path.strip_prefix(folder)?.strip_prefix('/')
}

impl Roots<'_> {
    /// The path in the package for something in the prefix or the staging folder. `None` for the
    /// roots themselves.
    pub fn place(&self, absolute: &str, is_command: bool) -> Option<String> {
        let staged = absolute
            .strip_prefix(self.stage)
            .filter(|rest| rest.starts_with('/'));
        let under_opt = staged
            .filter(|staged| staged.starts_with("/opt/"))
            .and_then(|staged| action::ancestors(staged).nth(2));
        let meant = [
            self.prefix,
            &format!("{}/.local", self.home),
            self.home,
            under_opt.unwrap_or("/opt"),
            "/usr/local",
            "/usr",
            "",
        ];
        let path = match staged {
            Some(staged) if meant.contains(&staged) => return None,
            // The rule took the prefix to end in a slash.
            Some(staged) => match staged
                .strip_prefix(self.prefix)
                .filter(|rest| !rest.starts_with('/'))
            {
                Some(rest) => rest,
                None => meant.iter().find_map(|root| below(staged, root))?,
            },
            None => below(absolute, self.prefix)?,
        };
        // Other files may name one that is where the build was told to put it.
        let is_in_prefix = is_under(staged.unwrap_or(absolute), self.prefix);
        Some(match path.split_once('/') {
            // The rule took DESTDIR to be the folder for programs.
            None if is_command && !is_in_prefix && !path.contains(".so") && path != "bin" => {
                format!("bin/{path}")
            }
            Some(("man" | "info", _)) => format!("share/{path}"),
            _ => path.into(),
        })
    }

    /// The folder of the machine that something was staged under in place of the prefix.
    pub fn other_root(&self, absolute: &str) -> Option<&'static str> {
        let staged = absolute
            .strip_prefix(self.stage)
            .filter(|staged| !staged.starts_with(self.prefix))?;
        let of_settings = is_under(staged, "/etc").then_some("");
        ["/usr/local", "/usr"]
            .into_iter()
            .find(|root| is_under(staged, root))
            .or(of_settings)
    }

    /// A link's target, kept true now that the link is at `path` and no longer at `was`.
    pub fn retarget(&self, path: &str, was: &str, target: &str) -> String {
        let absolute = action::without_detours(&if target.starts_with('/') {
            target.into()
        } else {
            format!("{}/{target}", action::parent(was))
        });
        // A link to /usr/… is to the package's own file only if that was staged there.
        let as_staged = format!("{}{absolute}", self.stage);
        let is_staged_there = ["/usr/local", "/usr"].iter().any(|root| {
            is_under(was, &format!("{}{root}", self.stage)) && is_under(&absolute, root)
        });
        let is_own = is_staged_there && !is_under(was, &format!("{}{}", self.stage, self.prefix));
        let inside = self.place(
            if is_own { &as_staged } else { &absolute },
            action::parent(was) == action::parent(&absolute) && action::parent(path) == "bin",
        );
        inside.map_or(target.into(), |inside| {
            action::relative_target(path, &inside)
        })
    }
}

/// Files that describe the place that they were installed in, and are of no use in the store.
pub fn is_unwanted(path: &str) -> bool {
    ["share/info/dir", "lib/charset.alias"].contains(&path)
        || (action::parent(path) == "lib" && path.ends_with(".la"))
}

/// An empty folder of the package's own, as opposed to one of the usual ones that happened to get
/// nothing.
pub fn is_meant_to_be_empty(folder: &str) -> bool {
    folder.contains('/')
        && !["share/man", "share/doc", "share/info", "lib/pkgconfig"]
            .iter()
            .any(|usual| is_under(folder, usual))
}

/// Only `bin` is on PATH, so a program in `sbin`, in `games` or at the top gets a link there.
pub fn command_link(path: &str, is_executable: bool) -> Option<(String, String)> {
    let is_at_top = is_executable && !path.contains('/') && !path.contains(".so");
    (is_at_top || matches!(action::parent(path), "sbin" | "games")).then(|| {
        (
            format!("bin/{}", action::file_name(path)),
            format!("../{path}"),
        )
    })
}

#[cfg(test)]
mod tests {
    use super::Roots;

    const ROOTS: Roots = Roots {
        prefix: "/p",
        stage: "/s",
        home: "/h",
    };

    #[test]
    fn every_way_of_installing_lands_in_one_place() {
        for installed in [
            "/p/bin/x",
            "/s/p/bin/x",
            "/s/usr/local/bin/x",
            "/s/usr/bin/x",
            "/s/bin/x",
            "/s/x",
            "/s/h/.local/bin/x",
            "/s/opt/x/bin/x",
        ] {
            assert_eq!(
                ROOTS.place(installed, true).unwrap(),
                "bin/x",
                "{installed}"
            );
        }
        assert_eq!(
            ROOTS.place("/s/usr/man/man1/x.1", false).unwrap(),
            "share/man/man1/x.1"
        );
    }

    #[test]
    fn links_follow_their_files() {
        for (was, target, expected) in [
            ("/s/p/bin/y", "/p/bin/x", "x"),
            ("/s/p/bin/y", "/s/p/lib/x", "../lib/x"),
            ("/s/usr/bin/y", "/usr/lib/x", "../lib/x"),
            ("/s/p/bin/y", "/usr/bin/x", "/usr/bin/x"),
            ("/s/y", "x", "x"),
        ] {
            assert_eq!(ROOTS.retarget("bin/y", was, target), expected);
        }
    }
}
