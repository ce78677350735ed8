//! Reading files: a layer's checkout, or the software folders of a machine.

use super::Answer;
use crate::disk::places::resolved;
use crate::model::action::{is_under, parent, without_detours};
use crate::model::{limits, text};
use crate::plugin::bindings::files::{self, FileKind};
use crate::plugin::bindings::types::AccessError;
use crate::plugin::guest::Guest;
use cap_std::fs::{Dir, MetadataExt, OpenOptions, OpenOptionsExt};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

const SYSTEM_FOLDERS: [&str; 10] =
    ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/opt", "/nix/store", "/etc/alternatives", "/etc/os-release"];

pub fn explain(path: &str, error: &io::Error) -> AccessError {
    match error.kind() {
        io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => AccessError::NotFound(format!("{path} is not there")),
        // This is how cap-std refuses a path that leaves its folder.
        io::ErrorKind::PermissionDenied if error.raw_os_error().is_none() => AccessError::Denied(format!(
            "denied: {path} is outside the checkout, and a layer has no grant to read elsewhere"
        )),
        _ => AccessError::Failed(format!("cannot read {path}: {error}")),
    }
}

impl Guest {
    fn may_read(&self, real: &str) -> bool {
        let home = self.look.machine.variable("HOME").filter(|home| home != "/");
        let is_private =
            home.is_some_and(|home| is_under(real, &text::from_os(resolved(Path::new(&text::to_os(&home))))));
        self.opened.iter().any(|folder| is_under(real, folder))
            || (!is_private && SYSTEM_FOLDERS.iter().any(|folder| is_under(real, folder)))
    }

    /// The real path of something that a skeleton may read.
    pub(super) fn granted_path(&self, path: &str) -> Answer<String> {
        // Otherwise a detour could test whether some other folder exists.
        let plain = without_detours(path);
        let (real, outcome) = self.look.resolve(&plain);
        if !path.starts_with('/') || !self.may_read(&real) {
            return Err(AccessError::Denied(format!(
                "denied: no grant to read {path}; a skeleton reads system software folders, and prefixes where it found something"
            )));
        }
        outcome.and(self.look.metadata(&plain)).map(|_| real).map_err(|error| explain(path, &error))
    }

    /// Does something to a path through a handle on a folder that the plugin may read.
    fn within<T>(&self, path: &str, action: impl FnOnce(&Dir, &Path) -> io::Result<T>) -> Answer<T> {
        let outcome = match &self.checkout {
            Some(checkout) => {
                action(&checkout.folder, &PathBuf::from(text::to_os(if path.is_empty() { "." } else { path })))
            }
            None => {
                let real = self.granted_path(path)?;
                let folder = text::to_os(&self.look.machine.shown(&format!("{}/", parent(&real))));
                let name = text::to_os(crate::model::action::file_name(&real));
                Dir::open_ambient_dir(folder, cap_std::ambient_authority())
                    .and_then(|folder| action(&folder, name.as_ref()))
            }
        };
        outcome.map_err(|error| explain(path, &error))
    }

    fn bytes(&self, path: &str) -> Answer<Vec<u8>> {
        self.within(path, |folder, name| {
            let mut file = folder.open_with(name, OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK))?;
            let metadata = file.metadata()?;
            if !metadata.is_file() || metadata.len() > 4 * limits::WRITTEN_FILE_BYTES {
                return Err(io::Error::other("it is not a regular file of at most 64 MiB"));
            }
            let mut bytes = Vec::new();
            file.read_to_end(&mut bytes).map(|_| bytes)
        })
    }

    fn traced_read<T: AsRef<[u8]>>(&mut self, call: &str, path: &str, content: Answer<T>) -> Answer<T> {
        self.trace(|| {
            format!(
                "{call} {path:?} -> {:?}",
                content.as_ref().map(|content| format!("{} bytes", content.as_ref().len()))
            )
        });
        content
    }
}

impl files::Host for Guest {
    fn read_bytes(&mut self, path: String) -> Answer<Vec<u8>> {
        self.traced_read("read-bytes", &path, self.bytes(&path))
    }

    fn read_text(&mut self, path: String) -> Answer<String> {
        self.traced_read("read-text", &path, self.bytes(&path).map(|bytes| text::decode(&bytes)))
    }

    fn list_folder(&mut self, path: String) -> Answer<Vec<String>> {
        let list = |folder: &Dir, name: &Path| {
            let names = folder.read_dir(name)?.map(|item| Ok(text::from_os(item?.file_name())));
            let mut names = names.collect::<io::Result<Vec<_>>>()?;
            names.sort_unstable();
            Ok(names)
        };
        self.answer("list-folder", &path, |guest| guest.within(&path, list))
    }

    fn kind_of(&mut self, path: String) -> Answer<FileKind> {
        let kind =
            |metadata: cap_std::fs::Metadata| match (metadata.is_dir(), metadata.is_file(), metadata.mode() & 0o111) {
                (true, ..) => FileKind::Folder,
                (_, true, 0) => FileKind::File,
                (_, true, _) => FileKind::Executable,
                _ => FileKind::Other,
            };
        self.answer("kind-of", &path, |guest| guest.within(&path, |folder, name| folder.metadata(name)).map(kind))
    }
}
