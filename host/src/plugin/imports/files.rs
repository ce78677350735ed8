//! Reading files: a layer's checkout, or the software folders of a machine.

use crate::machine::sight;
use crate::model::action::{ancestors, file_name, is_under, parent, without_detours};
use crate::model::{limits, text};
use crate::plugin::bindings::Answer;
use crate::plugin::bindings::files::{self, FileKind};
use crate::plugin::bindings::types::AccessError;
use crate::plugin::guest::{Discovery, Guest};
use cap_std::fs::{Dir, MetadataExt, OpenOptions, OpenOptionsExt};
use std::io::{self, Read};
use std::path::Path;

const SYSTEM_FOLDERS: [&str; 10] = [
    "/usr",
    "/bin",
    "/sbin",
    "/lib",
    "/lib32",
    "/lib64",
    "/opt",
    "/nix/store",
    "/etc/alternatives",
    "/etc/os-release",
];

pub fn explain(path: &str, error: &io::Error) -> AccessError {
    match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => {
            AccessError::NotFound(format!("{path} is not there"))
        }
        // This is how cap-std refuses a path that leaves its folder.
        io::ErrorKind::PermissionDenied if error.raw_os_error().is_none() => {
            AccessError::Denied(format!(
                "denied: {path} leads outside the checkout or the granted folder, and there is \
                 no grant to read elsewhere"
            ))
        }
        _ => AccessError::Failed(format!("cannot read {path}: {error}")),
    }
}

/// A path that a skeleton may read, and the granted folder or file that it lies in. Both have their
/// links resolved.
pub struct Granted {
    pub real: String,
    root: String,
}

impl Guest {
    fn opened_by(&self, discovery: &Discovery) -> Vec<String> {
        let machine = &self.look.machine;
        let prefixes = discovery.prefix.iter();
        let folders =
            prefixes.flat_map(|prefix| sight::software_folders(machine.environment, prefix));
        let mut opened = Vec::new();
        for path in [discovery.file.clone()].into_iter().chain(folders) {
            let (real, outcome) = self.look.resolve(&path);
            // A prefix's `lib` may be a link to anywhere.
            let holds_home = machine
                .real_home()
                .is_some_and(|home| is_under(home, &real));
            if outcome.is_ok() && !holds_home {
                opened.push(real);
            }
        }
        opened
    }

    /// A granted place that holds `real`, and does not hold the home folder.
    fn root_of(&self, real: &str) -> Option<String> {
        self.system_root_of(real).or_else(|| {
            let discoveries = self.discoveries.iter();
            let mut opened =
                discoveries.flat_map(|found| found.opened.get_or_init(|| self.opened_by(found)));
            opened.find(|folder| is_under(real, folder)).cloned()
        })
    }

    fn system_root_of(&self, real: &str) -> Option<String> {
        let system = SYSTEM_FOLDERS
            .iter()
            .find(|folder| is_under(real, folder))?;
        let home = self.look.machine.real_home();
        if home.is_some_and(|home| is_under(real, home)) {
            return None;
        }
        let holds_home = |folder: &&str| home.is_some_and(|home| is_under(home, folder));
        let mut folders = ancestors(real).filter(|folder| is_under(folder, system));
        Some(
            folders
                .find(|folder| !holds_home(folder))
                .unwrap_or(real)
                .into(),
        )
    }

    pub(super) fn granted_path(&self, path: &str) -> Answer<Granted> {
        // Otherwise a detour could test whether some other folder exists.
        let plain = without_detours(path);
        let (real, outcome) = self.look.resolve(&plain);
        let Some(root) = self.root_of(&real).filter(|_| path.starts_with('/')) else {
            return Err(AccessError::Denied(format!(
                "denied: no grant to read {path}; a skeleton reads system software folders, and \
                 prefixes where it found something"
            )));
        };
        outcome
            .and(self.look.metadata(&plain))
            .map(|_| Granted { real, root })
            .map_err(|error| explain(path, &error))
    }

    /// Does something to a path through a handle on a folder that the plugin may read.
    fn within<T>(
        &self,
        path: &str,
        action: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> Answer<T> {
        if self.reads_nothing {
            return Err(AccessError::Denied(
                "denied: a source reads files only in `inspect`".into(),
            ));
        }
        let outcome = match &self.checkout {
            Some(checkout) => action(
                &checkout.folder,
                &checkout
                    .subfolder
                    .join(text::to_os(if path.is_empty() { "." } else { path })),
            ),
            None => {
                let granted = self.granted_path(path)?;
                self.beneath_root(&granted, action)
            }
        };
        outcome.map_err(|error| explain(path, &error))
    }

    /// The path was judged by its text. Since then a link may have been put in its way, which the
    /// handle will not follow out of the granted place.
    fn beneath_root<T>(
        &self,
        granted: &Granted,
        action: impl FnOnce(&Dir, &Path) -> io::Result<T>,
    ) -> io::Result<T> {
        let Granted { real, root } = granted;
        let open = |folder: &str| {
            let path = text::to_os(&self.look.machine.shown(folder));
            let flags = libc::O_PATH | libc::O_DIRECTORY | libc::O_NOFOLLOW;
            std::os::unix::fs::OpenOptionsExt::custom_flags(
                std::fs::File::options().read(true),
                flags,
            )
            .open(path)
        };
        let (folder, rest) = match open(root) {
            Ok(folder) => (folder, format!(".{}", &real[root.len()..])),
            // The grant is of one file.
            Err(_) if real == root => (
                open(&format!("/{}", parent(root).trim_start_matches('/')))?,
                file_name(root).into(),
            ),
            Err(error) => return Err(error),
        };
        action(&Dir::from_std_file(folder), text::to_os(&rest).as_ref())
    }

    pub(super) fn open(&self, path: &str) -> Answer<std::fs::File> {
        self.within(path, open_regular)
    }

    pub(super) fn bytes(&self, path: &str) -> Answer<Vec<u8>> {
        self.within(path, |folder, name| {
            let mut file = open_regular(folder, name)?;
            if file.metadata()?.len() > 4 * limits::WRITTEN_FILE_BYTES {
                return Err(io::Error::other("it is over the limit of 64 MiB"));
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).map(|_| bytes)
        })
    }

    fn traced_read<T: AsRef<[u8]>>(
        &mut self,
        call: &str,
        path: &str,
        content: Answer<T>,
    ) -> Answer<T> {
        self.trace(|| {
            format!(
                "{call} {path:?} -> {:?}",
                content
                    .as_ref()
                    .map(|content| format!("{} bytes", content.as_ref().len()))
            )
        });
        self.note_denial(call, path, &content);
        content
    }
}

fn open_regular(folder: &Dir, name: &Path) -> io::Result<std::fs::File> {
    let file = folder.open_with(
        name,
        OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK),
    )?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    Ok(file.into_std())
}

impl files::Host for Guest {
    fn read_bytes(&mut self, path: String) -> Answer<Vec<u8>> {
        self.traced_read("read-bytes", &path, self.bytes(&path))
    }

    fn read_text(&mut self, path: String) -> Answer<String> {
        self.traced_read(
            "read-text",
            &path,
            self.bytes(&path).map(text::decode_owned),
        )
    }

    fn list_folder(&mut self, path: String) -> Answer<Vec<String>> {
        let list = |folder: &Dir, name: &Path| {
            let names = folder
                .read_dir(name)?
                .map(|item| Ok(text::from_os(item?.file_name())));
            let mut names = names.collect::<io::Result<Vec<_>>>()?;
            names.sort_unstable();
            Ok(names)
        };
        self.answer_checked("list-folder", &path, |guest| guest.within(&path, list))
    }

    fn kind_of(&mut self, path: String) -> Answer<FileKind> {
        let kind = |metadata: cap_std::fs::Metadata| match (
            metadata.is_dir(),
            metadata.is_file(),
            metadata.mode() & 0o111,
        ) {
            (true, ..) => FileKind::Folder,
            (_, true, 0) => FileKind::File,
            (_, true, _) => FileKind::Executable,
            _ => FileKind::Other,
        };
        self.answer_checked("kind-of", &path, |guest| {
            guest
                .within(&path, |folder, name| folder.metadata(name))
                .map(kind)
        })
    }
}
