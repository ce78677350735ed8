//! The files that the build script puts into the binary.

pub struct Embedded {
    pub name: &'static str,
    pub sha256: &'static str,
    pub bytes: &'static [u8],
}

include!(concat!(env!("OUT_DIR"), "/embedded.rs"));

pub const SDK_MANIFEST: &[u8] = include_bytes!("../../assets/sdk-manifest.toml");
pub const INTERPRETER: &str = "declarative.wasm";

pub const LOG_READER: &str = "logs.wasm";

/// Native code that `host/release` has added to this program's file, as a section of its own.
pub fn compiled(name: &str) -> Option<&'static [u8]> {
    static OWN_FILE: std::sync::LazyLock<Option<memmap2::Mmap>> = std::sync::LazyLock::new(|| {
        crate::disk::map(&std::fs::File::open("/proc/self/exe").ok()?).ok()
    });
    crate::machine::elf::section(OWN_FILE.as_ref()?, &format!(".sinew.{name}"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::plugin::PluginManifest;

    #[test]
    fn every_skeleton_is_valid_and_indexed_under_exactly_its_names() {
        assert!(SKELETONS.len() >= 250);
        for (number, file) in SKELETONS.iter().enumerate() {
            let manifest = PluginManifest::parse(file.bytes, file.name).unwrap();
            manifest.check_thoroughly(file.name).unwrap();
            let from_json: PluginManifest =
                serde_json::from_str(SKELETONS_AS_JSON[number]).unwrap();
            assert_eq!(format!("{from_json:?}"), format!("{manifest:?}"));
            assert_eq!(format!("{}.toml", manifest.name), format!("@{}", file.name));
            let indexed: Vec<&str> = SKELETON_NAMES
                .iter()
                .filter(|row| row.1 == number)
                .map(|row| row.0)
                .collect();
            assert_eq!(indexed, manifest.names());
        }
    }
}
