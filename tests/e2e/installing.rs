//! Ready-made packages, bindings, removal, and the user's shell.

use crate::support::World;
use crate::support::fixtures::script;
use serde_json::json;

#[test]
fn requirements_are_met_from_the_command_the_store_or_the_machine() {
    let world = World::new();
    let app = world.payload(
        "app",
        "1",
        "requires = ['helper>=2', 'cmd:sh']",
        &[("bin/app", "#!/bin/sh\nexec helper\n")],
    );
    world
        .sinew(&format!("install {app}"))
        .exits(1)
        .says("app 1 needs helper>=2");
    world.ok(&format!("install {app} {}", world.tool("helper", "2", "")));
    world.ok(&format!("install {}", world.tool("helper", "1", "")));
    world.ok("set-mediator -V 1 helper");
    assert_eq!(
        [world.run("app"), world.run("helper")],
        ["helper 2", "helper 1"]
    );
    assert_eq!(
        world.json("list helper=2")[0]["markers"],
        json!(["requested", "required"])
    );
    world.ok("why helper=2").says("needed by app 1");
    world.ok("why app").says("needs cmd:sh: this machine's");
    world
        .sinew("remove helper")
        .exits(1)
        .says("needed by app 1");
    world.ok("remove helper app");
    assert!(world.contents().is_empty());
}

#[test]
fn two_programs_use_two_versions_of_one_library_and_an_update_moves_one() {
    let world = World::new();
    world.offer(&[
        world.library_project("1.0", ""),
        world.library_project("2.0", ""),
    ]);
    let programs = [("old", "1.0"), ("new", "2.0")].map(|(name, version)| {
        world.program_project(
            name,
            &format!("{{ fixed = 'answer', version = '{version}' }}"),
        )
    });
    world.ok(&format!("install {}", programs.join(" ")));
    assert_eq!([world.run("old"), world.run("new")], ["1.0", "2.0"]);
    let prefix = world.prefix("old");
    world.publish(&[world.library_project("1.1", "compatible = '1.0'")]);
    world
        .ok("update")
        .says("bind old 1 to answer 1.1")
        .never_says("(make)");
    assert_eq!([world.run("old"), world.run("new")], ["1.1", "2.0"]);
    assert_eq!(
        (
            world.prefix("old"),
            world.sh(&format!("{}/bin/old", prefix.display())).out
        ),
        (prefix, "1.1\n".into())
    );
    world.ok("rollback");
    assert_eq!(world.run("old"), "1.0");
}

#[test]
fn sources_in_one_command_are_built_in_the_order_of_their_needs() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        world.program_project("user", "'answer[devel]'"),
        world.library_project("3.0", "")
    ));
    assert_eq!(world.run("user"), "3.0");
    world
        .write(
            "answer-3.0/answer.c",
            "const char *answer(void) { return \"rebuilt\"; }",
        )
        .ok("install ./answer-3.0");
    assert_eq!(world.run("user"), "rebuilt");
}

#[test]
fn a_ready_made_program_with_no_run_path_finds_its_libraries() {
    let world = World::new();
    world.library("own-1/files/lib/libown.so.1", "libown.so.1", "");
    world.sh("mkdir -p own-1/files/bin bound-1/files/bin; echo 'int f(void); int main(void) { return f(); }' | cc -xc - -xnone own-1/files/lib/libown.so.1 -o own-1/files/bin/own
              cp own-1/files/bin/own bound-1/files/bin/bound");
    world.ok(&format!(
        "install {} {}",
        world.payload("own", "1", "", &[("a", "")]),
        world.payload("bound", "1", "requires = 'lib:libown.so.1'", &[("b", "")])
    ));
    assert_eq!([world.run("own"), world.run("bound")], ["", ""]);
}

#[test]
fn a_bound_command_keeps_its_name_and_gets_the_very_program_that_met_its_need() {
    let world = World::new();
    world
        .write("bin/gcc", script("gcc (GCC) 90.1.0"))
        .write("bin/gcc-99", script("gcc (GCC) 99.1.0"));
    let more = format!(
        "requires = 'gcc>=99'\n{}",
        crate::support::fixtures::link("bin/alias", "app", "")
    );
    world.ok(&format!(
        "install {}",
        world.payload(
            "app",
            "1",
            &more,
            &[("bin/app", "#!/bin/sh\necho ${0##*/} $(gcc)\n")]
        )
    ));
    assert_eq!(world.run("alias"), "alias gcc (GCC) 99.1.0");
    world
        .ok("run --dry-run app -- touch made")
        .says("would run touch made");
    world.sh("rm bin/gcc-99; [ ! -e made ]");
    world.sinew("verify").exits(1).says("gcc>=99");
}

#[test]
fn a_collision_names_both_and_no_link_avoids_it() {
    let world = World::new();
    let [one, two] = ["one", "two"].map(|name| {
        world.payload(
            name,
            "1",
            "",
            &[("bin/tool", &script(name)), ("share/same", "shared")],
        )
    });
    world.ok(&format!("install {one}"));
    world
        .sinew(&format!("install {two}"))
        .exits(1)
        .says("bin/tool")
        .says("one 1")
        .says("two 1")
        .says("--no-link")
        .never_says("share/same");
    world.ok(&format!("install {two} --no-link"));
    assert_eq!(
        (world.run("tool"), world.ok("run two -- tool").out),
        ("one".into(), "two\n".into())
    );
    world
        .sinew("run two -- sh -c 'tool; exit 7'")
        .exits(7)
        .says("two");
}

#[test]
fn a_required_package_that_would_collide_is_left_out_until_it_would_not() {
    let world = World::new();
    world.offer(&[world.payload("two", "1", "", &[("bin/tool", &script("two"))])]);
    world.ok(&format!(
        "install {}",
        world.payload("one", "1", "", &[("bin/tool", &script("one"))])
    ));
    world
        .ok(&format!(
            "install {}",
            world.tool("app", "1", "requires = 'two'")
        ))
        .says("two 1 is left out of the view");
    assert_eq!(world.run("tool"), "one");
    world.ok("remove one");
    assert_eq!(world.run("tool"), "two");
    world.ok("remove app").says("remove two 1");
}

#[test]
fn install_says_when_the_command_cannot_be_reached() {
    let world = World::new();
    world
        .ok(&format!("install {}", world.tool("one", "1", "")))
        .says("is not on PATH");
    world.write("bin/two", script("other")).set(
        "PATH",
        &format!("{}:{}", world.text("bin"), world.view("bin").display()),
    );
    world
        .ok(&format!("install {}", world.tool("two", "1", "")))
        .says("bin/two comes earlier on PATH");
    world
        .ok(&format!("install {}", world.tool("three", "1", "")))
        .never_says("PATH");
}

fn env_works_in(shell: &str, setup: &str) {
    let world = World::new();
    world
        .set("SINEW_HOME", &world.text("it's $a \\ home"))
        .ok(&format!("install {}", world.tool("tool", "1", "")));
    world.write(
        "script",
        format!("{setup}\n{setup}\ntool\nprintenv MANPATH XDG_DATA_DIRS PKG_CONFIG_PATH\n"),
    );
    let view = world.home().join("view").display().to_string();
    let expected = format!(
        "tool 1\n{view}/share/man:\n{view}/share:/usr/local/share:/usr/share\n{view}/lib/pkgconfig:{view}/share/pkgconfig\n"
    );
    assert_eq!(
        world
            .sh(&format!(
                "env -u MANPATH -u XDG_DATA_DIRS -u PKG_CONFIG_PATH HOME=$PWD {shell} script"
            ))
            .out,
        expected
    );
}

#[test]
fn env_for_sh() {
    env_works_in("sh", "eval \"$(sinew env sh)\"");
}

#[test]
#[ignore = "needs fish and zsh"]
fn env_and_completions_for_fish_and_zsh() {
    env_works_in("fish", "sinew env fish | source");
    env_works_in("zsh", "eval \"$(sinew env --shell zsh)\"");
    World::new().sh("for shell in bash zsh fish; do sinew completions $shell >script; grep -q set-mediator script; HOME=$PWD $shell -n script; done");
}
