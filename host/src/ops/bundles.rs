//! The skeletons that packages bring.

use super::App;
use super::skeletons::{by_name, parse_skeleton};
use crate::disk;
use crate::plugin::{Plugin, registry};
use crate::repo::key::Trusted;
use crate::repo::package_file::PackageFile;
use crate::repo::repository::Repository;
use anyhow::Result;
use foldhash::{HashMap, HashSet};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

/// The skeletons that come with packages. One is kept in the store, under its hash, once its grants are agreed to.
#[derive(Default)]
pub struct Bundles {
    by_hash: RefCell<HashMap<String, Arc<Plugin>>>,
    by_name: RefCell<HashMap<smol_str::SmolStr, Option<Arc<Plugin>>>>,
    agreed: RefCell<HashSet<String>>,
}

fn kept_file(app: &App, hash: &str) -> PathBuf {
    app.places.home.join("skeletons").join(hash)
}

/// The skeleton here of the same root name, if it is at least as new.
fn local_equal(app: &App, skeleton: &Plugin) -> Result<Option<Arc<Plugin>>> {
    let is_equal = |local: &Arc<Plugin>| {
        local.manifest.name == skeleton.manifest.name && local.manifest.revision >= skeleton.manifest.revision
    };
    Ok(app.registry.skeleton(&skeleton.manifest.name)?.filter(is_equal))
}

fn grants_text(skeleton: &Plugin) -> String {
    let sentences: String =
        skeleton.manifest.grants_in_words().iter().map(|sentence| format!("  - {sentence}\n")).collect();
    if sentences.is_empty() {
        sentences
    } else {
        format!("The skeleton {}, which comes with it, may:\n{sentences}", skeleton.manifest.name)
    }
}

impl Bundles {
    fn is_agreed(&self, app: &App, skeleton: &Plugin) -> bool {
        skeleton.manifest.grants_in_words().is_empty()
            || self.agreed.borrow().contains(&skeleton.sha256)
            || kept_file(app, &skeleton.sha256).exists()
    }

    /// Takes in a package's skeletons. With `trusted`, its key must be among those. One question covers both.
    pub fn take(&self, app: &App, package: &PackageFile, trusted: Option<&Trusted>) -> Result<()> {
        let (identity, key) = (&package.manifest.package, &package.key);
        let (mut in_use, mut grants) = (Vec::new(), String::new());
        for (name, hash) in &package.manifest.skeletons {
            let skeleton = Arc::new(parse_skeleton(package.skeletons[hash].clone(), name)?);
            self.by_hash.borrow_mut().insert(hash.clone(), skeleton.clone());
            if local_equal(app, &skeleton)?.is_none() {
                grants.extend((!self.is_agreed(app, &skeleton)).then(|| grants_text(&skeleton)));
                in_use.push(skeleton);
            }
        }
        let stranger = trusted.filter(|trusted| !trusted.has(key));
        let about_key = format!(
            "{identity} is signed by publisher {}, whose key you do not trust yet:\n  {}\n",
            identity.publisher,
            key.text()
        );
        match (stranger, grants.is_empty()) {
            (None, true) => {}
            (Some(_), _) if app.manner.dry_run && !app.manner.yes => {
                app.console.notice(format!("{about_key}{grants}").trim_end())
            }
            (Some(_), _) => app.consent(&format!("{about_key}{grants}"), "trust this key from now on")?,
            (None, false) => app.consent(&format!("{identity} brings its own probes.\n{grants}"), "grant that")?,
        }
        if app.manner.dry_run {
            self.agreed.borrow_mut().extend(
                in_use.iter().filter(|_| app.manner.yes || stranger.is_none()).map(|skeleton| skeleton.sha256.clone()),
            );
            return Ok(());
        }
        stranger.map(|trusted| trusted.add(key)).transpose()?;
        in_use.iter().try_for_each(|skeleton| disk::write_durably(&kept_file(app, &skeleton.sha256), &skeleton.bytes))
    }

    /// `None` for one that was not kept, because there was a skeleton here to serve in its place.
    fn bundled(&self, app: &App, name: &str, hash: &str) -> Result<Option<Arc<Plugin>>> {
        if let Some(known) = self.by_hash.borrow().get(hash) {
            return Ok(Some(known.clone()));
        }
        let local = app.registry.skeleton(name)?;
        let kept = registry::read_plugin(&kept_file(app, hash)).ok().filter(|kept| kept.sha256 == hash);
        let from_repository = || {
            Repository::all(&app.places)
                .ok()?
                .iter()
                .find_map(|repository| parse_skeleton(repository.skeleton(hash).ok()?, name).ok())
        };
        let is_here = local.is_some_and(|local| *local.manifest.name == *name);
        let skeleton = kept.or_else(|| (!is_here).then(from_repository)?).map(Arc::new);
        self.by_hash.borrow_mut().extend(skeleton.clone().map(|skeleton| (hash.into(), skeleton)));
        Ok(skeleton)
    }

    /// The skeleton for a name in the requirements of a package that brought `bundled`.
    pub fn skeleton(&self, app: &App, name: &str, bundled: &BTreeMap<String, String>) -> Result<Option<Arc<Plugin>>> {
        let key = crate::model::name::skeleton_key(name);
        for (root, hash) in bundled {
            let Some(skeleton) = self
                .bundled(app, root, hash)?
                .filter(|skeleton| skeleton.manifest.names().iter().any(|own| *own == key))
            else {
                continue;
            };
            if let Some(local) = local_equal(app, &skeleton)? {
                return Ok(Some(local));
            }
            if !self.is_agreed(app, &skeleton) {
                app.consent(&format!("A package needs {name}.\n{}", grants_text(&skeleton)), "grant that")?;
                self.agreed.borrow_mut().insert(hash.clone());
            }
            return Ok(Some(skeleton));
        }
        if let Some(known) = self.by_name.borrow().get(&*key) {
            return Ok(known.clone());
        }
        let skeleton = by_name(app, name)?;
        self.by_name.borrow_mut().insert(key.into(), skeleton.clone());
        Ok(skeleton)
    }
}
