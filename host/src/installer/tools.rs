//! What builds are given besides what their plans need: tools that were fetched, in this command or
//! an earlier one.

use super::Installer;
use super::supplies::this_very;
use crate::decide::judge::package_meets;
use crate::model::finding::Reading;
use crate::model::generation::PrefixId;
use crate::model::package::Entry;
use crate::model::requirement::Requirement;
use crate::planner::Given;
use crate::probe::prefix::PrefixProbe;
use crate::store::tools::Tool;
use anyhow::Result;

impl Installer<'_> {
    /// Whether a probe finds what is sought in a package of the store.
    pub(super) fn has_part(&self, id: &PrefixId, entry: &Entry, sought: &Requirement) -> bool {
        let whole = entry
            .environment
            .as_deref()
            .filter(|_| sought.is_built_against());
        let environment = self.finder.prober.machine.environment;
        let probe = PrefixProbe::new(
            &self.finder.plugins,
            environment,
            &self.store.prefix(id),
            whole,
        );
        probe.find(std::slice::from_ref(sought))[0].is_some()
    }

    /// Gives a package to every further build of this command.
    pub(super) fn add_extra(&mut self, id: &PrefixId, entry: &Entry, sought: &Requirement) {
        let dependency = this_very(&entry.manifest.package);
        if !self.fetching.extras.contains(&dependency) {
            self.fetching.extras.push(dependency);
        }
        if sought.is_built_against() {
            self.fetching.libraries.insert(id.clone());
        }
        self.fetching.settled.insert(sought.clone());
    }

    /// A tool that is in the store, and has what is sought. Only those that say so, or that were
    /// fetched under one of `names`, are probed.
    pub(super) fn kept_tool(
        &mut self,
        sought: &Requirement,
        names: &[&str],
    ) -> Result<Option<Tool>> {
        let reading = self
            .finder
            .plugins
            .registry
            .skeleton(&sought.name)?
            .map_or_else(Reading::default, |skeleton| skeleton.reading());
        let is_likely = |Tool { entry, .. }: &Tool| {
            let is_named = entry
                .origin
                .request
                .as_ref()
                .is_some_and(|request| names.contains(&&*request.name));
            is_named || package_meets(&entry.manifest.package, sought, &reading)
        };
        let mut tools = self.store.tools()?.into_iter().filter(is_likely);
        Ok(tools.find(|tool| self.has_part(&tool.id, &tool.entry, sought)))
    }

    /// Gives whether a kept tool now meets the requirement.
    pub(super) fn reuse_tool(&mut self, sought: &Requirement, names: &[&str]) -> Result<bool> {
        if self.options.links_what_is_fetched {
            return Ok(false);
        }
        let Some(Tool { id, entry }) = self.kept_tool(sought, names)? else {
            return Ok(false);
        };
        let state = self.store.state()?;
        let is_known = self.given.iter().any(|given| given.id == id)
            || state
                .packages
                .all()?
                .iter()
                .any(|installed| installed.id == id);
        if !is_known {
            if self.work.is_in_store()
                && !self.store.use_tool(
                    &id,
                    self.work.lease()?,
                    &state.generation.choices.settings,
                )?
            {
                return Ok(false);
            }
            self.give(Given {
                is_incidental: true,
                ..Given::new(id.clone(), entry.clone())
            });
        }
        self.add_extra(&id, &entry, sought);
        Ok(true)
    }

    /// A fetched compiler has a C library of its own, and sees none of the machine's headers.
    pub(super) fn has_fetched_compiler(&self) -> bool {
        let is_compiler =
            |entry: &Entry| entry.environment.is_some() && entry.manifest.package.has_key("cmd:cc");
        self.given.iter().any(|given| is_compiler(&given.entry))
    }
}
