//! What an ELF file says about itself. It is read the way that the loader reads it, through its
//! program headers.

use crate::model::package::Linking;
use object::elf;
use object::read::elf::{Dyn, FileHeader, ProgramHeader, SectionHeader};
use object::{Endianness, ReadRef};

/// What two files must share to be loaded into one process.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ElfTarget {
    pub machine: u16,
    is_64: bool,
}

#[derive(Clone, Debug)]
pub struct Elf {
    pub target: ElfTarget,
    pub is_shared_object: bool,
    has_entry_point: bool,
    pub interpreter: Option<String>,
    pub soname: Option<String>,
    pub needed: Vec<String>,
    /// `DT_RPATH`, which also serves the libraries that it loads. Empty if there is a `DT_RUNPATH`.
    pub rpath: Vec<String>,
    pub runpath: Vec<String>,
    pub defined_versions: Vec<String>,
    /// A library, and a symbol version that it must define.
    pub needed_versions: Vec<(String, String)>,
}

const TARGETS: [(&str, u16, bool, &str); 8] = [
    ("x86_64", elf::EM_X86_64, true, "x86_64-linux-gnu"),
    ("x86", elf::EM_386, false, "i386-linux-gnu"),
    ("aarch64", elf::EM_AARCH64, true, "aarch64-linux-gnu"),
    ("arm", elf::EM_ARM, false, "arm-linux-gnueabihf"),
    ("riscv64", elf::EM_RISCV, true, "riscv64-linux-gnu"),
    ("powerpc64", elf::EM_PPC64, true, "powerpc64le-linux-gnu"),
    ("s390x", elf::EM_S390, true, "s390x-linux-gnu"),
    (
        "loongarch64",
        elf::EM_LOONGARCH,
        true,
        "loongarch64-linux-gnu",
    ),
];

impl ElfTarget {
    pub fn native() -> Self {
        let machine = TARGETS
            .iter()
            .find(|row| row.0 == std::env::consts::ARCH)
            .map_or(elf::EM_NONE, |row| row.1);
        Self {
            machine,
            is_64: cfg!(target_pointer_width = "64"),
        }
    }

    fn row(self) -> Option<&'static (&'static str, u16, bool, &'static str)> {
        TARGETS
            .iter()
            .find(|row| (row.1, row.2) == (self.machine, self.is_64))
    }

    pub fn is_known(self) -> bool {
        self.row().is_some()
    }

    pub fn arch(self) -> &'static str {
        self.row().map_or("another architecture", |row| row.0)
    }

    /// Debian's name for the folders of this target.
    pub fn multiarch(self) -> &'static str {
        self.row().map_or("unknown", |row| row.3)
    }
}

impl Elf {
    /// What stands for a package's files when only their record is checked.
    pub fn needing(linking: &Linking) -> Self {
        let versions = linking.symbol_versions.iter();
        let pairs =
            versions.flat_map(|(soname, all)| all.iter().map(|one| (soname.clone(), one.clone())));
        Self {
            target: ElfTarget::native(),
            is_shared_object: true,
            has_entry_point: false,
            interpreter: linking.loaders.first().cloned(),
            soname: None,
            needed: linking.symbol_versions.keys().cloned().collect(),
            rpath: Vec::new(),
            runpath: Vec::new(),
            defined_versions: Vec::new(),
            needed_versions: pairs.collect(),
        }
    }

    pub fn parse(data: &[u8]) -> Option<Self> {
        match data.get(4)? {
            &elf::ELFCLASS64 => parse::<elf::FileHeader64<Endianness>>(data),
            _ => parse::<elf::FileHeader32<Endianness>>(data),
        }
    }

    pub fn read(path: &std::path::Path) -> Option<Self> {
        use std::io::Read;
        let mut file = crate::disk::open_quietly(path).ok()?;
        let mut magic = [0; 4];
        file.read_exact(&mut magic)
            .ok()
            .filter(|()| magic == elf::ELFMAG)?;
        Self::parse(&crate::disk::map(&file).ok()?)
    }

    /// Whether it is a program, and not a library, a plugin or an object file.
    pub fn is_program(&self) -> bool {
        self.has_entry_point
            && self.soname.is_none()
            && (self.interpreter.is_some() || self.needed.is_empty())
    }

    pub fn run_paths(&self) -> impl Iterator<Item = &String> {
        self.rpath.iter().chain(&self.runpath)
    }
}

/// The parts of a file that are loaded when it runs. Debugging information, which names every
/// header's folder, is not.
pub fn loaded_parts(data: &[u8]) -> Vec<&[u8]> {
    fn segments<H: FileHeader<Endian = Endianness>>(data: &[u8]) -> Option<Vec<&[u8]>> {
        let header = H::parse(data).ok()?;
        let endian = header.endian().ok()?;
        let loaded = header
            .program_headers(endian, data)
            .ok()?
            .iter()
            .filter(|segment| segment.p_type(endian) == elf::PT_LOAD);
        loaded
            .map(|segment| segment.data(endian, data).ok())
            .collect()
    }
    let parts = segments::<elf::FileHeader64<Endianness>>(data)
        .or_else(|| segments::<elf::FileHeader32<Endianness>>(data));
    parts
        .filter(|parts| !parts.is_empty())
        .unwrap_or_else(|| vec![data])
}

pub fn section<'d>(data: &'d [u8], name: &str) -> Option<&'d [u8]> {
    let header = elf::FileHeader64::<Endianness>::parse(data).ok()?;
    let endian = header.endian().ok()?;
    let (_, section) = header
        .sections(endian, data)
        .ok()?
        .section_by_name(endian, name.as_bytes())?;
    section.data(endian, data).ok()
}

/// The offsets of a chain of records, each of which says how far away the next is.
fn chain(start: Option<u64>, next: impl Fn(u64) -> Option<u32>) -> impl Iterator<Item = u64> {
    std::iter::successors(start, move |&at| {
        at.checked_add(next(at).filter(|&step| step != 0)?.into())
    })
    .take(1024)
}

fn parse<H: FileHeader<Endian = Endianness>>(data: &[u8]) -> Option<Elf> {
    let header = H::parse(data).ok()?;
    let endian = header.endian().ok()?;
    let segments = header.program_headers(endian, data).ok()?;
    let loaded = || {
        segments
            .iter()
            .filter(|segment| segment.p_type(endian) == elf::PT_LOAD)
    };
    if loaded().any(|segment| segment.data(endian, data).is_err()) {
        return None;
    }
    let dynamic = segments
        .iter()
        .find_map(|segment| segment.dynamic(endian, data).ok()?)
        .unwrap_or_default();
    let entries = dynamic
        .iter()
        .map(|entry| (entry.d_tag(endian).into(), entry.d_val(endian).into()));
    let entries: Vec<(i64, u64)> = entries.take_while(|&(tag, _)| tag != 0).collect();
    let values = |wanted: i64| {
        entries
            .iter()
            .filter(move |(tag, _)| *tag == wanted)
            .map(|&(_, value)| value)
    };
    let offset_of = |tag| {
        let address = values(tag).next()?;
        loaded().find_map(|segment| {
            let (start, size) = segment.file_range(endian);
            start.checked_add(
                address
                    .checked_sub(segment.p_vaddr(endian).into())
                    .filter(|&within| within < size)?,
            )
        })
    };
    let table = offset_of(elf::DT_STRTAB);
    let string = |at: u64| {
        let bytes = data
            .read_bytes_at_until(table?.checked_add(at)?..data.len() as u64, 0)
            .ok()?;
        Some(String::from_utf8_lossy(bytes).into_owned())
    };
    let strings = |tag| values(tag).filter_map(string).collect::<Vec<_>>();
    let folders = |tag| {
        strings(tag)
            .iter()
            .flat_map(|list| list.split(':'))
            .map(str::to_owned)
            .collect::<Vec<_>>()
    };

    let definition = |at| data.read_at::<elf::Verdef<Endianness>>(at).ok();
    let defined = chain(offset_of(elf::DT_VERDEF), |at| {
        Some(definition(at)?.vd_next.get(endian))
    })
    .filter_map(|at| {
        let name = data
            .read_at::<elf::Verdaux<Endianness>>(at + u64::from(definition(at)?.vd_aux.get(endian)))
            .ok()?;
        string(name.vda_name.get(endian).into())
    });
    let need = |at| data.read_at::<elf::Verneed<Endianness>>(at).ok();
    let item = |at| data.read_at::<elf::Vernaux<Endianness>>(at).ok();
    let mut needed_versions = Vec::new();
    for at in chain(offset_of(elf::DT_VERNEED), |at| {
        Some(need(at)?.vn_next.get(endian))
    }) {
        let need = need(at)?;
        let items = chain(Some(at + u64::from(need.vn_aux.get(endian))), |at| {
            Some(item(at)?.vna_next.get(endian))
        });
        for item in items
            .filter_map(item)
            .filter(|item| item.vna_flags.get(endian) & elf::VER_FLG_WEAK == 0)
        {
            needed_versions.extend(
                string(need.vn_file.get(endian).into())
                    .zip(string(item.vna_name.get(endian).into())),
            );
        }
    }
    let interpreter = segments
        .iter()
        .find_map(|segment| segment.interpreter(endian, data).ok()?);
    let runpath = folders(elf::DT_RUNPATH);
    Some(Elf {
        target: ElfTarget {
            machine: header.e_machine(endian),
            is_64: header.is_class_64(),
        },
        is_shared_object: header.e_type(endian) == elf::ET_DYN,
        has_entry_point: header.e_entry(endian).into() != 0,
        interpreter: interpreter.map(|path| String::from_utf8_lossy(path).into_owned()),
        soname: strings(elf::DT_SONAME).pop(),
        needed: strings(elf::DT_NEEDED),
        rpath: if runpath.is_empty() {
            folders(elf::DT_RPATH)
        } else {
            Vec::new()
        },
        runpath,
        defined_versions: defined.collect(),
        needed_versions,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_this_program_and_survives_damaged_copies() {
        let whole = std::fs::read("/bin/sh").unwrap();
        assert_eq!(Elf::parse(&whole).unwrap().target, ElfTarget::native());
        crate::fuzz::mutations_of(&[&whole[..whole.len().min(200_000)]], |bytes| {
            drop(Elf::parse(bytes))
        });
    }
}
