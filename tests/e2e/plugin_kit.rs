//! Writing, testing and adding plugins.

use crate::support::fixtures::script;
use crate::support::server::Server;
use crate::support::{World, checkout};

/// Builds share one target folder, so that the standard library and the SDK's dependencies are
/// compiled once.
fn for_building() -> World {
    let world = World::new();
    world.set(
        "CARGO_TARGET_DIR",
        &format!("{}/../guests", env!("CARGO_TARGET_TMPDIR")),
    );
    world
}

#[test]
fn a_declarative_skeleton_needs_no_compiler() {
    let world = World::new();
    world.write("bin/frob", script("frob 2.5")).sh("sinew plugin new skeleton frob --declarative; sinew plugin test frob; sinew plugin add frob --yes; sinew require frob=2.5");
    world.sh("sed -i 's/version = \"1.4.2\"/version = \"9\"/' frob/tests/cases.toml");
    world
        .sinew("plugin test frob")
        .exits(1)
        .says("expected \"9\", got \"1.4.2\"");
    world
        .sinew("plugin new skeleton frob")
        .exits(1)
        .says("not empty");
}

#[test]
fn a_skeleton_is_drafted_from_a_real_program_or_library() {
    let world = World::new();
    world
        .write("bin/frob", script("Frob (Vendor 2.5-1) version 2.5.1"))
        .library("lib/libfrobber.so.3", "libfrobber.so.3", "")
        .set("LD_LIBRARY_PATH", &world.text("lib"));
    for (folder, from) in [("one", "bin/frob"), ("two", "lib/libfrobber.so.3")] {
        world.sh(&format!("sinew plugin new skeleton {folder} --from {from}; sinew plugin test {folder}; sinew plugin add {folder} --yes"));
    }
    world
        .write("bin/frob", script("Frob (Other 3.0-7) version 3.0"))
        .ok("require frob=3.0 libfrobber/3");
}

#[test]
fn grants_need_consent_at_first_when_they_widen_and_to_replace_a_built_in() {
    let world = World::new();
    let add = |name: &str, revision: u8, args: &str, flag: &str| {
        world.write("plugin.toml", format!("name = '@example.org/{name}'\nrevision = {revision}\nsummary = 's'\n[program]\nnames = '{name}'\nargs = '{args}'"));
        world.sinew(&format!("plugin add plugin.toml {flag}"))
    };
    add("frob", 1, "-v", "")
        .exits(1)
        .says("run `frob -v`")
        .says("--yes");
    world.sinew("require frob").exits(1).says("no skeleton");
    add("frob", 1, "-v", "--yes").ok();
    add("frob", 2, "-v", "").ok();
    add("frob", 3, "--erase", "")
        .exits(1)
        .says("run `frob --erase` (new)");
    add("make", 1, "-v", "")
        .exits(1)
        .says("It replaces the built-in plugin @gnu.org/make");
    let row = &world.json("plugin list")[0];
    assert_eq!(
        format!("{} {} {}", row["origin"], row["revision"], row["grants"]),
        "\"user\" 2 [\"run `frob -v`\"]"
    );
    world.ok("plugin remove frob");
    world.sinew("require frob").exits(1).says("no skeleton");
    world.sinew("plugin remove make").exits(1).says("built in");
}

#[test]
fn a_url_needs_its_checksum_and_a_checkouts_plugins_never_load() {
    let world = World::new();
    world.sh(&format!("mkdir -p pot/.sinew/plugins; cp {} pot/; cp pot/kiln.wasm pot/.sinew/plugins/; echo project pot 1 >pot/Kilnfile", checkout("tests/frozen/plugins/kiln.wasm").display()));
    world
        .sh("cd pot; ! sinew install .")
        .says("no layer can install")
        .says("files:")
        .never_says("kiln:");
    let url = format!("{}/kiln.wasm", Server::of(world.path("pot")).url);
    let sum = world.sh("sha256sum pot/kiln.wasm").out[..64].to_owned();
    world
        .sinew(&format!("plugin add {url} --yes"))
        .exits(2)
        .says("--sha256");
    world
        .sinew(&format!(
            "plugin add {url} --yes --sha256 {}",
            "0".repeat(64)
        ))
        .exits(1)
        .says("checksum is wrong");
    world
        .sh(&format!(
            "sinew plugin add {url} --yes --sha256 {sum}; sinew install --dry-run ./pot"
        ))
        .says("would install pot 1");
}

#[test]
fn an_administrator_provides_plugins_and_compiled_code_for_all() {
    let world = World::new();
    world
        .set("SINEW_SYSTEM", &world.text("system"))
        .write("bin/gnome-scripts", script("gnome-scripts 2.0"));
    world.sh(&format!(
        "sinew plugin add --all-users --yes {}; sinew plugin compile --all-users; rm -r cache",
        checkout("tests/frozen/plugins/scripts.wasm").display()
    ));
    world
        .set("SINEW_HOME", &world.text("another"))
        .ok("require @gnome.org/scripts/2 glibc");
    assert!(!world.path("cache/compiled").exists());
    assert_eq!(world.json("plugin list scripts")[0]["origin"], "system");
}

#[test]
fn with_no_toolchain_build_says_what_to_run() {
    let world = World::new();
    world.ok("plugin new layer frob");
    world
        .set("PATH", &world.text("bin"))
        .sinew("plugin build frob")
        .exits(1)
        .says("rustup target add wasm32-unknown-unknown");
}

#[test]
#[ignore = "needs a WebAssembly toolchain"]
fn both_kinds_go_from_new_to_use() {
    let world = for_building();
    world.write("bin/frob", script("frob 2.5")).write(
        "project/bake.sh",
        "name=cake\nversion=3\nmkdir -p $1/bin; printf '#!/bin/sh\\necho baked' >$1/bin/cake; chmod +x $1/bin/cake\n",
    );
    for (kind, name) in [("skeleton", "frob"), ("layer", "bake")] {
        world.sh(&format!("sinew plugin new {kind} {name}; sinew plugin build {name}; sinew plugin test {name}; sinew plugin add --yes {name}/{name}.wasm"));
    }
    world.sh("sinew require frob=2.5; sinew install ./project");
    assert_eq!(
        (world.run("cake"), world.installed()),
        ("baked".into(), vec!["cake 3".into()])
    );
}

#[test]
#[ignore = "needs a WebAssembly toolchain"]
fn the_rust_examples_pass_their_cases() {
    let world = for_building();
    for example in ["kiln", "gnome-scripts"] {
        world
            .ok(&format!(
                "plugin test {}",
                checkout("sdk/examples/rust").join(example).display()
            ))
            .says("2 of 2 cases passed");
    }
}

#[test]
#[ignore = "needs jco and componentize-py"]
fn the_javascript_and_python_examples_build_and_run() {
    let world = World::new();
    world
        .write("bin/frob", script("frob v2.5"))
        .set("WIT", checkout("wit").to_str().unwrap());
    for (language, name) in [("javascript", "frob-js"), ("python", "frob-py")] {
        world.sh(&format!("cp -RL {} {name}; {name}/build; sinew plugin test {name}; sinew plugin add --yes {name}; sinew require {name}=2.5", checkout("sdk/examples").join(language).display()));
        world
            .write("tree/usr/bin/frob", script("frob v2.5"))
            .ok(&format!("require {name} --root tree"));
        world.sh(&format!("sinew plugin new skeleton new-{language} --language {language}; new-{language}/build; sinew plugin test new-{language}"));
    }
}

#[test]
#[ignore = "needs a WebAssembly toolchain"]
fn the_guides_work_as_written() {
    for guide in ["docs/writing-skeletons.md", "docs/writing-layers.md"] {
        let commands = crate::support::commands_in(guide);
        assert!(
            ["plugin new", "plugin build", "plugin test", "plugin add"]
                .iter()
                .all(|command| commands.contains(command)),
            "{guide}"
        );
        for_building().sh(&commands);
    }
}

#[test]
#[ignore = "needs a WebAssembly toolchain"]
fn a_vendors_layer_reads_its_own_tools_messages_and_only_well_formed_names_count() {
    let world = for_building();
    let kiln = checkout("sdk/examples/rust/kiln");
    world.sh(&format!(
        "sinew plugin build {} --output built; sinew plugin add --yes built/kiln.wasm",
        kiln.display()
    ));
    world.files("pot", &[
        ("Kilnfile", "project pot 1\nfire sh glaze\n"),
        ("glaze", "echo 'kiln: needs cmd:no-such-glaze'; echo 'kiln: needs cmd:x;reboot'; echo 'kiln: needs cmd:sh'; exit 1"),
    ]);
    let missing = &world.sinew("install --json ./pot").exits(1).json()["error"]["missing"];
    assert_eq!(missing.as_array().unwrap().len(), 1);
    assert_eq!(missing[0]["requirement"], "cmd:no-such-glaze");
}
