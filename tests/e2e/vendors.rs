//! What a vendor does after the first release, and what its customers see of that.

use crate::support::World;
use crate::support::fixtures::script;
use crate::support::server::Server;
use serde_json::json;

fn forge_layer(revision: u32, more: &str) -> String {
    format!(
        "name = 'forge'\nrevision = {revision}\nsummary = 'Runs forge.sh'\n[layer]\nrank = 400\n\
         markers = ['forge.sh']\nguarantees = ['make-install']\nsteps = [['sh', 'forge.sh', '{{prefix}}']]\n{more}"
    )
}

fn forge_project(world: &World, folder: &str, project: &str) {
    let steps = "mkdir -p \"$1/bin\"; cp forged \"$1/bin/\"\n";
    world.files(
        folder,
        &[
            ("forge.sh", steps),
            ("forged", &script("forged")),
            ("sinew.toml", project),
        ],
    );
}

fn new_keys(world: &World, names: &str) {
    for name in names.split(' ') {
        world.ok(&format!("key new {name} --no-password"));
    }
}

fn release(world: &World, key: &str, name: &str, version: &str, more: &str) {
    world.ok(&format!(
        "pack {} --key {key} -o repo",
        world.tool(name, version, more)
    ));
    world.ok(&format!("repo index repo --key {key}"));
}

/// `NAME STATUS WOULD-UPDATE` of each row.
fn outdated(world: &World) -> Vec<String> {
    let rows = world.ok("outdated --json").json();
    let row = |row: &serde_json::Value| {
        format!("{} {} {}", row["name"], row["status"], row["would-update"]).replace('"', "")
    };
    rows.as_array().unwrap().iter().map(row).collect()
}

#[test]
fn a_vendor_and_a_customer_go_through_a_products_life_over_https() {
    let world = World::new();
    new_keys(&world, "first second third recovery thief");
    let helper = world.tool("helper", "1.0", "");
    let app = world.tool(
        "app",
        "1.0",
        "requires = ['helper>=1.0']\nlicense = 'MIT'\nhomepage = 'https://example.org'",
    );
    world.ok(&format!("pack {app} {helper} --key first -o repo"));
    world.ok("repo index repo --key first --recovery-key recovery.pub");

    // A private repository.
    let server = Server::secure(&world, "repo");
    server.require_token("sesame");
    let add = format!(
        "repo add vendor {} --key first.pub --token-variable VENDOR_TOKEN",
        server.url
    );
    world.sinew(&add).exits(1).says("a token in VENDOR_TOKEN");
    world.set("VENDOR_TOKEN", "sesame").ok(&add);
    assert!(
        !world
            .read("home/repositories/vendor/repository.json")
            .contains("sesame")
    );
    world.ok("install app");
    world
        .ok("show app")
        .says("license: MIT")
        .says("homepage: https://example.org");
    let publisher = world.json("list app")[0]["publisher"].clone();

    // An update, a pre-release, and a fix that does not say that it is compatible.
    release(&world, "first", "app", "1.1", "requires = ['helper>=1.0']");
    release(&world, "first", "app", "2.0.0-canary.1", "");
    release(&world, "first", "helper", "1.0.1", "");
    assert_eq!(outdated(&world), ["app newer true", "helper newer false"]);
    world.ok("update").says("helper 1.0 stays: 1.0.1 is out");
    assert_eq!(world.installed(), ["app 1.1", "helper 1.0"]);
    world.ok("update").never_says("nothing to do");
    world.sh("sinew install helper=1.0 && sinew update helper");
    assert_eq!(world.installed(), ["app 1.1", "helper 1.0.1"]);

    // A withdrawal.
    world.write(
        "repo/repo.toml",
        "[withdrawn]\n'app=1.1' = 'it eats files'\n",
    );
    world.ok("repo index repo --key first");
    assert_eq!(outdated(&world), ["app withdrawn true"]);
    world
        .sinew("verify")
        .exits(1)
        .says("withdrawn (it eats files)");
    world.ok("update");
    assert_eq!(world.run("app"), "app 1.0");
    world.ok("verify");
    world
        .sinew("install app=1.1")
        .exits(1)
        .says("it eats files");

    // A layer and a skeleton.
    world.write("repo/layers/forge.toml", forge_layer(1, ""));
    let skeleton = "name = '@example.org/frob'\nrevision = 1\nsummary = 'x'\n[program]\nnames = ['frobnicate']\n";
    world
        .write("repo/skeletons/frob.toml", skeleton)
        .write("bin/frobnicate", script("x"));
    world.ok("repo index repo --key first");
    forge_project(&world, "forged", "[layers.forge]\nrequired = true\n");
    world
        .sinew("install ./forged")
        .exits(1)
        .says("The layer forge")
        .says("--yes");
    world.ok("install ./forged --yes");
    assert_eq!(world.run("forged"), "forged");
    world.ok("require frobnicate frob");
    world
        .write("repo/layers/forge.toml", forge_layer(2, ""))
        .ok("repo index repo --key first");
    world
        .ok("update")
        .says("update the layer forge to revision 2");
    world.write(
        "repo/layers/forge.toml",
        forge_layer(3, "[grants]\nnetwork = true\n"),
    );
    world.ok("repo index repo --key first");
    world
        .ok("update")
        .says("the layer forge stays")
        .says("(new)");

    // A planned change of key.
    world.sh("cp -r repo before");
    world.ok("repo rotate repo --key first --new-key second");
    world
        .sinew("repo index repo --key first")
        .exits(1)
        .says("repo rotate");
    release(&world, "second", "app", "1.2", "");
    world.ok("update").says("has changed its key");
    assert_eq!(world.run("app"), "app 1.2");
    assert_eq!(world.json("list app")[0]["publisher"], publisher);
    world.sh("mv repo after; cp -r before repo; sinew repo index repo --key first");
    world.sinew("repo refresh").exits(1).says("retired key");

    // A thief takes the repository over, and the recovery key takes it back.
    world.sh("rm -r repo; cp -r after repo; sinew repo rotate repo --key second --new-key thief");
    world.sh("sed -i 's/\"serial\":/&9999/' repo/index.json; sinew repo index repo --key thief");
    release(&world, "thief", "app", "9.0", "");
    world.ok("update");
    assert_eq!(world.run("app"), "app 9.0");
    world.sh(
        "mv repo hijacked; mv after repo; sinew repo rotate repo --key recovery --new-key third",
    );
    release(&world, "third", "app", "1.3", "");
    world.ok("pack ./app-1.2 --key third -o repo");
    world.ok("update");
    assert_eq!(world.run("app"), "app 1.3");
    world.ok("pack ./app-9.0 --key second -o loose");
    world
        .sinew("install --yes loose/app-9.0-any.package")
        .exits(1)
        .says("has retired");
    world.sh("mv repo recovered; mv hijacked repo");
    world.sinew("repo refresh").exits(1).says("contradict");
    world.sh("rm -r repo; mv recovered repo");

    // A newcomer has only the first key, and a mirror.
    world.ok("repo mirror vendor mirror");
    world
        .set("SINEW_HOME", &world.text("other"))
        .ok("repo add vendor mirror --key first.pub");
    world.ok("install app ./forged --yes");
    assert_eq!(world.run("app"), "app 1.3");
    assert_eq!(world.json("list app")[0]["publisher"], publisher);
    world.ok("repo add vendor mirror --key third.pub");
    world
        .sinew("repo add vendor mirror --key thief.pub")
        .exits(1)
        .says("another key");
}

#[test]
fn a_customer_who_takes_an_unrelated_key_is_told_how_to_move() {
    let world = World::new();
    world.offer(&[world.tool("app", "1.0", "")]);
    world.ok("install app");
    new_keys(&world, "new");
    world.sh("rm repo/*.package").ok();
    world.ok(&format!(
        "pack {} --key new -o repo",
        world.tool("app", "2.0", "")
    ));
    world
        .ok("repo index repo --key new")
        .says("its users will refuse");
    world.ok("repo remove main");
    let advice = "sinew remove app=1.0 && sinew install app";
    world.ok("repo add main repo --key new.pub").says(advice);
    world.ok("update").says(advice).never_says("nothing to do");
    world.sh(advice);
    assert_eq!(world.run("app"), "app 2.0");
    assert!(outdated(&world).is_empty());
}

#[test]
fn outdated_tells_of_what_changed_vanished_or_is_held() {
    let world = World::new();
    let first = ["changed", "frozen", "gone"].map(|name| world.tool(name, "1", ""));
    world.offer(&first);
    world.ok(&format!(
        "install changed frozen gone {}",
        world.tool("local", "1", "")
    ));
    world.ok("freeze frozen");
    world
        .write("changed-1/files/more", "")
        .write("local-1/files/more", "");
    world
        .sinew("pack ./changed-1 --key key -o repo")
        .exits(1)
        .says("already published");
    world.ok("pack ./frozen-1 --key key -o repo");
    world.sh("rm repo/changed-* repo/gone-*; sinew pack ./changed-1 --key key -o repo");
    world
        .ok("repo index repo --key key")
        .says("differs from what was published");
    release(&world, "key", "frozen", "2", "");
    let rows = [
        "changed changed false",
        "frozen newer false",
        "gone vanished false",
        "local changed true",
    ];
    assert_eq!(outdated(&world), rows);
    assert_eq!(
        world.ok("update --json").json()["held-back"]
            .as_array()
            .unwrap()
            .len(),
        3
    );
}

#[test]
fn a_repository_cannot_withdraw_what_comes_from_another() {
    let world = World::new();
    world.offer(&[world.tool("app", "1", ""), world.tool("app", "2", "")]);
    world.ok("install app");
    new_keys(&world, "rival");
    world.write("other/repo.toml", "[withdrawn]\n'app=2' = 'spite'\n");
    world.ok("repo index other --key rival");
    world.ok("repo add other other --key rival.pub");
    world.ok("update").says("nothing to do");
    world.write("other/repo.toml", "[withdrawn]\napp = 'spite'\n");
    world
        .sinew("repo index other --key rival")
        .exits(2)
        .says("NAME=VERSION");
}

#[test]
fn a_withdrawn_dependency_is_left_whether_it_is_fixed_or_flexible() {
    let world = World::new();
    world.offer(&[
        world.tool("part", "1.0", ""),
        world.tool("part", "1.1", "compatible = '1.0'"),
        world.tool(
            "fixed",
            "1",
            "requires = [{ fixed = 'part', version = '1.0' }]",
        ),
        world.tool("flexible", "1", "requires = ['part']"),
    ]);
    world.ok("install fixed flexible");
    assert_eq!(world.installed(), ["fixed 1", "flexible 1", "part 1.1"]);
    world
        .write("repo/repo.toml", "[withdrawn]\n'part=1.1' = 'broken'\n")
        .ok("repo index repo --key key");
    world.ok("update");
    assert_eq!(world.installed(), ["fixed 1", "flexible 1", "part 1.0"]);
}

#[test]
fn install_fetches_the_index_again_when_a_name_or_a_file_is_missing() {
    let world = World::new();
    world.publish(&[world.tool("app", "1", ""), world.tool("moved", "1", "")]);
    let server = Server::of(world.path("repo"));
    world.ok(&format!("repo add main {} --key key.pub", server.url));
    world.ok("install app");
    assert_eq!(server.requests_for("minisig"), 1);
    world.sh("mkdir repo/old; mv repo/moved-* repo/old; sinew repo index repo --key key");
    world.ok("install moved").never_says("passing over");
    world.publish(&[world.tool("new", "1", "")]);
    world
        .sinew("install new --offline")
        .exits(1)
        .says("repo refresh");
    world.ok("install new");
}

#[test]
fn a_pre_release_is_taken_only_when_asked_for() {
    let world = World::new();
    world.offer(&["1.9", "2.0rc1"].map(|version| world.tool("tool", version, "")));
    let taken = |words: &str| {
        world.json(&format!("install --dry-run {words}"))["install"][0]["version"].clone()
    };
    assert_eq!(
        [taken("tool"), taken("'tool<2'")],
        [json!("1.9"), json!("1.9")]
    );
    for words in ["tool --pre", "tool=2.0rc1", "'tool>=2.0a1'"] {
        assert_eq!(taken(words), "2.0rc1");
    }
    world.sinew("install 'tool>1.9'").exits(1).says("--pre");
}

#[test]
fn a_toml_layer_is_started_tested_added_and_can_be_required() {
    let world = World::new();
    world.ok("plugin new layer forge --declarative");
    world.ok("plugin test forge").says("2 of 2");
    forge_project(&world, "tool", "[layers.forge]\nrequired = true\n");
    world.write("tool/Makefile", "install:\n\techo > $(PREFIX)/bin/made\n");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("requires the layer forge");
    world.ok("plugin add forge --yes");
    world
        .sinew("install ./tool --skip-layer forge")
        .exits(1)
        .says("would not run");
    world
        .ok("install ./tool")
        .says("built with the forge layer");
    assert!(world.has("bin/forged") && !world.has("bin/made"));
    world.write("tool/forge.sh", "exit 3");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("the forge layer failed");
    world.write(
        "slip.toml",
        forge_layer(1, "").replace("{prefix}", "{prefx}"),
    );
    world
        .sinew("plugin add slip.toml --yes")
        .exits(2)
        .says("{prefx}");
}

#[test]
fn a_repository_carries_a_source() {
    let world = World::new();
    new_keys(&world, "key");
    let component = crate::support::checkout("host/builtin/sources/forgejo.wasm");
    let manifest = std::fs::read_to_string(crate::support::checkout(
        "plugins/sources/forgejo/plugin.toml",
    ))
    .unwrap();
    world.write(
        "own/plugin.toml",
        manifest.replacen("\"forgejo\"", "\"own\"", 1),
    );
    world.ok(&format!(
        "plugin build own --component {} -o repo/sources",
        component.display()
    ));
    world.ok("repo index repo --key key");
    world.ok("repo add main repo --key key.pub");
    world
        .sinew("install own:example.org/a/b --offline")
        .exits(1)
        .says("The source own");
    world
        .sinew("install own:example.org/a/b --offline --yes")
        .exits(1)
        .says("--offline forbids");
    assert_eq!(
        world.json("plugin list own")[0]["source"],
        "repository main"
    );
}

#[test]
fn sources_that_need_each_other_are_packed_in_one_go() {
    let world = World::new();
    new_keys(&world, "key");
    let library = world.library_project("1.0", "");
    let program = world.program_project("asker", "'answer'");
    world
        .ok(&format!("pack {program} {library} --key key -o repo"))
        .says("no `compatible`");
    assert!(world.installed().is_empty());
    world.offer(&[]);
    world.ok("install asker");
    assert_eq!(world.run("asker"), "1.0");
}

#[test]
fn a_packed_library_is_labelled_and_is_refused_where_its_symbols_are_too_new() {
    let world = World::new();
    new_keys(&world, "key");
    world
        .write("old.map", "DEMO_1 { f; };")
        .write("new.map", "DEMO_2 { f; };");
    for age in ["old", "new"] {
        world.library(
            &format!("{age}/libdemo.so.1"),
            "libdemo.so.1",
            &format!("-Wl,--version-script={age}.map"),
        );
    }
    let source = world.payload("user", "1", "", &[("lib/note", "")]);
    world.sh("echo 'int f(); int g() { return f(); }' | cc -shared -fPIC -xc - -xnone new/libdemo.so.1 -o user-1/files/lib/libuser.so.1");
    let packed = world.json(&format!("pack {source} --key key -o out"));
    let file = packed["path"].as_str().unwrap();
    assert!(
        file.ends_with(&format!("{}.package", std::env::consts::ARCH)),
        "{file}"
    );
    assert_eq!(
        world.json(&format!("show {file}"))["linking"]["symbol-versions"]["libdemo.so.1"],
        json!(["DEMO_2"])
    );
    world.set("LD_LIBRARY_PATH", &world.text("old"));
    world
        .sinew(&format!("install --yes {file}"))
        .exits(1)
        .says("DEMO_2");
    world
        .set("LD_LIBRARY_PATH", &world.text("new"))
        .ok(&format!("install --yes {file}"));
}

#[test]
fn an_installer_says_how_to_run_what_it_installed_without_sinew() {
    let world = World::new();
    new_keys(&world, "key");
    world.ok(&format!(
        "pack {} --key key -o dist --standalone",
        world.tool("app", "1", "")
    ));
    let said = world.sh("dist/*.run").never_says("sinew env").err;
    let line = said
        .lines()
        .find(|line| line.contains("export PATH"))
        .unwrap();
    world.sh(&format!("{line}; app")).says("app 1");
}

#[test]
fn the_page_on_shipping_works_as_written() {
    let world = World::new();
    world.sh(&format!("mv {} greet", world.tool("greet", "1.0", "")));
    world.sh(&crate::support::commands_in("docs/shipping.md"));
    world.ok("update").says("has changed its key");
    assert_eq!(world.run("greet"), "greet 1.0");
}

#[test]
fn repair_never_takes_another_publishers_package_of_the_same_name() {
    let world = World::new();
    world.offer(&[world.tool("app", "1", "")]);
    world.ok("install app");
    new_keys(&world, "rival");
    world.sh("sinew pack ./app-1 --key rival -o other; sinew repo index other --key rival");
    world.sh("sinew repo remove main; sinew repo add other other --key rival.pub");
    world.sh("rm -r home/store/app-*/bin home/entries/app-*.zst");
    world.sinew("repair").exits(1).says("another publisher");
}
