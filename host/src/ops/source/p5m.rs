//! An IPS manifest with its proto folder.

use crate::disk;
use crate::model::action::File;
use crate::model::error::bad_input;
use crate::model::name::Name;
use crate::model::package::Origin;
use crate::model::{limits, p5m, p5m_package, text};
use crate::ops::App;
use crate::ops::contents::Draft;
use anyhow::Result;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

pub fn draft(app: &App, file: &Path, stem: &str, origin: Origin) -> Result<Draft> {
    let name = origin.location.clone();
    let document = p5m::parse(
        &text::decode(&disk::read_input(file, limits::MANIFEST_BYTES)?),
        &name,
        Some(&origin.recipe.defines),
    )?;
    let converted = p5m_package::convert(&document, &name, Name::from_loose(stem))?;
    converted.not_applied.iter().for_each(|line| app.console.notice(&format!("not applied: {line}")));
    let proto = origin.recipe.proto.as_deref().map(|proto| disk::places::resolved(text::to_os(proto).as_ref()));
    let mut draft = Draft::new(converted.manifest, origin, false);
    for wanted in converted.files {
        // Licence texts are kept beside the manifest, not in the proto folder.
        let folders = proto.as_deref().into_iter().chain(file.parent());
        let mut places = folders.flat_map(|folder| {
            wanted.sources.iter().map(move |source| (folder, disk::places::resolved(&disk::join(folder, source))))
        });
        let found = places.find_map(|(folder, path)| {
            Some((path.metadata().ok().filter(|found| found.is_file() && path.starts_with(folder))?, path))
        });
        let (place, source) = (format!("{name}:{}", wanted.line), wanted.sources.first().unwrap_or(&wanted.path));
        match (found, &proto) {
            (Some((metadata, path)), _) => {
                let mode = wanted.mode.unwrap_or(metadata.mode());
                draft.add_file(File { path: wanted.path, mode, tags: wanted.tags, ..File::default() }, path)?
            }
            (None, _) if wanted.is_licence => app.console.notice(&format!(
                "not applied: {place}: the licence text {source} is in neither the proto folder nor the manifest's"
            )),
            (None, Some(proto)) => {
                return Err(bad_input!("{place}: {source} is not in the proto folder {}", proto.display()));
            }
            (None, None) => {
                return Err(bad_input!(
                    "{place}: cannot find {source}; name the folder that holds the files with --proto DIR"
                ));
            }
        }
    }
    draft.manifest.check()?;
    draft.provide_parts();
    draft.origin.fingerprint = text::sha256(serde_json::to_vec(&draft.manifest)?);
    Ok(draft)
}
