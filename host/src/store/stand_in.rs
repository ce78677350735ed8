//! What stands in for a lost record, so that the package can be removed or replaced and holds up no
//! other.

use super::survey::supplier_of;
use super::{State, Store, id_key};
use crate::decide::claims::path_key;
use crate::disk;
use crate::model::action::{self, File, Link, LinkKind};
use crate::model::error::Damaged;
use crate::model::generation::{Installed, Node, PrefixId};
use crate::model::layout::VIEW;
use crate::model::package::{Entry, Launch, Manifest, Origin, OriginKind};
use anyhow::Result;
use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

/// A package as a generation lists it.
struct Mention {
    installed: Installed,
    list_name: String,
}

/// What the trees hold of one package, by path in the view.
#[derive(Default)]
struct Traces {
    /// Links into its prefix.
    stored: BTreeMap<String, Node>,
    /// Links that it declared, with their targets.
    written: BTreeMap<String, String>,
    /// Hard links, with their inodes.
    hard: BTreeMap<String, u64>,
}

fn inode_of(path: &Path) -> Option<u64> {
    let metadata = path.symlink_metadata().ok()?;
    Some(metadata.ino())
}

impl Store {
    fn latest_mention_of(&self, id: &PrefixId) -> Result<Option<Mention>> {
        for number in self.generation_numbers()?.into_iter().rev() {
            let state = match self.state_of(number).and_then(State::whole) {
                Err(error) if error.is::<Damaged>() => continue,
                other => other?,
            };
            if let Some(installed) = state.with_retained()?.find(|installed| installed.id == *id) {
                return Ok(Some(Mention {
                    installed: installed.clone(),
                    list_name: state.packages.name.clone(),
                }));
            }
        }
        Ok(None)
    }

    fn traces_of(&self, mention: &Mention) -> Result<Traces> {
        let id = &mention.installed.id;
        // A declared link does not lead into the prefix, so only the table of claims tells whose it
        // is.
        let claims = self.claims(&mention.list_name);
        let is_sole_claimant = |path: &str| {
            claims
                .as_ref()
                .is_some_and(|claims| claims.filed_under(path_key(path)).eq([id_key(id)]))
        };
        let mut traces = Traces::default();
        for tree in self.trees() {
            for (path, node) in self.listing(&tree)? {
                let Some(in_view) = path
                    .strip_prefix(VIEW)
                    .and_then(|rest| rest.strip_prefix('/'))
                else {
                    continue;
                };
                match node {
                    Some(node) if supplier_of(&path, &node) == Some(id) => {
                        traces.stored.insert(in_view.into(), node);
                    }
                    Some(Node::Written(target)) if is_sole_claimant(in_view) => {
                        traces.written.insert(in_view.into(), target);
                    }
                    None if is_sole_claimant(in_view) => {
                        let inode = inode_of(&disk::join(&tree, &path));
                        traces
                            .hard
                            .extend(inode.map(|inode| (in_view.into(), inode)));
                    }
                    _ => {}
                }
            }
        }
        Ok(traces)
    }

    pub(super) fn stand_in_for(&self, id: &PrefixId) -> Result<Entry> {
        let Some(mention) = self.latest_mention_of(id)? else {
            return Err(Damaged(format!(
                "the record {} is lost",
                self.entry_file(id).display()
            ))
            .into());
        };
        let mut traces = self.traces_of(&mention)?;
        let origin = Origin {
            kind: OriginKind::Package,
            ..Origin::default()
        };
        let mut entry = Entry::new(Manifest::new(mention.installed.package), origin);
        entry.is_lost = true;
        let manifest = &mut entry.manifest;
        manifest.requires = mention
            .installed
            .bindings
            .iter()
            .map(|binding| (*binding.dependency).clone())
            .collect();
        for (path, node) in traces.stored {
            traces.written.remove(&path);
            if node != Node::Stored(id.clone(), path.clone()) {
                entry.launchers.insert(path.clone(), Launch::Always);
            }
            if action::parent(&path) == "bin" {
                let command = format!("cmd:{}", action::file_name(&path));
                manifest.package.provides.extend(command.parse().ok());
            }
            let inode = inode_of(&disk::join(&self.prefix(id), &path));
            for (twin, _) in traces.hard.extract_if(.., |_, found| Some(*found) == inode) {
                let target = "../".repeat(action::ancestors(&twin).count()) + &path;
                manifest.links.push(Link {
                    path: twin,
                    target,
                    kind: LinkKind::Hard,
                    ..Link::default()
                });
            }
            manifest.files.push(File {
                path,
                ..File::default()
            });
        }
        for (path, target) in traces.written {
            manifest.links.push(Link {
                path,
                target,
                ..Link::default()
            });
        }
        Ok(entry)
    }
}
