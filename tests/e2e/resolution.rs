//! Which provider is taken, and what is said when there is none.

use crate::support::World;
use crate::support::fixtures::script;

fn planned(world: &World, words: &str) -> String {
    let plan = world
        .ok(&format!("install --dry-run --json {words}"))
        .json();
    let mut names: Vec<String> = plan["install"]
        .as_array()
        .unwrap()
        .iter()
        .map(|one| format!("{}={}", one["name"], one["version"]).replace('"', ""))
        .collect();
    names.sort();
    names.join(" ")
}

#[test]
fn providers_are_taken_in_the_stated_order() {
    let world = World::new();
    let mut sources = [
        ("a-perl", "5.8"),
        ("b-perl", "5.36"),
        ("c-perl", "5.30"),
        ("raku", "6"),
    ]
    .map(|(name, release)| {
        world.tool(
            name,
            "1",
            &format!("provides = 'perl-interpreter={release}'"),
        )
    })
    .to_vec();
    sources.push(world.tool("app", "1", "requires = 'perl-interpreter>=5,<6'"));
    sources.push(world.tool(
        "picky",
        "1",
        "requires = { need = 'perl-interpreter>=5,<6', except = ['a-perl'] }",
    ));
    world.offer(&sources);
    assert_eq!(
        [planned(&world, "app"), planned(&world, "picky")],
        ["a-perl=1 app=1", "b-perl=1 picky=1"]
    );
    world
        .write(
            "repo/repo.toml",
            "disputed.perl-interpreter.a-perl = 'it is too cheesy'",
        )
        .offer(&[]);
    assert_eq!(planned(&world, "app"), "app=1 b-perl=1");
    world
        .sinew(&format!(
            "install {}",
            world.tool("old", "1", "requires = 'perl-interpreter<5.10'")
        ))
        .exits(1)
        .says("it is too cheesy");
    world
        .write("repo/repo.toml", "recommended.perl-interpreter = 'c-perl'")
        .offer(&[]);
    assert_eq!(planned(&world, "app"), "app=1 c-perl=1");
    world.write("home/config.toml", "prefer = ['b-perl']");
    assert_eq!(
        [
            planned(&world, "app"),
            planned(&world, "app --prefer a-perl")
        ],
        ["app=1 b-perl=1", "a-perl=1 app=1"]
    );
    world.sinew("install app --ask").exits(1).says("--prefer");
    world
        .sh("sinew install c-perl app; sinew install b-perl; sinew update; sinew why app")
        .says("needs perl-interpreter>=5,<6: c-perl 1");
}

#[test]
fn ask_lets_the_user_choose_on_a_terminal() {
    let world = World::new();
    world.offer(&[
        world.tool("ed", "1", "provides = 'editor'"),
        world.tool("vi", "1", "provides = 'editor'"),
        world.tool("app", "1", "requires = 'editor'"),
    ]);
    world
        .sh("echo 2 | python3 -c \"import pty; pty.spawn(['sinew', 'install', 'app', '--ask'])\"")
        .says("Which one?");
    assert_eq!(world.installed(), ["app 1", "vi 1"]);
}

#[test]
fn the_machines_own_copy_comes_first_and_with_system_the_distros() {
    let world = World::new();
    let skeleton = "name = '@example.org/frob'\nrevision = 1\nsummary = 's'\ndistro = { debian = 'frob', fedora = 'frob', arch = 'frob', opensuse = 'frob' }\n[program]\nnames = 'frob'\nargs = '-v'\nversion = '(\\d+)'";
    world
        .write("frob.toml", skeleton)
        .ok("plugin add frob.toml --yes");
    world.offer(&[
        world.tool("frob", "3", ""),
        world.tool("app", "1", "requires = 'frob>=2'"),
        world.tool("newer", "1", "requires = 'frob>=3'"),
    ]);
    // Stand-ins for the distro's tools, so that nothing is installed into the machine.
    let tool = format!(
        "#!/bin/sh\ncase $1 in install | -S) cp {0}/packaged {0}/bin/frob ;; *) printf 'Candidate: 1:2-1\\nVersion: 2-1\\n' ;; esac\n",
        world.top.display()
    );
    ["apt-get", "apt-cache", "dnf", "pacman", "zypper"]
        .iter()
        .for_each(|name| _ = world.write(format!("bin/{name}"), &tool));
    world
        .write("bin/sudo", "#!/bin/sh\nexec \"$@\"\n")
        .write("packaged", script("2"));
    assert_eq!(
        [
            planned(&world, "app"),
            planned(&world, "app --system"),
            planned(&world, "newer --system")
        ],
        ["app=1 frob=3", "app=1", "frob=3 newer=1"]
    );
    world.sinew("install app --system").exits(1).says("--yes");
    world.ok("install app --system --yes");
    assert_eq!(
        (world.installed(), world.path("bin/frob").exists()),
        (vec!["app 1".into()], true)
    );
    world.ok("remove app");
    assert_eq!(planned(&world, "app"), "app=1");
}

#[test]
fn another_publisher_never_satisfies_a_fixed_dependency() {
    let world = World::new();
    let needs = "requires = { fixed = 'core', version = '1' }";
    world.sh(&format!(
        "sinew key new other --no-password; sinew pack {} --key other -o repo",
        world.tool("core", "1", "")
    ));
    world.offer(&[world.tool("app", "1", needs)]);
    world
        .sinew("install app")
        .exits(1)
        .says("core 1 is from another publisher");
    let local = world.tool("local", "1", needs);
    assert_eq!(planned(&world, &local), "core=1 local=1");
    world.sh("mv repo/core-1-any.package repo/theirs.package");
    world.offer(&["./core-1".into()]);
    world
        .sinew(&format!("install {local}"))
        .exits(1)
        .says("several publishers offer core");
    world.ok("install app");
}

#[test]
fn cycles_resolve_and_a_version_whose_tree_fails_is_passed_over() {
    let world = World::new();
    world.offer(&[
        world.tool("a", "1", "requires = 'b'"),
        world.tool("b", "1", "requires = 'a'"),
        world.tool("b", "2", "requires = 'c'"),
        world.tool("c", "1", "requires = 'absent>=2'"),
    ]);
    world.ok("install a");
    assert_eq!(world.installed(), ["a 1", "b 1"]);
    world
        .sinew("install b=2")
        .exits(1)
        .says("b 2 needs c\n  c 1 needs absent>=2\n  nothing provides absent>=2");
    world.ok("remove a").says("remove b 1");
}

#[test]
fn markers_decide_what_update_moves() {
    let world = World::new();
    world.offer(&["1", "2", "3"].map(|version| world.tool("tool", version, "")));
    world.sh("sinew block tool=3; sinew install tool=1; sinew freeze tool; sinew update");
    assert_eq!(
        world.json("list")[0]["markers"],
        serde_json::json!(["requested", "frozen"])
    );
    world.sinew("install tool=3").exits(1).says("is blocked");
    world.sinew("install ./tool-3").exits(1).says("is blocked");
    world.sh("sinew unfreeze tool; sinew update");
    assert_eq!(world.installed(), ["tool 2"]);
    world.sh("sinew unblock tool; sinew update tool");
    assert_eq!(world.installed(), ["tool 3"]);
}

#[test]
fn update_foresees_new_versions_honours_pins_and_goes_past_a_source_that_fails() {
    let world = World::new();
    let link = |version| {
        crate::support::fixtures::link(
            "bin/lua",
            &format!("lua{version}"),
            &format!("mediator = 'lua'; mediator-version = '{version}'"),
        )
    };
    let lua = |version: &'static str| {
        world.payload(
            "lu",
            version,
            &link(version),
            &[(&format!("bin/lua{version}"), &script(version))],
        )
    };
    world.offer(&[lua("1")]);
    world.sh(&format!(
        "sinew install lu {} {}; sinew set-mediator -V 1 lua",
        world.tool("good", "1", ""),
        world.tool("bad", "1", "")
    ));
    world.publish(&[lua("2")]);
    world.sh(
        "sed -i \"s/'1'/'2'/\" good-1/sinew.toml bad-1/sinew.toml; echo \"requires = 'absent'\" >>bad-1/sinew.toml",
    );
    world
        .sinew("update --dry-run")
        .exits(1)
        .says("would install lu 2")
        .never_says("-> nothing");
    world
        .sinew("update")
        .exits(1)
        .says("bad 1 stays as it is")
        .says("lu 1 is kept");
    assert_eq!(world.installed(), ["bad 1", "good 2", "lu 1", "lu 2"]);
    assert_eq!(
        (world.run("lua"), world.ok("run lu -- lua").out),
        ("1".into(), "1\n".into())
    );
}

#[test]
fn a_builds_needs_are_fetched_and_not_kept() {
    let world = World::new();
    world.offer(&[world.tool("generator", "1", "")]);
    world
        .files(
            "project",
            &[
                ("Makefile", "install:\n\tgenerator >$(PREFIX)/share/made\n"),
                ("sinew.toml", "package.build-requires = 'generator'"),
            ],
        )
        .ok("install ./project");
    assert_eq!(
        (world.read(world.view("share/made")), world.installed()),
        ("generator 1\n".into(), vec!["project 0".into()])
    );
}

#[test]
fn a_dry_run_foresees_what_unfetched_packages_will_need() {
    let world = World::new();
    let optional = "requires = { need = 'extra', tags = { 'facet.optional.x' = 'true' } }";
    world.offer(&[
        world.tool("base", "1", ""),
        world.tool("extra", "1", ""),
        world.tool("plain", "1", optional),
        world.tool("app", "1", "requires = 'base'"),
    ]);
    world.ok("install app plain");
    world
        .ok("change-facet --dry-run optional.x=true")
        .says("would bind plain 1 to extra 1");
    // The new app reaches base only through two packages that are not here yet.
    world.offer(&[
        world.tool("app", "2", "requires = 'upper'"),
        world.tool("upper", "1", "requires = 'lower'"),
        world.tool("lower", "1", "requires = 'base'"),
    ]);
    let names = |outcome: serde_json::Value| {
        ["install", "remove"].map(|key| {
            let mut names: Vec<_> = outcome[key]
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["name"].to_string())
                .collect();
            names.sort();
            names.join(" ").replace('"', "")
        })
    };
    for command in ["update --dry-run", "update"] {
        assert_eq!(
            names(world.json(command)),
            ["app lower upper", "app"],
            "{command}"
        );
    }
}
