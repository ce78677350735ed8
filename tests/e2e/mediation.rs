//! Mediated links, pins, and adopted installs.

use crate::support::World;
use crate::support::fixtures::{link, script};
use serde_json::json;
use std::os::unix::fs::MetadataExt;

fn python(world: &World, version: &str, more: &str) -> String {
    let attributes = format!("mediator = 'python'; mediator-version = '{version}'; {more}");
    let links = link("bin/python", &format!("python{version}"), &attributes)
        + &link(
            "share/man/man1/python.1",
            &format!("python{version}.1"),
            &attributes,
        );
    let files = [
        (&*format!("bin/python{version}"), &*script(version)),
        (&format!("share/man/man1/python{version}.1"), version),
    ];
    world.payload(
        &format!("python-{}", version.replace('.', "")),
        "1",
        &links,
        &files,
    )
}

fn vi(world: &World, name: &str, file: &str, more: &str) -> String {
    let links = link(
        "bin/vi",
        &format!("../{file}"),
        &format!("mediator = 'vi'; mediator-implementation = '{name}'; {more}"),
    );
    world.payload(name, "1", &links, &[(file, &script(name))])
}

#[test]
fn python_by_version() {
    let world = World::new();
    world.ok(&format!("install {}", python(&world, "2.4", "")));
    world
        .ok(&format!("install {}", python(&world, "2.6", "")))
        .says("select python: 2.4 -> 2.6");
    assert_eq!(world.run("python"), "2.6");
    world
        .ok("why bin/python")
        .says("supplied by python-26 1")
        .says("it has the greatest version");
    world.ok("set-mediator -V 2.4 python");
    assert_eq!(
        [
            world.run("python"),
            world.read(world.view("share/man/man1/python.1"))
        ],
        ["2.4", "2.4"]
    );
    let row = &world.json("mediator")[0];
    assert_eq!(
        [
            "mediator",
            "version",
            "version-source",
            "implementation-source"
        ]
        .map(|key| &row[key]),
        ["python", "2.4", "local", "system"]
    );
    assert_eq!(world.ok("mediator -aH python").out.lines().count(), 2);
}

#[test]
fn the_vendor_override() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        python(&world, "2.4", "mediator-priority = 'vendor'"),
        python(&world, "2.6", "")
    ));
    assert_eq!(
        (
            world.run("python"),
            &world.json("mediator python")[0]["version-source"]
        ),
        ("2.4".into(), &json!("vendor"))
    );
    world
        .ok("why python")
        .says("highest priority (vendor priority)");
    world.ok("set-mediator -V 2.6 python");
    assert_eq!(world.run("python"), "2.6");
    world.ok("unset-mediator -V python");
    assert_eq!(world.run("python"), "2.4");
}

#[test]
fn vi_by_implementation() {
    let world = World::new();
    world.ok(&format!("install {}", vi(&world, "vim", "bin/vim", "")));
    world.ok(&format!(
        "install {} {}",
        vi(&world, "nvi", "bin/nvi", ""),
        vi(&world, "svr4", "has/bin/vi", "")
    ));
    assert_eq!(world.run("vi"), "vim");
    world.ok("set-mediator -I svr4 vi");
    assert_eq!(world.run("vi"), "svr4");
    world.ok("unset-mediator vi");
    assert_eq!(world.run("vi"), "nvi");
}

#[test]
fn vim_tiny_and_huge() {
    let world = World::new();
    let vim = |size: &str| {
        let links = link(
            "bin/vim",
            &format!("vim-{size}"),
            &format!("mediator = 'vim'; mediator-implementation = '{size}'"),
        );
        world.tool(
            &format!("vim-{size}"),
            "1",
            &(links
                + &link(
                    "bin/vi",
                    "vim",
                    "mediator = 'vi'; mediator-implementation = 'vim'",
                )),
        )
    };
    world.ok(&format!(
        "install {} {}",
        vi(&world, "svr4", "has/bin/vi", ""),
        vim("tiny")
    ));
    world.sh(&format!(
        "sinew install {}; sinew set-mediator -I vim vi",
        vim("huge")
    ));
    assert_eq!(world.run("vi"), "vim-tiny 1");
    world.ok("set-mediator -I huge vim");
    assert_eq!(world.run("vi"), "vim-huge 1");
    world
        .ok("why bin/vi")
        .says("mediator vi selected vim")
        .says("mediator vim selected huge");
}

fn links(
    world: &World,
    name: &str,
    version: &str,
    mediator: &str,
    offer: &str,
    paths: &[&str],
) -> String {
    let attributes = format!("mediator = '{mediator}'; mediator-version = '{offer}'");
    world.payload(
        name,
        version,
        &paths
            .iter()
            .map(|path| link(path, name, &attributes))
            .collect::<String>(),
        &[],
    )
}

#[test]
fn a_mediator_can_be_renamed_in_one_transaction_and_a_clash_names_everyone() {
    let world = World::new();
    let both = |mediator| {
        [
            links(&world, "a", "1", mediator, "1", &["man/p.1"]),
            links(&world, "b", "1", mediator, "2", &["man/p.1"]),
        ]
        .join(" ")
    };
    world.ok(&format!("install {}", both("python3")));
    let renamed = both("python");
    let before = world.contents();
    world
        .sinew("install ./a-1")
        .exits(1)
        .says("man/p.1")
        .says("a 1")
        .says("b 1")
        .says("mediator python3");
    assert_eq!(world.contents(), before);
    world.ok(&format!("install {renamed}"));
    assert_eq!(world.json("mediator")[0]["mediator"], "python");
}

#[test]
fn a_winner_with_fewer_paths_is_announced_and_leaves_no_links_of_the_loser() {
    let world = World::new();
    world.ok(&format!(
        "install {}",
        links(&world, "server", "1", "db", "1", &["bin/db", "lib/db"])
    ));
    let partial = links(&world, "library", "1", "db", "2", &["lib/db"]);
    let plan = world.json(&format!("install --dry-run {partial}"));
    assert_eq!(
        (&plan["disappear"], &plan["selections"][0]["to"]["version"]),
        (&json!(["bin/db"]), &json!("2"))
    );
    world
        .ok(&format!("install {partial}"))
        .says("select db: 1 -> 2")
        .says("disappeared from the view: bin/db");
    assert!(!world.has("bin"));
    world
        .ok("mediator")
        .says("library 1: it has the greatest version");
    world.sinew("why bin/db").exits(1).says("server 1 has it");
}

#[test]
fn a_loser_that_drops_a_path_does_not_take_the_winners() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        links(&world, "gtar", "1", "tar", "2", &["bin/tar"]),
        links(&world, "bsdtar", "1", "tar", "1", &["bin/tar"])
    ));
    world.ok(&format!(
        "install {}",
        links(&world, "bsdtar", "1", "cpio", "1", &["bin/cpio"])
    ));
    assert_eq!(world.target("bin/tar").unwrap(), "gtar");
}

#[test]
fn bad_pins_are_refused() {
    let world = World::new();
    world.ok(&format!("install {}", python(&world, "2.4", "")));
    world
        .sinew("set-mediator -V 2.04 python")
        .exits(2)
        .says("not a mediator version");
    world
        .sinew("set-mediator -I a_b python")
        .exits(2)
        .says("not an implementation");
    world
        .sinew("set-mediator -V 3 python")
        .exits(1)
        .says("2.4 from python-24 1")
        .says("--force");
    world
        .sinew("set-mediator -V 2.4 pyton")
        .exits(1)
        .says("did you mean python");
    assert_eq!(world.json("history").as_array().unwrap().len(), 1);
}

#[test]
fn hard_links_are_mediated_too() {
    let world = World::new();
    for version in ["1", "2"] {
        let name = format!("sed{version}");
        world.ok(&format!(
            "install {}",
            world.tool(
                &name,
                "1",
                &link(
                    "bin/sed",
                    &name,
                    &format!("hard = true; mediator = 'sed'; mediator-version = '{version}'")
                )
            )
        ));
        assert_eq!(
            world.view("bin/sed").symlink_metadata().unwrap().ino(),
            world.view(&format!("bin/{name}")).metadata().unwrap().ino()
        );
    }
    world.sh("sinew set-mediator -V 1 sed; sinew verify");
    assert_eq!(world.run("sed"), "sed1 1");
}

#[test]
fn any_two_versions_of_a_package_are_side_by_side() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        world.tool("tool", "2.08", ""),
        world.tool("tool", "2.10rc1", "")
    ));
    assert_eq!(
        (world.run("tool"), world.ok("run tool=2.08 -- tool").out),
        ("tool 2.10rc1".into(), "tool 2.08\n".into())
    );
    world.ok("set-mediator -V 2.08 tool");
    assert_eq!(
        (world.run("tool"), world.ok("run tool").out),
        ("tool 2.08".into(), "tool 2.08\n".into())
    );
    world
        .ok("update")
        .says("tool 2.08 stays: its mediator is pinned to it")
        .says("nothing to do");
    world
        .sh("sinew unset-mediator tool; sinew update")
        .says("tool 2.08 stays: it was installed beside a newer version");
}

#[test]
fn adopted_installs_switch_with_their_companions_and_are_missed_when_they_vanish() {
    let world = World::new();
    for (prefix, release) in [("old", "11.4.0"), ("new", "13.1.0")] {
        world.files(
            prefix,
            &[
                ("bin/gcc", &script(&format!("gcc (GCC) {release}"))),
                ("bin/g++", &script(release)),
                ("share/man/man1/gcc.1.gz", release),
            ],
        );
    }
    world.set(
        "PATH",
        &format!(
            "{}:{}:{}",
            world.view("bin").display(),
            world.text("old/bin"),
            world.text("new/bin")
        ),
    );
    world.ok("adopt gcc");
    assert_eq!(world.run("g++"), "11.4.0");
    assert_eq!(world.installed(), ["gcc 11.4.0", "gcc 13.1.0"]);
    world.ok("set-mediator -V 13 gcc");
    assert_eq!(
        [
            world.run("g++"),
            world.read(world.view("share/man/man1/gcc.1.gz"))
        ],
        ["13.1.0", "13.1.0"]
    );
    world.ok("adopt gcc").says("nothing to do");
    std::fs::remove_dir_all(world.path("new")).unwrap();
    assert_eq!(
        world.ok("mediator --json gcc").says("has vanished").json()[0]["missing"],
        true
    );
    world.ok("adopt --undo gcc");
    assert!(world.contents().is_empty());
}

#[test]
fn every_adopted_python_makes_a_working_virtual_environment() {
    let world = World::new();
    let default = world.sh("python3 --version; sinew adopt python >&2").out;
    assert_eq!(world.sh("home/view/bin/python --version").out, default);
    let rows = world.json("mediator -a python");
    let offered = rows
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["version"].as_str().unwrap());
    let modern: Vec<&str> = offered
        .filter(|series| series.starts_with("3."))
        .take(4)
        .collect();
    assert!(!modern.is_empty(), "{rows}");
    for series in modern {
        world.sh(&format!("sinew set-mediator -V {series} python; home/view/bin/python -m venv --clear --without-pip venv; sinew unset-mediator python"));
        world
            .sh("venv/bin/python -c 'import sys; assert sys.prefix != sys.base_prefix; print(sys.version)'")
            .says(&format!("{series}."));
    }
}
