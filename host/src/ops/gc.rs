//! `sinew gc`.

use super::App;
use crate::disk;
use crate::model::generation::PrefixId;
use crate::model::input::Damaged;
use crate::store::State;
use anyhow::Result;
use serde::Serialize;
use std::collections::HashSet;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Collected {
    pub dry_run: bool,
    /// How many generations before the current one are kept.
    pub keep: usize,
    pub generations: Vec<u64>,
    pub prefixes: Vec<String>,
    pub bytes: u64,
}

pub fn gc(app: &App, keep: usize) -> Result<Collected> {
    let (transaction, store) = (app.transaction()?, &app.store);
    transaction.state.packages.all()?;
    let (mut kept, mut generations): (Vec<State>, Vec<u64>) = Default::default();
    for number in store.generation_numbers()?.into_iter().rev() {
        match store.state_of(number).and_then(State::whole) {
            Ok(state) if kept.len() <= keep => kept.push(state),
            Err(error) if !error.is::<Damaged>() => return Err(error),
            _ => generations.insert(0, number),
        }
    }
    // Listed before the leases are, so that a prefix which is being made meanwhile is in neither list or in both.
    let mut unused = store.recorded_ids()?;
    let mut used: HashSet<PrefixId> = store.leased();
    for state in &kept {
        used.extend(state.packages.all()?.iter().map(|one| one.id.clone()));
    }
    unused.retain(|id| !used.contains(id));
    let bytes = unused.iter().map(|id| store.size_of(id)).sum();
    if transaction.lock.is_some() {
        generations.iter().try_for_each(|&number| store.remove_generation(number))?;
        // No generation may come back after a power cut to find its files gone.
        store.flush()?;
        store.keep_package_lists(&kept.iter().map(|state| &*state.packages.name).collect::<Vec<_>>())?;
        for id in &unused {
            match store.entry(id) {
                Ok(entry) => store.discard(id, super::layout(&entry, &Default::default()))?,
                Err(error) => app
                    .console
                    .notice(&format!("{id} stays, since sinew cannot tell which files in it are its own: {error:#}")),
            }
        }
        remove_old_logs(app);
    }
    Ok(Collected {
        dry_run: app.manner.dry_run,
        keep,
        generations,
        prefixes: unused.iter().map(PrefixId::to_string).collect(),
        bytes,
    })
}

fn remove_old_logs(app: &App) {
    const MONTH: std::time::Duration = std::time::Duration::from_secs(30 * 24 * 3600);
    for folder in ["logs", "probes"].map(|name| app.places.cache.join(name)) {
        let files = disk::names_in(&folder).unwrap_or_default().into_iter().map(|name| disk::join(&folder, &name));
        let is_old = |file: &std::path::PathBuf| {
            file.metadata()
                .and_then(|found| found.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > MONTH))
        };
        files.filter(is_old).for_each(|file| drop(std::fs::remove_file(file)));
    }
}
