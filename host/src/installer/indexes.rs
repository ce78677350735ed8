//! Making the view's shared indexes for the generation that is about to be committed.

use super::Installer;
use crate::decide::indexes::{INDEXES, SharedIndex};
use crate::disk::{self, walk};
use crate::machine::{ARCH, Machine};
use crate::model::generation::{Installed, Node, Nodes, PrefixId};
use crate::model::layout::VIEW;
use crate::model::notice::Notice;
use crate::model::package::{Identity, Manifest, Origin, OriginKind};
use crate::model::text;
use crate::model::version::Version;
use crate::planner::Plan;
use crate::sandbox::policy::Policy;
use crate::sandbox::run;
use crate::source::Draft;
use crate::store::{Records, State};
use anyhow::{Result, bail, ensure};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_secs(120);

/// A file of the view that an index is made from.
struct Input<'v> {
    path: &'v str,
    supplier: &'v PrefixId,
    stored: &'v str,
}

fn inputs_of<'v>(index: &SharedIndex, view: &'v Nodes) -> Vec<Input<'v>> {
    let mut inputs = Vec::new();
    for (path, node) in view
        .iter()
        .filter(|(path, _)| index.covers(path) && !index.has_output(path))
    {
        if let Node::Stored(supplier, stored) | Node::Hard(supplier, stored) = node {
            inputs.push(Input {
                path,
                supplier,
                stored,
            });
        }
    }
    inputs
}

fn changes_inputs(plan: &Plan, index: &SharedIndex) -> bool {
    let mut edits = plan
        .transition
        .iter()
        .flat_map(|transition| &transition.edits);
    edits.any(|edit| {
        let in_view = edit
            .path
            .strip_prefix(VIEW)
            .and_then(|rest| rest.strip_prefix('/'));
        edit.old != edit.new && in_view.is_some_and(|path| index.covers(path))
    })
}

impl Installer<'_> {
    /// The indexes that the plan's generation must have, unless those of `state` will do.
    pub(super) fn new_indexes(
        &mut self,
        plan: &Plan,
        state: &State,
    ) -> Result<Option<Vec<Installed>>> {
        let mut kept = state.generation.indexes.clone();
        let mut stale = Vec::new();
        for index in &INDEXES {
            let present = kept.iter().position(|own| *own.package.name == *index.name);
            let is_lost = present.map_or(Ok(false), |at| self.is_lost(&kept[at].id))?;
            if is_lost || changes_inputs(plan, index) {
                if let Some(at) = present {
                    kept.remove(at);
                }
                stale.push(index);
            }
        }
        if stale.is_empty() {
            return Ok(None);
        }
        let next = plan
            .transition
            .as_ref()
            .map_or(state, |transition| &transition.next);
        let view = self
            .store
            .load(next.packages.all()?)?
            .view(&next.generation.choices)
            .nodes;
        for index in stale {
            kept.extend(self.make_index(index, &view, next)?);
        }
        Ok(Some(kept).filter(|indexes| *indexes != state.generation.indexes))
    }

    fn is_lost(&mut self, id: &PrefixId) -> Result<bool> {
        let entry = self.store.entry(id)?;
        let prefix = self.store.prefix(id);
        Ok(entry.is_lost
            || entry
                .manifest
                .files
                .iter()
                .any(|file| !disk::join(&prefix, &file.path).exists()))
    }

    fn make_index(
        &mut self,
        index: &SharedIndex,
        view: &Nodes,
        next: &State,
    ) -> Result<Option<Installed>> {
        let inputs = inputs_of(index, view);
        if inputs.is_empty() {
            return Ok(None);
        }
        let top = self.work.scratch("index")?;
        let unpacked = self.work.scratch("inputs")?;
        for Input {
            path,
            supplier,
            stored,
        } in &inputs
        {
            // A lost file is for `verify` to report, and must not hold up this change.
            if let Ok(file) = self.store.readable_copy(supplier, stored, &unpacked) {
                disk::link(file, &disk::join(&top, path))?;
            }
        }
        let is_made = |item: &walk::Item| {
            item.metadata.is_file()
                && index.has_output(&item.path)
                && !view.contains_key(&item.path)
        };
        if let Err(error) = self.run_tool(index, &top) {
            let is_copied = self.copy_sole_index(index, &inputs, &top)?;
            if index.is_essential && !is_copied {
                self.console.notice(Notice::IndexNotMade {
                    folder: index.folder,
                    error,
                });
            }
        }
        let mut items = walk::walk(&top, |_| true)?;
        items.retain(is_made);
        if items.is_empty() {
            return Ok(None);
        }
        let package = Identity::local(index.name.parse()?, Version::zero(), ARCH);
        let id = self.reserve_prefix(&package)?;
        let origin = Origin {
            kind: OriginKind::Package,
            ..Origin::default()
        };
        let mut draft = Draft::new(Manifest::new(package.clone()), origin);
        draft.add_tree(&top, &items)?;
        self.stage(&id, &draft, &next.generation.choices.settings)?;
        Ok(Some(Installed::new(id, package)))
    }

    /// Packages wrote the inputs, so the tool runs confined.
    fn run_tool(&self, index: &SharedIndex, top: &Path) -> Result<()> {
        let environment = self.finder.prober.machine.environment;
        let mut path = Machine::running(environment).search_path("PATH");
        path.push(text::from_os(self.store.view().join("bin")));
        if Machine::with_search_paths(environment, &[("PATH", &path)])
            .look()
            .on_path(index.tool)
            .is_none()
        {
            bail!(
                "{0} is not installed (`sinew require cmd:{0}` says how to get it)",
                index.tool
            );
        }
        let folder = disk::join(top, index.folder);
        let mut command = Command::new("/bin/sh");
        command
            .args(["-ec", index.script])
            .current_dir(&folder)
            .env_clear();
        command
            .env("PATH", text::to_os(&path.join(":")))
            .env("XDG_DATA_DIRS", top.join("share"));
        Policy {
            umask: Some(0o022),
            ..Policy::for_question(top.into())
        }
        .apply(&mut command)?;
        let output = run::capture(&mut command, TIME_LIMIT)?;
        ensure!(
            output.exit_code == 0,
            "{} failed: {:.400}",
            index.tool,
            output.stderr.trim()
        );
        Ok(())
    }

    /// Where one package has all the inputs, the index that it came with is right for the view too.
    fn copy_sole_index(
        &mut self,
        index: &SharedIndex,
        inputs: &[Input],
        top: &Path,
    ) -> Result<bool> {
        let supplier = inputs[0].supplier;
        if inputs.iter().any(|input| input.supplier != supplier) {
            return Ok(false);
        }
        let entry = self.store.entry(supplier)?;
        let mut is_copied = false;
        for file in entry
            .manifest
            .files
            .iter()
            .filter(|file| index.has_output(&file.path))
        {
            let copy = disk::join(top, &file.path);
            let own = disk::join(&self.store.prefix(supplier), &file.path);
            is_copied |= disk::with_parents(&copy, || fs_err::copy(&own, &copy)).is_ok();
        }
        Ok(is_copied)
    }
}
