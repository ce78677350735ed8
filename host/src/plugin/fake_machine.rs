//! The made-up tree that a plugin's test case describes.

use crate::disk;
use crate::machine::Program;
use crate::machine::elf::ElfTarget;
use crate::model::action::file_name;
use crate::model::input::List;
use crate::sandbox::run::Output;
use anyhow::Result;
use object::elf;
use serde::Deserialize;
use std::path::{Path, PathBuf};

/// What a program answers.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct CannedRun {
    pub path: String,
    /// Left out, it answers the same to any arguments.
    args: Option<List<String>>,
    stdout: String,
    stderr: String,
    exit_code: i32,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct FakeLibrary {
    path: String,
    soname: Option<String>,
    /// Text to embed.
    strings: List<String>,
}

impl CannedRun {
    pub fn answer(&self, program: &Program, args: &[String]) -> Option<Output> {
        let is_asked = [&program.path, &program.real_path].contains(&&self.path)
            && self.args.as_ref().is_none_or(|own| **own == *args);
        is_asked.then(|| Output {
            exit_code: self.exit_code,
            stdout: self.stdout.clone(),
            stderr: self.stderr.clone(),
        })
    }
}

/// Where a case's path is in its tree.
pub fn place(top: &Path, path: &str) -> Result<PathBuf> {
    disk::place_within(top, path.trim_start_matches('/'))
}

impl FakeLibrary {
    pub fn write(&self, top: &Path) -> Result<()> {
        let soname = self.soname.as_deref().unwrap_or(file_name(&self.path));
        disk::write_whole(
            &place(top, &self.path)?,
            &shared_object(soname, &self.strings),
            0o644,
        )
    }
}

/// The least that is a 64-bit shared library: a header, one loaded segment, and a dynamic section
/// with a soname.
fn shared_object(soname: &str, strings: &[String]) -> Vec<u8> {
    const DYNAMIC: u64 = 64 + 2 * 56;
    const TABLE: u64 = DYNAMIC + 3 * 16;
    let table = format!("\0{soname}\0{}\0", strings.join("\0"));
    let words = |words: &[u64]| {
        words
            .iter()
            .flat_map(|word| word.to_le_bytes())
            .collect::<Vec<_>>()
    };
    let halves = |halves: &[u16]| {
        halves
            .iter()
            .flat_map(|half| half.to_le_bytes())
            .collect::<Vec<_>>()
    };
    let segment =
        |kind: u32, start, size| words(&[kind.into(), start, start, start, size, size, 8]);
    [
        b"\x7fELF\x02\x01\x01\0\0\0\0\0\0\0\0\0".to_vec(),
        halves(&[elf::ET_DYN, ElfTarget::native().machine, 1, 0]),
        words(&[0, 64, 0]),
        halves(&[0, 0, 64, 56, 2, 0, 0, 0]),
        segment(elf::PT_LOAD, 0, TABLE + table.len() as u64),
        segment(elf::PT_DYNAMIC, DYNAMIC, TABLE - DYNAMIC),
        words(&[elf::DT_STRTAB as u64, TABLE, elf::DT_SONAME as u64, 1, 0, 0]),
        table.into_bytes(),
    ]
    .concat()
}
