//! Reading and writing generations.

use super::{PackageList, Store};
use crate::disk::{self, Doing, if_present};
use crate::model::generation::Generation;
use crate::model::input::{self, Damaged};
use crate::model::name;
use anyhow::Result;
use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::rc::Rc;

/// A generation with its packages. Generation 0 is the empty store.
#[derive(Clone, Default)]
pub struct State {
    pub generation: Generation,
    pub packages: Rc<PackageList>,
}

impl State {
    /// Fails unless every package's record can be read.
    pub fn whole(self) -> Result<Self> {
        self.packages.all()?;
        Ok(self)
    }
}

fn damaged(what: &str) -> anyhow::Error {
    Damaged(format!("{what}; `sinew repair` returns to the last sound generation")).into()
}

impl Store {
    fn generation_file(&self, number: u64) -> PathBuf {
        self.home.join(format!("generations/{number}.json"))
    }

    fn list_file(&self, name: &str) -> PathBuf {
        self.home.join(format!("package-lists/{name}.jsonl"))
    }

    /// Oldest first.
    pub fn generation_numbers(&self) -> Result<Vec<u64>> {
        let names = disk::names_in(&self.home.join("generations"))?;
        let mut numbers: Vec<u64> = names.iter().filter_map(|name| name.strip_suffix(".json")?.parse().ok()).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn current_number(&self) -> Result<u64> {
        let link = self.home.join("current/generation");
        match if_present(fs::read_link(&link)).doing("read", &link)?.and_then(|target| target.to_str()?.parse().ok()) {
            Some(number) => Ok(number),
            None if self.generation_numbers()?.is_empty() => Ok(0),
            None => Err(damaged(&format!("{} is missing or damaged", link.display()))),
        }
    }

    pub fn generation(&self, number: u64) -> Result<Generation> {
        if number == 0 {
            return Ok(Generation::default());
        }
        let file = self.generation_file(number);
        let what = format!("generation {number} ({})", file.display());
        let bytes =
            if_present(fs::read(&file)).doing("read", &file)?.ok_or_else(|| damaged(&format!("{what} is missing")))?;
        let with_advice =
            |error: anyhow::Error| error.downcast().map_or_else(|other| other, |Damaged(cause)| damaged(&cause));
        let generation: Generation = input::from_record(&bytes, &what).map_err(with_advice)?;
        let is_sound = generation.number == number && generation.packages.as_deref().is_none_or(name::is_word);
        if is_sound { Ok(generation) } else { Err(damaged(&format!("{what} is damaged"))) }
    }

    pub fn state_of(&self, number: u64) -> Result<State> {
        let generation = self.generation(number)?;
        let Some(name) = generation.packages.clone() else { return Ok(State { generation, ..State::default() }) };
        let file = self.list_file(&name);
        let text = if_present(fs::read(&file)).doing("read", &file)?.filter(|text| text.ends_with(b"}\n"));
        let text = text.ok_or_else(|| damaged(&format!("{} is missing or damaged", file.display())))?;
        Ok(State { generation, packages: PackageList::stored(name, text).into() })
    }

    /// Needs no lock: a generation is whole before it becomes current, and never changes.
    pub fn state(&self) -> Result<State> {
        loop {
            let number = self.current_number()?;
            match self.state_of(number) {
                Err(_) if self.current_number()? != number => {}
                state => return state,
            }
        }
    }

    /// Nothing refers to these files until the switch, so they need no temporary names.
    pub(super) fn write_state(&self, State { generation, packages }: &State, current: &State) -> Result<()> {
        if !packages.name.is_empty() && packages.name != current.packages.name {
            let file = self.list_file(&packages.name);
            if fs::read(&file).ok().as_ref() != Some(&packages.text) {
                disk::write_whole(&file, &packages.text, 0o644)?;
            }
            self.wrote_file(&file);
        }
        let file = self.generation_file(generation.number);
        disk::remove_file(&file)?;
        disk::create_file(&file, 0o644)?
            .write_all(&[serde_json::to_vec_pretty(generation)?, b"\n".into()].concat())
            .doing("write", &file)?;
        self.wrote_file(&file);
        Ok(())
    }

    pub fn remove_generation(&self, number: u64) -> Result<()> {
        let file = self.generation_file(number);
        self.wrote_name(&file);
        disk::remove_file(&file)
    }

    /// Removes the package lists that are not named.
    pub fn keep_package_lists(&self, names: &[&str]) -> Result<()> {
        let folder = self.home.join("package-lists");
        let mut unused =
            disk::names_in(&folder)?.into_iter().filter(|file| !names.contains(&file.trim_end_matches(".jsonl")));
        unused.try_for_each(|file| disk::remove_file(&folder.join(file)))
    }
}
