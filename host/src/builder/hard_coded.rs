//! Mending, or reporting, the paths in a build's files that will not hold in its prefix.

use super::dirs::BuildDirs;
use crate::decide::hard_coded::{self, Mention};
use crate::disk::{self, walk};
use crate::machine::elf;
use crate::model::action::{self, is_under};
use crate::model::console::Reporter;
use crate::model::failure::Failure;
use crate::model::notice::Notice;
use crate::model::text;
use anyhow::{Result, bail};
use std::collections::{BTreeMap, HashSet};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

const PROSE: [&str; 4] = ["share/doc", "share/man", "share/info", "share/locale"];

/// `staged_under` are the folders of the machine that its rules meant to install into.
pub fn mend(
    dirs: &BuildDirs,
    staged_under: &[&'static str],
    private: &[String],
    reporter: &dyn Reporter,
) -> Result<()> {
    let mut roots = vec!["/usr/local"];
    roots.extend(staged_under.iter().filter(|root| **root != "/usr/local"));
    let prefix = dirs.prefix.as_os_str().as_encoded_bytes();
    let items = walk::walk(&dirs.result, |path| {
        !private
            .iter()
            .any(|folder| folder == path && path.contains('/'))
    })?;
    let own: HashSet<&str> = items.iter().map(|item| &*item.path).collect();
    // A folder that the machine has too, such as share/man, is everyone's.
    let is_own = |Mention { root, path, .. }: &Mention| {
        disk::join(&dirs.result, path).is_file() || !Path::new(&format!("{root}/{path}")).exists()
    };
    let mut rewritten: BTreeMap<&'static str, Vec<String>> = BTreeMap::new();
    for walk::Item { path, metadata } in items.iter().filter(|item| item.metadata.is_file()) {
        if PROSE.iter().any(|folder| is_under(path, folder)) || path.ends_with(".a") {
            continue;
        }
        let file = disk::join(&dirs.result, path);
        let Some(content) = disk::map_unless_bulky(&file)? else {
            continue;
        };
        let is_text = memchr::memchr(0, &content).is_none();
        if is_text
            && action::parent(path) == "bin"
            && hard_coded::starts_file_under(&text::decode(&content), &text::from_os(&dirs.copy))
        {
            bail!(Failure::LeadsIntoBuild(path.clone()));
        }
        // One that was told the prefix names other places only as further choices.
        let knows_prefix = |mention: &Mention| {
            memchr::memmem::find(&content, &[prefix, b"/", mention.path.as_bytes()].concat())
                .is_some()
        };
        let parts = if is_text {
            vec![&content[..]]
        } else {
            elf::loaded_parts(&content)
        };
        let mut mentions: Vec<Mention> = parts
            .iter()
            .flat_map(|part| hard_coded::mentions(part, &roots, &own))
            .collect();
        mentions
            .retain(|mention| is_own(mention) && !knows_prefix(mention) && mention.path != *path);
        match mentions.first() {
            Some(first) if is_text => {
                rewritten.entry(first.root).or_default().push(path.clone());
                disk::write_whole(
                    &file,
                    &hard_coded::rewritten(&content, &mentions, prefix),
                    0o600,
                )?;
                disk::set_mode(&file, metadata.mode())?;
            }
            Some(Mention {
                root, path: named, ..
            }) => {
                reporter.notice(Notice::PathCompiledIn {
                    file: path.clone(),
                    path: format!("{root}/{named}"),
                });
            }
            None => {}
        }
    }
    for (root, files) in rewritten {
        reporter.notice(Notice::PathsRewritten {
            root: if root.is_empty() { "/etc" } else { root },
            files,
        });
    }
    Ok(())
}
