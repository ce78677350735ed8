//! Whole messages, as the user sees them. `INSTA_UPDATE=always` rewrites the snapshots.

use crate::support::World;
use crate::support::fixtures::{link, script};
use regex_lite::Regex;
use serde_json::json;

/// Each command with its exit code, standard error and standard output. What differs between runs
/// is masked.
fn transcript(world: &World, commands: &[&str]) -> String {
    let mut text = String::new();
    for words in commands {
        let ran = world.sinew(words);
        let errors: String = ran.err.lines().map(|line| format!("! {line}\n")).collect();
        text += &format!(
            "$ sinew {words}\n{errors}{}(exit {})\n\n",
            ran.out,
            ran.code.unwrap()
        );
    }
    text = text.replace(world.top.to_str().unwrap(), "TOP");
    let masks = [
        (r"\b[0-9a-f]{32}\b", "PUBLISHER"),
        (r"\bRW[\w+/]{54}", "KEY"),
        (r"-[0-9a-f]{12}\b", "-ID"),
        (r"-[0-9a-f]{6}\.log", ".log"),
        (r"\d{4}-\d\d-\d\dT[\d:]+Z(-[0-9a-f]{4})?", "TIME"),
    ];
    for (pattern, mask) in masks {
        text = Regex::new(pattern)
            .unwrap()
            .replace_all(&text, mask)
            .into_owned();
    }
    text
}

#[test]
fn installing_switching_and_going_back() {
    let world = World::new();
    world.tool("tool", "1", "");
    world.tool("tool", "2", "");
    let commands = [
        "install ./tool-1 --dry-run",
        "install ./tool-1",
        "install ./tool-2 --json",
        "mediator -a",
        "set-mediator -V 1 tool",
        "why bin/tool",
        "freeze tool=1",
        "remove tool --dry-run",
        "rollback",
        "history",
        "verify",
    ];
    insta::assert_snapshot!(transcript(&world, &commands));
}

#[test]
fn refusals_say_what_to_do_next() {
    let world = World::new();
    world.tool("core", "1", "");
    world.tool("app", "1", "requires = { fixed = 'core', version = '1' }");
    world.payload(
        "rival",
        "1",
        &link("bin/core", "other", ""),
        &[("bin/other", &script("other"))],
    );
    world.write(
        "typo/sinew.toml",
        "[package]\nname = 'typo'\nrequries = []\n",
    );
    let commands = [
        "install ./app-1",
        "install ./app-1 ./core-1",
        "install ./rival-1",
        "install ./typo",
        "install nothing-so-named",
        "remove core",
        "remove cure",
        "remove core=2",
        "set-mediator -V 2 core",
        "set-mediator -V 2 cure",
        "rollback 9",
        "block rival",
        "install ./rival-1",
        "repo refresh nowhere",
        "plugin remove make",
    ];
    insta::assert_snapshot!(transcript(&world, &commands));
}

#[test]
fn questions_name_what_is_at_stake() {
    let world = World::new();
    world.publish(&[world.tool("tool", "1", "")]);
    world.write("frob.toml", "name = '@example.org/frob'\nrevision = 1\nsummary = 'Frobnicates'\n[program]\nnames = 'frob'\nargs = '-V'\n");
    let commands = [
        "install repo/tool-1-any.package",
        "install repo/tool-1-any.package --dry-run",
        "install repo/tool-1-any.package --yes",
        "plugin add frob.toml",
        "plugin add frob.toml --yes",
    ];
    insta::assert_snapshot!(transcript(&world, &commands));
}

#[test]
fn a_failure_under_json_is_an_object_with_its_kind() {
    let world = World::new();
    world.tool("needy", "1", "requires = 'cmd:no-such-command'");
    let commands = [
        "install ./needy-1 --json",
        "remove absent --json",
        "install ./absent --json",
        "list --json --frob",
    ];
    insta::assert_snapshot!(transcript(&world, &commands));
}

#[test]
fn a_failed_build_under_json_names_its_log_and_what_was_missing() {
    let world = World::new();
    world.scripted("broken", "echo the compiler complains; exit 3");
    let error = &world.sinew("install ./broken --json").exits(1).json()["error"];
    assert_eq!(error["kind"], "build-failed");
    assert!(
        error["message"]
            .as_str()
            .unwrap()
            .starts_with("the make layer failed: "),
        "{error}"
    );
    assert!(
        world
            .read(error["log"].as_str().unwrap())
            .contains("the compiler complains")
    );

    world.write(
        "broken/sinew.toml",
        "[package]\nbuild-requires = ['cmd:no-such-command']",
    );
    let error = &world.sinew("install ./broken --json").exits(1).json()["error"];
    assert_eq!(
        error["missing"],
        world.json("require cmd:no-such-command")["results"]
    );
    assert_eq!(error["log"], json!(null));

    let report = world
        .write("empty/README", "")
        .sinew("install ./empty --json")
        .exits(1)
        .json();
    assert_eq!(report["error"]["kind"], "no-layer");
    assert_eq!(report["layers"][0]["status"], "unsupported");
}
