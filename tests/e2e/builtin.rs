//! The built-in plugins: that they are fresh, and that they pass their own cases.

use crate::support::{World, checkout, snapshot};
use sha2::{Digest, Sha256};

#[test]
fn the_committed_components_are_built_from_the_present_sources() {
    let trees = [
        "plugins/common",
        "plugins/layers",
        "plugins/probes",
        "plugins/sources",
        "sdk/src",
        "wit",
    ];
    let mut sources: Vec<String> = trees
        .iter()
        .flat_map(|top| {
            snapshot(&checkout(top))
                .into_keys()
                .map(move |path| format!("{top}/{path}"))
        })
        .collect();
    sources.push("sdk/Cargo.toml".into());
    sources.retain(|path| checkout(path).is_file() && !path.contains("/tests/"));
    sources.sort();
    let line = |path: &String| {
        format!(
            "{:x}  {path}",
            Sha256::digest(std::fs::read(checkout(path)).unwrap())
        )
    };
    let recorded = std::fs::read_to_string(checkout("host/builtin/sources.sha256")).unwrap();
    assert!(
        sources.iter().map(line).eq(recorded.lines()),
        "host/builtin is stale; run plugins/build"
    );
}

#[test]
fn every_built_in_plugin_passes_its_cases() {
    let world = World::new();
    let layers: Vec<_> = std::fs::read_dir(checkout("plugins/layers"))
        .unwrap()
        .map(|item| item.unwrap().path())
        .collect();
    assert_eq!(layers.len(), 16);
    for folder in layers
        .into_iter()
        .chain(
            std::fs::read_dir(checkout("plugins/sources"))
                .unwrap()
                .map(|item| item.unwrap().path()),
        )
        .chain([checkout("plugins/probes/declarative")])
    {
        world.ok(&format!("plugin test --installed '{}'", folder.display()));
    }
    world.ok(&format!(
        "plugin test '{}' --component '{}'",
        checkout("plugins/probes/logs").display(),
        checkout("host/builtin/logs.wasm").display()
    ));
}
