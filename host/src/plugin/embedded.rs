//! The files that the build script puts into the binary.

pub struct Embedded {
    pub name: &'static str,
    pub sha256: &'static str,
    pub bytes: &'static [u8],
}

/// A place in one of the build script's long texts.
struct Span {
    start: u32,
    end: u32,
}

impl Span {
    fn within(&self, text: &'static str) -> &'static str {
        &text[self.start as usize..self.end as usize]
    }
}

pub struct Skeleton {
    sha256: Span,
    json: Span,
    toml: Span,
}

impl Skeleton {
    pub fn sha256(&self) -> &'static str {
        self.sha256.within(MANIFESTS)
    }

    /// The same as the TOML, and several times quicker to read.
    pub fn json(&self) -> &'static str {
        self.json.within(MANIFESTS)
    }

    pub fn toml(&self) -> &'static [u8] {
        // As bytes, since slicing text would read it to check the ends.
        &SOURCES.as_bytes()[self.toml.start as usize..self.toml.end as usize]
    }
}

/// A name that a skeleton answers to.
pub struct SkeletonName {
    name: Span,
    number: u32,
}

impl SkeletonName {
    pub fn name(&self) -> &'static str {
        self.name.within(NAMES)
    }

    pub fn skeleton(&self) -> &'static Skeleton {
        &SKELETONS[self.number as usize]
    }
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
        let top = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/skeletons");
        for skeleton in SKELETONS {
            let from_json: PluginManifest = serde_json::from_str(skeleton.json()).unwrap();
            let file = format!("{top}/{}.toml", from_json.name.trim_start_matches('@'));
            assert_eq!(std::fs::read(&file).unwrap(), skeleton.toml());
            assert_eq!(
                skeleton.sha256(),
                crate::model::text::sha256(skeleton.toml())
            );
            let manifest = PluginManifest::parse(skeleton.toml(), &file).unwrap();
            manifest.check_thoroughly(&file).unwrap();
            assert_eq!(format!("{from_json:?}"), format!("{manifest:?}"));
            let indexed: Vec<&str> = SKELETON_NAMES
                .iter()
                .filter(|row| std::ptr::eq(row.skeleton(), skeleton))
                .map(SkeletonName::name)
                .collect();
            assert_eq!(indexed, manifest.names());
        }
    }
}
