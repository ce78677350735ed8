//! `verify` and `repair`, and the user's own files.

use crate::support::fixtures::{link, script};
use crate::support::{World, snapshot};

fn is_set_aside(world: &World, content: &str) -> bool {
    snapshot(&world.path("home/set-aside"))
        .values()
        .any(|kept| kept == content)
}

#[test]
fn repair_restores_files_and_links_with_no_source_and_sets_changes_aside() {
    let world = World::new();
    let files = [
        ("bin/tool", &*script("hello")),
        ("share/a", "a"),
        ("share/b", "b"),
    ];
    world.ok(&format!(
        "install {}",
        world.payload(
            "tool",
            "1",
            &(link("bin/alias", "tool", "") + &link("bin/hard", "tool", "hard = true")),
            &files
        )
    ));
    let before = world.contents();
    let prefix = world.prefix("tool");
    world.sh(&format!(
        "rm -r tool-1 home/view/bin/alias home/view/share/b {0}/bin/tool; printf mine >{0}/share/a",
        prefix.display()
    ));
    world
        .sinew("verify")
        .exits(1)
        .says("share/a: it was changed")
        .says("bin/tool: it is missing")
        .says("bin/alias: the link is missing");
    world.ok("repair --dry-run").says("would restore");
    world.ok("repair").says("set aside as");
    assert!(world.contents() == before && is_set_aside(&world, "mine"));
    for damage in [
        format!("rm -r {}", prefix.display()),
        "rm home/view".into(),
        "rm -r home/trees".into(),
        "rm home/current".into(),
        "for f in home/entries/*.json; do echo x >$f; done".into(),
    ] {
        world.sh(&format!("{damage}; sinew repair; sinew verify"));
        assert_eq!(world.contents(), before, "{damage}");
    }
}

#[test]
fn a_package_whose_spare_copy_is_lost_too_is_got_again() {
    let world = World::new();
    world.offer(&[
        world.tool("core", "1", ""),
        world.tool("fetched", "1", "requires = 'core'"),
    ]);
    world.ok(&format!("install fetched {}", world.tool("local", "1", "")));
    world.sh("rm -r home/store/* home/entries/*.zst; sinew repair; sinew verify");
    assert_eq!(
        [world.run("core"), world.run("fetched"), world.run("local")],
        ["core 1", "fetched 1", "local 1"]
    );
    assert_eq!(world.json("list fetched")[0]["markers"][0], "requested");
}

#[test]
fn a_dependency_that_leaves_the_machine_is_resolved_again() {
    let world = World::new();
    world.write("bin/helper", script("machine")).ok(&format!(
        "install {}",
        world.payload(
            "app",
            "1",
            "requires = 'cmd:helper'",
            &[("bin/app", "#!/bin/sh\nhelper\n")]
        )
    ));
    world.sh("rm bin/helper");
    world.sinew("verify").exits(1).says("it needs cmd:helper");
    world
        .sinew("repair")
        .exits(1)
        .says("app 1 cannot be mended");
    world.offer(&[world.tool("helper", "1", "")]);
    world.ok("repair").says("bind app 1 to helper 1");
    assert_eq!(world.run("app"), "helper 1");
}

#[test]
fn a_python_program_survives_the_loss_of_its_interpreter() {
    let world = World::new();
    world.write("bin/python3", "#!/bin/sh\nexec /usr/bin/python3 \"$@\"\n");
    world.python_project("tool").ok("install ./tool");
    world.sh("rm -r bin/python3 tool");
    world.sinew("verify").exits(1).says("bin/python3 is gone");
    world.ok("repair");
    assert_eq!(world.run("tool"), "from python");
}

#[test]
fn the_users_files_survive_every_command() {
    let world = World::new();
    world.write("home/view/bin/early", "early");
    let tagged = "[[files]]\nmatch = 'doc/*'\ntags = { 'facet.doc' = 'true' }";
    world.ok(&format!(
        "install {}",
        world.payload(
            "tool",
            "1",
            tagged,
            &[
                ("bin/tool", "one"),
                ("doc/page", "page"),
                ("share/x/data", "data")
            ]
        )
    ));
    let prefix = world.prefix("tool");
    world
        .write(prefix.join("doc/page"), "edited")
        .write(prefix.join("added"), "added")
        .write(world.view("bin/mine"), "mine")
        .write(world.view("bin/other"), "in the way");
    world.sh("mkdir elsewhere; echo kept >elsewhere/data; ln -s $PWD/elsewhere home/view/lib; rm -r home/view/share/x; ln -s $PWD/elsewhere home/view/share/x");
    world
        .sinew("verify")
        .exits(1)
        .says("your own file, left alone")
        .says("bin/mine")
        .says("added");
    world
        .ok(&format!(
            "install {}",
            world.payload(
                "other",
                "1",
                "",
                &[("bin/other", "theirs"), ("lib/new", "")]
            )
        ))
        .says("bin/other was not sinew's, and was in the way");
    world
        .ok("change-facet doc=false")
        .says("doc/page was changed, so it stays");
    world.sh("sinew rollback; sinew remove tool other");
    world.ok("gc --keep 0").says("holds files that are yours");
    let kept = [
        world.view("bin/early"),
        world.view("bin/mine"),
        prefix.join("doc/page"),
        prefix.join("added"),
    ]
    .map(|path| world.read(path));
    assert_eq!(kept, ["early", "mine", "edited", "added"]);
    assert!(is_set_aside(&world, "in the way"));
    assert_eq!(
        snapshot(&world.path("elsewhere"))
            .into_values()
            .collect::<Vec<_>>(),
        ["kept\n"]
    );
}
