//! Files as people save them, awkward paths, and limits.

use crate::support::fixtures::script;
use crate::support::{Ran, SINEW, World, snapshot};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// The same text, saved in each way. It must have an `é` in a comment, if it can have comments.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let utf16 = |unit: fn(u16) -> [u8; 2]| {
        format!("\u{FEFF}{text}")
            .encode_utf16()
            .flat_map(unit)
            .collect()
    };
    let latin1 = text.chars().map(|c| c as u8).collect();
    let plain = [
        format!("\u{FEFF}{text}"),
        text.replace('\n', "\r\n"),
        text.replace(" = ", "\t=\t"),
        text.trim_end().into(),
    ];
    plain
        .into_iter()
        .map(String::into_bytes)
        .chain([utf16(u16::to_le_bytes), utf16(u16::to_be_bytes), latin1])
        .collect()
}

#[test]
fn every_way_of_saving_a_file_reads_the_same() {
    let world = World::new();
    world
        .write("repo/.keep", "")
        .write("bin/frob", script("7"))
        .ok("key new key --no-password");
    let listing = format!(
        "{{\"name\": \"far\", \"version\": \"1.10\", \"url\": \"x\", \"sha256\": \"{}\", \"size\": 1}}\n",
        "0".repeat(64)
    );
    for (file, text, script, expected) in [
        (
            "a/sinew.toml",
            "# café\n[package]\nname = 'tool'\nversion = '1.10'\npayload = false\n",
            "sinew install -n ./a",
            "tool 1.10",
        ),
        (
            "frob.toml",
            "# café\nname = '@x.org/frob'\nrevision = 1\nsummary = 's'\n[program]\nnames = 'frob'\nversion = '(\\d)'\n",
            "sinew plugin add -y frob.toml; sinew require frob=7",
            "met",
        ),
        (
            "a.p5m",
            "# café\nlink path=a \\\n\ttarget=b\n",
            "sinew show a.p5m",
            "link path=a target=b\n",
        ),
        (
            "listing",
            &listing,
            "sinew repo index repo --key key --listing listing; sinew repo add r repo --key key.pub; sinew show far",
            "far 1.10",
        ),
        (
            "make/Makefile",
            "# café\nVERSION = 1.10\ninstall:\n\tcp a b\n",
            "sinew install -n ./make",
            "make 1.10",
        ),
        (
            "py/pyproject.toml",
            "# café\n[project]\nname = 'tool'\nversion = '1.10'\n",
            "sinew install -n ./py",
            "tool 1.10",
        ),
    ] {
        savings(text)
            .into_iter()
            .for_each(|bytes| drop(world.write(file, bytes).sh(script).says(expected)));
    }
}

#[test]
fn mistakes_in_toml_give_the_line_and_the_cause() {
    let world = World::new();
    for (text, place, cause) in [
        (
            "[package]\nversion = 1.10",
            "sinew.toml:2:",
            "put it in quotes",
        ),
        (
            "[package]\n\nrequries = []",
            "sinew.toml:3:",
            "did you mean requires",
        ),
        (
            "[package]\nrequires = ['gcc>>1']",
            "sinew.toml:2:",
            "malformed requirement",
        ),
        (
            "[[link]]\npath = '../x'\ntarget = 'y'",
            "sinew.toml:1:",
            "outside the prefix",
        ),
        (
            "[package]\npayload = '../..'",
            "sinew.toml:2:",
            "outside the project",
        ),
    ] {
        world
            .write("a/sinew.toml", text)
            .sinew("install ./a")
            .exits(2)
            .says(place)
            .says(cause);
    }
}

#[test]
fn awkward_paths_work_or_are_refused_with_the_reason() {
    let world = World::new();
    world.files(
        "it's \"my\" 計画 $(x)",
        &[
            ("Makefile", "install:\n\tcp tool $(PREFIX)/bin\n"),
            ("tool", &script("hello")),
        ],
    );
    world
        .set("SINEW_HOME", &world.text("дом"))
        .sh("sinew install ./it*");
    assert_eq!(world.run("tool"), "hello");
    world
        .set("SINEW_HOME", &world.text("my 'home'"))
        .sh("! sinew install ./it*")
        .says("split paths at spaces");
    let app = world.payload(
        "app",
        "1",
        "requires = 'core'",
        &[("bin/app", "#!/bin/sh\ncore\n")],
    );
    world.python_project("python").ok(&format!(
        "install ./python {app} {}",
        world.tool("core", "1", "")
    ));
    assert_eq!(
        [world.run("app"), world.run("tool")],
        ["core 1", "from python"]
    );
}

#[test]
fn names_that_are_not_utf8_survive() {
    let world = World::new();
    let name = OsStr::from_bytes(b"caf\xe9\n");
    world.payload("tool", "1", "", &[("plain", "")]);
    world.write(world.path("tool-1/files").join(name), "content");
    world.sh("odd=$(printf 'dir\\377'); mv tool-1 $odd; sinew key new key --no-password; sinew pack ./$odd --key key; sinew install ./$odd; sinew update; sinew remove tool; sinew install -y *.package; sinew verify");
    assert_eq!(world.read(world.view("").join(name)), "content");
}

#[test]
fn text_from_a_package_stays_text() {
    let world = World::new();
    let source = world.payload(
        "tool",
        "1",
        "summary = \"\\u001b[2Jcleared\"\nrequires = 'core'",
        &[("bin/$(touch planted)\x1b[31m'", &script("hello"))],
    );
    world.sh(&format!("sinew install {source} {}; home/view/bin/?\\(*; sinew show tool; sinew search cleared; sinew remove tool; sinew history", world.tool("core", "1", ""))).says("hello").never_says("\x1b");
    world
        .write(
            "make/Makefile",
            "install:\n\t@printf '\\033]0;title\\007'; false\n",
        )
        .sinew("install ./make")
        .exits(1)
        .never_says("\x1b");
    world.sinew("remove '\x1b[2J'").exits(2).never_says("\x1b");
    assert!(!world.path("planted").exists());
}

#[test]
fn input_over_a_limit_is_refused_under_a_memory_cap() {
    let world = World::new();
    let refused_with = |code: i32, words: &str, why: &str| {
        let script = format!("ulimit -v 600000; exec {SINEW} {words}");
        Ran::of(world.command("/bin/sh").args(["-ec", &script]))
            .exits(code)
            .says(why);
    };
    let refused = |words: &str, why: &str| refused_with(2, words, why);
    world.sh("mkdir big repo; truncate -s 1G big/sinew.toml big.p5m repo/index.json; touch repo/index.json.minisig; sinew key new key --no-password");
    refused("install ./big", "over the limit of 16 MiB");
    refused("show big.p5m", "over the limit of 256 MiB");
    refused_with(
        1,
        "repo add big repo --key key.pub",
        "larger than the limit",
    );
    world.write("nested/sinew.toml", format!("a = {}", "[".repeat(100_000)));
    refused("install ./nested", "sinew.toml:1:");
    world.payload(
        "deep",
        "1",
        "",
        &[(&format!("{}file", "d/".repeat(200)), "")],
    );
    refused("install ./deep-1", "128 nested folders");
    world.payload("huge", "1", "", &[("file", "")]);
    world.sh("truncate -s 65G huge-1/files/file");
    refused("install ./huge-1", "over the limit of 64 GiB");
    world.write("many.p5m", "dir path=a\n".repeat(1_000_001));
    refused("show many.p5m", "over the limit of 1,000,000");
    assert!(snapshot(&world.path("home/store")).is_empty());
}
