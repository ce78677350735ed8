//! An IPS manifest with its proto folder.

use super::Draft;
use crate::disk::{self, places::resolved};
use crate::model::action::File;
use crate::model::console::Reporter;
use crate::model::error::{bad_input, ensure_input};
use crate::model::name::Name;
use crate::model::notice::Notice;
use crate::model::p5m_package::{self, WantedFile};
use crate::model::package::Origin;
use crate::model::{limits, p5m, text};
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

fn find_in(folder: &Path, wanted: &WantedFile) -> Option<PathBuf> {
    let mut paths = wanted
        .sources
        .iter()
        .map(|source| resolved(&disk::join(folder, source)));
    paths.find(|path| path.is_file() && path.starts_with(folder))
}

pub fn draft(file: &Path, stem: &str, origin: Origin, reporter: &dyn Reporter) -> Result<Draft> {
    let name = origin.location.to_string();
    let content = text::decode(&disk::read_input(file, limits::MANIFEST_BYTES)?);
    let document = p5m::parse(&content, &name, Some(&origin.recipe.defines))?;
    ensure_input!(
        !document.actions.is_empty(),
        "{name} is empty: it has no actions"
    );
    let converted = p5m_package::convert(&document, &name, Name::from_loose(stem))?;
    for line in converted.not_applied {
        reporter.notice(Notice::NotApplied(line));
    }
    let proto = origin
        .recipe
        .proto
        .as_deref()
        .map(|proto| resolved(text::to_os(proto).as_ref()));
    let mut draft = Draft::new(converted.manifest, origin);
    for wanted in converted.files {
        // Licence texts are kept beside the manifest, not in the proto folder.
        let mut folders = proto.as_deref().into_iter().chain(file.parent());
        if let Some(path) = folders.find_map(|folder| find_in(folder, &wanted)) {
            let mode = wanted.mode.unwrap_or(fs_err::metadata(&path)?.mode());
            draft.add_file(
                File {
                    path: wanted.path,
                    mode,
                    tags: wanted.tags,
                    ..File::default()
                },
                path,
            )?;
            continue;
        }
        let place = format!("{name}:{}", wanted.line);
        let source = wanted.sources.first().unwrap_or(&wanted.path).clone();
        if !wanted.is_licence {
            return Err(match &proto {
                Some(proto) => bad_input!(
                    "{place}: {source} is not in the proto folder {}",
                    proto.display()
                ),
                None => bad_input!(
                    "{place}: cannot find {source}; name the folder that holds the files with \
                     --proto DIR"
                ),
            });
        }
        reporter.notice(Notice::LicenceNotFound { place, source });
    }
    draft.manifest.check()?;
    draft.provide_parts();
    draft.origin.fingerprint = text::sha256(serde_json::to_vec(&draft.manifest)?);
    Ok(draft)
}
