//! Reading and writing generations.

use super::package_list::name_of;
use super::{PackageList, Store};
use crate::disk::{self, if_present};
use crate::model::error::Damaged;
use crate::model::generation::{Generation, Installed};
use crate::model::input;
use crate::model::name;
use crate::model::notice::AsideReason;
use anyhow::Result;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// A generation with its packages. Generation 0 is the empty store.
#[derive(Clone, Default)]
pub struct State {
    pub generation: Generation,
    pub packages: Rc<PackageList>,
}

impl State {
    /// The packages, and the earlier builds that are kept for them.
    pub fn with_retained(&self) -> Result<impl Iterator<Item = &Installed>> {
        Ok(self
            .packages
            .all()?
            .iter()
            .chain(self.generation.unlisted()))
    }

    /// Fails unless every package's record can be read.
    pub fn whole(self) -> Result<Self> {
        self.packages.all()?;
        Ok(self)
    }
}

/// `None` if no file is there.
pub(super) fn read_record(file: &Path) -> Result<Option<Vec<u8>>> {
    match fs_err::read(file) {
        Err(error) if error.kind() == std::io::ErrorKind::IsADirectory => Ok(None),
        other => Ok(if_present(other)?),
    }
}

fn damaged(what: &str) -> anyhow::Error {
    Damaged(format!(
        "{what}; `sinew repair` returns to the last sound generation"
    ))
    .into()
}

/// The generation that a tree says it is at.
fn number_in(link: &Path) -> Result<Option<u64>> {
    let target = match fs_err::read_link(link) {
        // It is not a link, or the way to it is a loop.
        Err(error)
            if error.kind() != std::io::ErrorKind::PermissionDenied && !link.is_symlink() =>
        {
            None
        }
        other => if_present(other)?,
    };
    Ok(target
        .and_then(|target| target.to_str()?.parse::<u32>().ok())
        .map(u64::from))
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
        let number_of = |name: &String| {
            let number: u32 = name.strip_suffix(".json")?.parse().ok()?;
            (number > 0 && *name == format!("{number}.json")).then_some(u64::from(number))
        };
        let mut numbers: Vec<u64> = names.iter().filter_map(number_of).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn current_number(&self) -> Result<u64> {
        let link = self.home.join("current/generation");
        if let Some(number) = number_in(&link)? {
            return Ok(number);
        }
        let has_been_used = !self.generation_numbers()?.is_empty()
            || self
                .trees()
                .iter()
                .any(|tree| matches!(number_in(&tree.join("generation")), Ok(Some(1..))));
        if has_been_used {
            return Err(damaged(&format!(
                "{} is missing or damaged",
                link.display()
            )));
        }
        Ok(0)
    }

    /// The number for the generation after `current`. No file that is there is written over,
    /// whoever made it.
    pub fn next_number(&self, current: u64) -> u64 {
        (current + 1..)
            .find(|&number| !disk::is_taken(&self.generation_file(number)))
            .unwrap_or(current)
    }

    pub fn generation(&self, number: u64) -> Result<Generation> {
        if number == 0 {
            return Ok(Generation::default());
        }
        let file = self.generation_file(number);
        let what = format!("generation {number} ({})", file.display());
        let bytes = read_record(&file)?.ok_or_else(|| damaged(&format!("{what} is missing")))?;
        let with_advice = |error: anyhow::Error| {
            error
                .downcast()
                .map_or_else(|other| other, |Damaged(cause)| damaged(&cause))
        };
        let generation: Generation = input::from_record(&bytes, &what).map_err(with_advice)?;
        let is_sound =
            generation.number == number && generation.packages.as_deref().is_none_or(name::is_word);
        if is_sound {
            Ok(generation)
        } else {
            Err(damaged(&format!("{what} is damaged")))
        }
    }

    pub fn state_of(&self, number: u64) -> Result<State> {
        let generation = self.generation(number)?;
        let Some(name) = generation.packages.clone() else {
            return Ok(State {
                generation,
                ..State::default()
            });
        };
        let file = self.list_file(&name);
        let text = read_record(&file)?.filter(|text| text.ends_with(b"}\n"));
        let text =
            text.ok_or_else(|| damaged(&format!("{} is missing or damaged", file.display())))?;
        Ok(State {
            generation,
            packages: PackageList::stored(name, text).into(),
        })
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
    pub(super) fn write_state(
        &mut self,
        State {
            generation,
            packages,
        }: &State,
        current: &State,
    ) -> Result<()> {
        if !packages.name.is_empty() && packages.name != current.packages.name {
            let file = self.list_file(&packages.name);
            if fs::read(&file).ok().as_ref() != Some(&packages.text) {
                if disk::is_taken(&file) {
                    self.set_aside(&file, AsideReason::Damaged)?;
                }
                disk::write_whole(&file, &packages.text, 0o644)?;
            }
            self.wrote_file(&file);
        }
        let file = self.generation_file(generation.number);
        disk::create_file(&file, 0o644)?
            .write_all(&[serde_json::to_vec_pretty(generation)?, b"\n".into()].concat())?;
        self.wrote_file(&file);
        Ok(())
    }

    pub fn remove_generation(&mut self, number: u64) -> Result<()> {
        let file = self.generation_file(number);
        self.wrote_name(&file);
        disk::remove_file(&file)
    }

    /// The generations whose records cannot be read, although no later sinew wrote them.
    pub fn damaged_generations(&self) -> Result<Vec<u64>> {
        let mut damaged = Vec::new();
        for number in self.generation_numbers()? {
            match self
                .state_of(number)
                .and_then(|state| state.packages.check())
            {
                Ok(()) => {}
                Err(error) if error.is::<Damaged>() => damaged.push(number),
                Err(error) => return Err(error),
            }
        }
        Ok(damaged)
    }

    /// A record that cannot be read is not known to be sinew's, and so is not deleted.
    pub fn set_generation_aside(&mut self, number: u64) -> Result<()> {
        self.set_aside(
            &self.generation_file(number),
            AsideReason::UnreadableGeneration(number),
        )
    }

    /// Removes the package lists that are not named. A file is known to be one by being named after
    /// its own hash.
    pub fn keep_package_lists(&self, kept: &[&str]) -> Result<()> {
        for file in disk::names_in(&self.home.join("package-lists"))? {
            let Some(name) = file
                .strip_suffix(".jsonl")
                .filter(|name| !kept.contains(name))
            else {
                continue;
            };
            let file = self.list_file(name);
            if !file.is_symlink() && read_record(&file)?.is_some_and(|text| name_of(&text) == name)
            {
                self.remove_claims(name)?;
                disk::remove_file(&file)?;
            }
        }
        Ok(())
    }
}
