//! The plugins that repositories offer: finding the one that is wanted, and taking newer revisions.

use super::finder::parse_plugin;
use super::{Finder, Installer};
use crate::disk;
use crate::kit::{self, Addition, Placement};
use crate::model::change::Change;
use crate::model::failure::is_declined;
use crate::model::index::{ListedPlugin, PluginFile};
use crate::model::notice::Notice;
use crate::model::plugin::has_marker;
use crate::plugin::PluginKind;
use crate::plugin::registry::Registry;
use crate::source::Checkout;
use anyhow::{Context, Result};
use foldhash::HashSet;

/// A plugin in some repository's index.
struct Offer<'a> {
    listed: &'a ListedPlugin,
    /// As it is noted beside a plugin that was added from there.
    origin: &'a str,
}

/// Any repository may improve a skeleton. A layer or a source runs builds, so it follows only the
/// repository that it came from.
fn is_newer(registry: &Registry, kind: PluginKind, Offer { listed, origin }: &Offer) -> bool {
    let local = match kind {
        PluginKind::Skeleton => registry.skeleton(&listed.name).ok().flatten(),
        PluginKind::Layer | PluginKind::Source => registry
            .named(kind, &listed.name)
            .filter(|local| kit::source_of(&registry.user, local).as_deref() == Some(origin)),
    };
    local.is_some_and(|local| {
        local.manifest.name == listed.name && local.manifest.revision < listed.revision
    })
}

impl Finder {
    /// Each plugin that is wanted, from the first repository that has one of its name. They are not
    /// in effect yet.
    fn on_offer(
        &mut self,
        kind: PluginKind,
        is_wanted: impl Fn(&Registry, &Offer) -> bool,
    ) -> Result<Vec<Addition>> {
        let client = self.repositories.client.clone();
        let registry = &self.plugins.registry;
        let mut seen = HashSet::default();
        let mut additions = Vec::new();
        for repository in self.repositories.usable()? {
            let origin = format!("repository {}", repository.name);
            for listed in repository.usable.iter().flat_map(|head| head.plugins(kind)) {
                if seen.insert(listed.name.to_ascii_lowercase())
                    && is_wanted(
                        registry,
                        &Offer {
                            listed,
                            origin: &origin,
                        },
                    )
                {
                    let bytes =
                        repository.plugin(&client, &PluginFile::new(kind, &listed.sha256))?;
                    let plugin = parse_plugin(kind, bytes, &listed.name)?;
                    let placement = Placement {
                        all_users: false,
                        origin: origin.clone(),
                        is_vouched_for: true,
                    };
                    additions.push(Addition::prepare(registry, plugin, placement)?);
                }
            }
        }
        Ok(additions)
    }

    /// A repository's skeleton that answers to this name.
    pub fn on_offer_as(&mut self, name: &str) -> Result<Option<Addition>> {
        let key = name.to_ascii_lowercase();
        let answering = self.on_offer(PluginKind::Skeleton, |_, offer| {
            offer.listed.all_names().any(|own| own == key)
        })?;
        Ok(answering.into_iter().next())
    }

    /// Newer revisions of the plugins that are in use here.
    pub fn newer_plugins(&mut self) -> Result<Vec<Addition>> {
        let mut newer = Vec::new();
        for kind in PluginKind::ALL {
            newer.extend(self.on_offer(kind, |registry, offer| is_newer(registry, kind, offer))?);
        }
        Ok(newer)
    }

    /// Whether there is a source of this name, once any that a repository offers is agreed to.
    pub fn has_source(&mut self, name: &str) -> Result<bool> {
        if self.plugins.registry.source(name).is_some() {
            return Ok(true);
        }
        let offered = self
            .on_offer(PluginKind::Source, |_, offer| *offer.listed.name == *name)?
            .pop();
        offered.map_or(Ok(false), |source| self.add_plugin(source).map(|()| true))
    }

    /// Adds the layers on offer that a project requires, that the user names, or whose markers it
    /// has. It can go without the last kind.
    pub fn add_layers_for(&mut self, checkout: &mut Checkout) -> Result<()> {
        checkout.layers_on_offer = self.repositories.layer_names();
        let mut insisted_on: Vec<&str> = checkout.project.required_layers().collect();
        insisted_on.extend(
            checkout
                .origin
                .recipe
                .only_layers
                .iter()
                .map(String::as_str),
        );
        let is_absent =
            |registry: &Registry, name: &str| registry.named(PluginKind::Layer, name).is_none();
        if insisted_on
            .iter()
            .any(|name| is_absent(&self.plugins.registry, name))
        {
            self.repositories.catch_up()?;
        } else if checkout.layers_on_offer.is_empty() {
            return Ok(());
        }
        let names = disk::names_in(&disk::join(&checkout.folder, &checkout.subfolder))?;
        let skipped = &checkout.origin.recipe.skip_layers;
        let offered = self.on_offer(PluginKind::Layer, |registry, Offer { listed, .. }| {
            let is_concerned = insisted_on.contains(&&*listed.name)
                || (checkout.origin.recipe.only_layers.is_empty()
                    && has_marker(&listed.markers, &names));
            is_concerned
                && !skipped.iter().any(|name| *listed.name == **name)
                && is_absent(registry, &listed.name)
        })?;
        for layer in offered {
            let name = layer.plugin.manifest.name.to_string();
            match self.add_plugin(layer) {
                Err(error) if is_declined(&error) && !insisted_on.contains(&&*name) => {
                    self.console
                        .notice(Notice::LayerPassedOver { layer: name, error });
                }
                added => added.with_context(|| format!("cannot use the layer {name}"))?,
            }
        }
        Ok(())
    }
}

fn update_of(addition: &Addition) -> Change {
    let manifest = &addition.plugin.manifest;
    Change::UpdatePlugin {
        kind: manifest.kind().word(),
        name: manifest.name.clone(),
        revision: manifest.revision,
    }
}

impl Installer<'_> {
    pub(super) fn take_plugins(&mut self) -> Result<()> {
        for addition in std::mem::take(&mut self.plugins) {
            let change = update_of(&addition);
            let kind = addition.plugin.kind();
            let name = addition.plugin.manifest.name.to_string();
            match self.finder.add_plugin(addition) {
                Ok(()) => self.outcome.changes.push(change),
                Err(error) if is_declined(&error) => {
                    self.console
                        .notice(Notice::PluginStays { kind, name, error })
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    pub(super) fn preview_plugins(&mut self) -> Result<()> {
        for addition in std::mem::take(&mut self.plugins) {
            addition.preview(&self.finder.plugins, self.console)?;
            self.outcome.changes.push(update_of(&addition));
        }
        Ok(())
    }
}
