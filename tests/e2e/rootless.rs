//! conda-forge, and getting what a build lacks from there.

use crate::forges::Forge;
use crate::support::{Ran, World};
use serde_json::json;
use std::path::Path;

/// All these tests share micromamba's downloads.
fn with_conda(world: &World, more: &str) {
    world.write(
        "home/config.toml",
        format!("[sources.conda]\nenabled = true\n{more}"),
    );
    world.set(
        "SINEW_CACHE",
        &format!("{}/conda", env!("CARGO_TARGET_TMPDIR")),
    );
}

fn conda_world() -> World {
    let world = World::new();
    with_conda(&world, "");
    world
}

/// Leaves on PATH only the machine's commands whose names this shell pattern does not match.
fn hide(world: &World, pattern: &str) {
    world.sh(&format!("mkdir -p bin; for file in /usr/bin/* $(command -v micromamba); do case ${{file##*/}} in {pattern}) ;; *) ln -sf $file bin/ ;; esac; done"));
    world.set("PATH", &world.text("bin"));
}

#[test]
#[ignore = "needs micromamba"]
fn a_conda_package_is_an_ordinary_package() {
    let world = conda_world();
    assert_eq!(
        world.ok("install conda:jq=1.7.1 -n --json").json()["install"],
        json!([{ "name": "jq", "version": "1.7.1" }])
    );
    world.ok("install conda:jq=1.7.1");
    assert!(world.has("share/man/man1/jq.1") && !world.has("bin/onig-config"));
    world.ok("why jq").says("1.7.1");
    world.ok("change-facet doc.*=false");
    assert!(!world.has("share/man/man1/jq.1"));
    world.sh("rm -f $(readlink -f home/view/bin/jq)");
    world.sinew("verify").exits(1);
    world.ok("repair");
    assert_eq!(world.installed(), ["jq 1.7.1"]);
    world.ok("update");
    assert_ne!(world.installed(), ["jq 1.7.1"]);
    world.ok("rollback");
    world.ok("gc --keep 0");
    world.assert_sound_with_no_user_files();
    assert_eq!(world.sh("echo '[1, 2]' | home/view/bin/jq add").out, "3\n");
    world
        .sinew("install conda:no-such-package-at-all")
        .exits(1)
        .says("has no release");
    assert_eq!(world.installed(), ["jq 1.7.1"]);
}

#[test]
#[ignore = "needs micromamba"]
fn two_pythons_switch_with_their_pips() {
    let world = conda_world();
    world.ok("install conda:python=3.12 conda:python=3.13");
    world.sh("home/view/bin/pip --version").says("python 3.13");
    let older = world.installed()[0].replace("python ", "");
    world.ok(&format!("set-mediator -V {older} python"));
    world.sh("home/view/bin/python -V").says("Python 3.12");
    world.sh("home/view/bin/pip --version").says("python 3.12");
    world.ok("verify");
}

#[test]
#[ignore = "needs micromamba"]
fn a_bare_name_is_fetched_only_with_consent() {
    let world = conda_world();
    world
        .sinew("install ripgrep")
        .exits(1)
        .says("--yes")
        .never_says("looking it up");
    let hits = world.ok("search ripgrep --json").json();
    assert!(
        hits.as_array()
            .unwrap()
            .iter()
            .any(|hit| hit["name"] == "ripgrep" && hit["origin"] == "conda")
    );
    world.ok("install ripgrep --yes").says("from conda-forge");
    world.sh("echo needle | home/view/bin/rg needle");
}

#[test]
#[ignore = "needs micromamba"]
fn require_names_a_fix_without_root_and_can_apply_it() {
    let world = conda_world();
    hide(&world, "jq");
    assert_eq!(
        world.json("require jq")["results"][0]["rootless-fix"],
        "sinew install conda:jq"
    );
    world.sinew("require jq --install").exits(1);
    world.ok("require jq --install --yes");
    world.sh("home/view/bin/jq --version");
}

#[test]
#[ignore = "needs micromamba"]
fn a_fetched_toolchain_builds_old_c_stays_out_of_the_view_and_is_shared() {
    let world = conda_world();
    hide(
        &world,
        "cc|c++|*gcc*|*g++*|c89*|c99*|clang*|make|gmake|bmake|ld|as",
    );
    for name in ["first", "second"] {
        let source =
            "main(count, words) char **words; { int bool = 0; puts(\"old\"); return bool; }\n";
        let makefile = format!("install: {name}\n\tcp {name} $(DESTDIR)$(PREFIX)/bin/\n");
        world.files(
            name,
            &[(&format!("{name}.c"), source), ("Makefile", &makefile)],
        );
    }
    world.sinew("install ./first").exits(1).says("--yes");
    world.ok("install ./first --yes").says("c-compiler");
    world.ok("install ./second --offline");
    assert_eq!(world.installed(), ["first 0", "second 0"]);
    assert!(!world.has("bin/cc") && !world.has("bin/make"));
    assert!(
        world.ok("gc --keep 0 --json").json()["prefixes"]
            .to_string()
            .contains("c-compiler")
    );
    assert_eq!([world.run("first"), world.run("second")], ["old", "old"]);
}

#[test]
#[ignore = "needs micromamba"]
fn a_fetched_library_stays_bound_and_a_wrong_guess_is_undone() {
    let world = conda_world();
    let project = |name: &str, header: &str, call: &str, library: &str| {
        let source = format!(
            "#include <stdio.h>\n#include <{header}>\nint main(void) {{ puts({call}); }}\n"
        );
        let makefile = format!(
            "install:\n\t$(CC) $(CFLAGS) $(LDFLAGS) main.c -l{library} -o $(DESTDIR)$(PREFIX)/bin/{name}\n"
        );
        world.files(name, &[("main.c", &source), ("Makefile", &makefile)]);
    };
    project("user", "utf8proc.h", "utf8proc_version()", "utf8proc");
    world.ok("install ./user --yes");
    world.ok("gc --keep 0");
    assert!(world.run("user").starts_with("2."));
    assert!(!world.has("include/utf8proc.h"));

    let before = world.installed();
    world.write(
        "guess/sinew.toml",
        "[package]\nname = 'guess'\nbuild-requires = ['pc:ripgrep']\n",
    );
    world.scripted("guess", "touch $P/bin/guess");
    world
        .sinew("install ./guess --yes")
        .exits(1)
        .says("turned out not to have");
    assert_eq!(world.installed(), before);
}

#[test]
#[ignore = "needs micromamba"]
fn micromamba_itself_comes_from_its_makers_with_consent() {
    let forge = Forge::new();
    let world = &forge.world;
    let own = Ran::of(world.command("sh").args(["-c", "command -v micromamba"]))
        .ok()
        .out;
    let name = format!(
        "micromamba-linux-{}",
        std::env::consts::ARCH.replace("x86_64", "64")
    );
    let asset = forge.asset(
        "2.0.0-0",
        &name,
        std::fs::read(Path::new(own.trim())).unwrap(),
    );
    let listed = json!([{ "tag_name": "2.0.0-0", "assets": [asset] }]).to_string();
    forge.server.reply(
        "/repos/mamba-org/micromamba-releases/releases?per_page=100",
        200,
        &[],
        listed,
    );
    with_conda(
        world,
        &format!("[sources.github]\nurl = '{}'\n", forge.server.url),
    );
    hide(world, "micromamba");
    world.sinew("install conda:jq").exits(1).says("--yes");
    assert_eq!(forge.server.requests_for(&name), 0);
    world.ok("install conda:jq --yes");
    world.sh("home/view/bin/jq --version");
    assert!(!world.has("bin/micromamba"));
}

#[test]
fn conda_is_refused_on_a_machine_of_musls() {
    let world = World::new();
    world.write("home/config.toml", "[sources.conda]\nenabled = true\n");
    // Without glibc's cache, musl's loader makes it such a machine.
    let hiding = "mount -t tmpfs none /etc; ! sinew install conda:jq --yes";
    world
        .sh(&format!(
            "unshare --map-root-user --mount sh -ec '{hiding}'"
        ))
        .says("musl");
    assert!(world.installed().is_empty());
}

#[test]
#[ignore = "needs micromamba"]
fn the_first_steps_work_as_written() {
    let said = conda_world()
        .sh(&crate::support::commands_in("docs/first-steps.md"))
        .says("ripgrep 1")
        .says("\nhello\n")
        .out;
    let versions: Vec<&str> = said
        .lines()
        .filter_map(|line| line.strip_prefix("jq-")?.get(..3))
        .collect();
    assert_eq!(versions, ["1.7", "1.8"]);
}

#[test]
#[ignore = "needs micromamba"]
fn doctor_gives_no_guessed_name_as_a_remedy() {
    let world = conda_world();
    hide(&world, "dpkg-buildpackage|cmake");
    let report = world.sinew("doctor --json").json();
    let remedy_for = |topic: &str| {
        let mut checks = report["checks"].as_array().unwrap().iter();
        let check = checks.find(|check| check["topic"] == topic).unwrap();
        check["remedy"].as_str().unwrap().to_owned()
    };
    assert_eq!(remedy_for("layer cmake"), "sinew install conda:cmake");
    assert!(remedy_for("layer debian").ends_with("apt-get install dpkg-dev"));
}
