//! The component file: its embedded manifest, and the version of the interface that it was built
//! for.

use crate::model::error::{bad_input, ensure_input};
use anyhow::{Result, bail};
use semver::Version;
use wasmparser::{BinaryReader, ComponentImportSectionReader};

const MANIFEST_SECTION: &str = "sinew-manifest";
const HEADER_SIZE: usize = 8;
const CUSTOM_SECTION: u8 = 0;
const IMPORT_SECTION: u8 = 10;

/// The version of the WIT package that this host implements.
pub const INTERFACE: Version = Version::new(1, 1, 0);

pub fn is_wasm(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\0asm")
}

/// The id and content of each outermost section.
fn sections(bytes: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let mut reader = BinaryReader::new(bytes.get(HEADER_SIZE..).unwrap_or_default(), 0);
    std::iter::from_fn(move || {
        let id = reader.read_u8().ok()?;
        let size = reader.read_var_u32().ok()?;
        Some((id, reader.read_bytes(size as usize).ok()?))
    })
}

pub fn manifest_in<'a>(bytes: &'a [u8], file: &str) -> Result<&'a [u8]> {
    let named = sections(bytes)
        .filter(|(id, _)| *id == CUSTOM_SECTION)
        .filter_map(|(_, content)| {
            let mut reader = BinaryReader::new(content, 0);
            (reader.read_string().ok()? == MANIFEST_SECTION)
                .then(|| &content[reader.current_position()..])
        });
    named.last().ok_or_else(|| {
        bad_input!(
            "{file} is cut short, or has no manifest; `sinew plugin build DIR --component \
             {file}` embeds DIR's plugin.toml"
        )
    })
}

/// A component with the manifest added. A core module is made into a component first.
pub fn assemble(wasm: &[u8], manifest: &[u8]) -> Result<Vec<u8>> {
    ensure_input!(is_wasm(wasm), "that is not a WebAssembly file");
    let mut bytes = if wasmparser::Parser::is_component(wasm) {
        wasm.to_vec()
    } else {
        wit_component::ComponentEncoder::default()
            .module(wasm)?
            .validate(true)
            .encode()?
    };
    let content = [
        &[MANIFEST_SECTION.len() as u8],
        MANIFEST_SECTION.as_bytes(),
        manifest,
    ]
    .concat();
    // The size, as LEB128 in its five-byte form.
    let size = (0..5).map(|group| {
        (content.len() >> (7 * group)) as u8 & 0x7F | if group < 4 { 0x80 } else { 0 }
    });
    bytes.extend([CUSTOM_SECTION].into_iter().chain(size));
    bytes.extend(&content);
    Ok(bytes)
}

fn imports(bytes: &[u8]) -> impl Iterator<Item = &str> {
    let sections = sections(bytes).filter(|(id, _)| *id == IMPORT_SECTION);
    let readers = sections.filter_map(|(_, content)| {
        ComponentImportSectionReader::new(BinaryReader::new(content, 0)).ok()
    });
    readers
        .flat_map(|reader| reader.into_iter().map_while(Result::ok))
        .map(|import| import.name.name)
}

/// Says which side to upgrade.
pub fn check_interface(bytes: &[u8]) -> Result<()> {
    let versions = imports(bytes).filter_map(|name| {
        name.strip_prefix("sinew:plugin/")?
            .split_once('@')?
            .1
            .parse()
            .ok()
    });
    for built_for in versions.collect::<Vec<Version>>() {
        let mismatch =
            format!("it was built for sinew:plugin {built_for}, and this sinew has {INTERFACE}");
        if (built_for.major, built_for.minor) > (INTERFACE.major, INTERFACE.minor) {
            bail!("{mismatch}; upgrade sinew");
        } else if built_for.major < INTERFACE.major {
            bail!("{mismatch}; upgrade the plugin, or rebuild it with `sinew plugin build`");
        }
    }
    Ok(())
}
