//! A guess never overrules the real tool, and each layer does what its tool would.

use crate::support::fixtures::{HELLO_C, script};
use crate::support::{World, plan};

const INSTALL: &str = "install:\n\tinstall -D tool $(DESTDIR)$(PREFIX)/bin/tool\n";
const COMMIT: &str =
    "git init -q; git add .; git -c user.name=t -c user.email=t@example.org commit -qm one";

fn project(files: &[(&str, &str)]) -> World {
    let world = World::new();
    world
        .write("tool/tool", script("works"))
        .files("tool", files);
    world
}

#[track_caller]
fn installs(world: &World) {
    world.ok("install ./tool");
    assert_eq!(world.run("tool"), "works");
}

#[test]
fn a_guessed_need_refuses_no_build() {
    let world = project(&[(
        "Makefile",
        &format!("LIBS = $(shell pkg-config --libs no-such-module)\n{INSTALL}"),
    )]);
    world
        .ok("install ./tool --dry-run")
        .says("would be tried")
        .never_says("could not start");
    installs(&world);
}

#[test]
fn a_goal_is_guessed_only_if_nothing_can_be_installed_without_it() {
    installs(&project(&[(
        "Makefile",
        &format!("{INSTALL}build:\n\tfalse\n"),
    )]));
    installs(&project(&[(
        "Makefile",
        "install:\n\tcp made $(PREFIX)/bin/tool\nbuild:\n\tcp tool made\n",
    )]));
}

#[test]
fn makefiles_as_they_come() {
    let include =
        "TOP := $(dir $(abspath $(lastword $(MAKEFILE_LIST))))\ninclude $(TOP)mk/rules.mk\n";
    installs(&project(&[("Makefile", include), ("mk/rules.mk", INSTALL)]));
    installs(&project(&[
        ("Makefile", "all:\ninclude $(shell echo mk)/rules.mk\n"),
        ("mk/rules.mk", INSTALL),
    ]));
    installs(&project(&[(
        "Makefile",
        "PREFIX ?= /usr/local/\ninstall:\n\tinstall -D tool $(DESTDIR)$(PREFIX)bin/tool\n",
    )]));
}

#[test]
#[ignore = "needs bmake"]
fn a_makefile_for_bsd_make() {
    let makefile = format!(".if !defined(X)\nX = 1\n.endif\nall:\n{INSTALL}");
    installs(&project(&[("Makefile", &makefile)]));
    let world = project(&[
        ("Makefile", &makefile),
        (
            "configure",
            "#!/bin/sh\necho \"$PREFIX\" | grep store; : PREFIX=\n",
        ),
    ]);
    world
        .ok("install ./tool")
        .says("built with the autotools layer");
}

#[test]
fn hand_written_configure_scripts() {
    let into_bin = "#!/bin/sh\nprintf 'all:\\ninstall:\\n\\tinstall tool %s/bin\\n' \"${1#--prefix=}\" >Makefile\n";
    installs(&project(&[("configure", into_bin)]));
    let by_variable = "#!/bin/sh\ncase $1 in PREFIX=*) echo \"WHERE = ${1#*=}\" >settings.mk ;; *) exit 1 ;; esac\n";
    installs(&project(&[
        ("configure", by_variable),
        (
            "Makefile",
            "include settings.mk\nall:\ninstall:\n\tcp tool $(WHERE)/bin\n",
        ),
    ]));
}

#[test]
fn a_tree_that_was_built_before_is_built_for_its_new_prefix() {
    let world = World::new();
    let rules = "PREFIX = /old\nall: tool shown\ntool: tool.c\n\tcc -DP='\"$(PREFIX)\"' -o tool tool.c\n\
        shown: Makefile\n\techo $(PREFIX) >shown\ninstall: all\n\tcp tool $(PREFIX)/bin; cp shown $(PREFIX)/share\n";
    world.files(
        "tool",
        &[
            ("Makefile", rules),
            ("tool.c", &HELLO_C.replace("\"hello\"", "P")),
        ],
    );
    world.sh("make -C tool; sinew install ./tool");
    let prefix = world.prefix("tool").display().to_string();
    assert_eq!(world.run("tool"), prefix);
    assert_eq!(world.read(world.view("share/shown")).trim(), prefix);
}

#[test]
#[ignore = "needs cmake"]
fn of_two_build_systems_the_documented_one_runs_and_the_other_is_named() {
    let cmake = "cmake_minimum_required(VERSION 3.10)\nproject(tool NONE)\ninstall(PROGRAMS tool DESTINATION bin)\n";
    let world = project(&[("CMakeLists.txt", cmake), ("Makefile", INSTALL)]);
    world
        .ok("install ./tool")
        .says("building with cmake, and passing over make; --layer make");
    world.write("tool/README.md", "Run `make install`.");
    assert_eq!(plan(&world, "./tool"), ["make run", "cmake shadowed make"]);
    world
        .ok("install ./tool")
        .says("building with make, as the project documents");

    world.sh("mkdir only; ln -s $(command -v make) only/");
    world.set("PATH", &world.text("only"));
    world
        .ok("install ./tool --dry-run")
        .never_says("could not start");
    world.ok("check ./tool");
}

#[test]
#[ignore = "needs cmake"]
fn cmake_installs_a_static_program() {
    let world = World::new();
    let lists = "cmake_minimum_required(VERSION 3.10)\nproject(tool C)\nadd_executable(tool main.c)\n\
        set_target_properties(tool PROPERTIES LINK_FLAGS -static)\ninstall(TARGETS tool DESTINATION bin)\n";
    world
        .files("tool", &[("CMakeLists.txt", lists), ("main.c", HELLO_C)])
        .ok("install ./tool");
    assert_eq!(world.run("tool"), "hello");
}

#[test]
fn a_worktree_and_a_submodule_have_their_history() {
    let world = project(&[(
        "Makefile",
        "install:\n\tgit describe --tags --dirty >$(PREFIX)/share/version; ! grep hunter2 .git/config\n",
    )]);
    world.set("HOME", &world.top.display().to_string());
    world.sh(&format!(
        "cd tool; {COMMIT}; git tag v1.2; git remote add far https://me:hunter2@example.org/x; git worktree add -q ../tree
         mkdir ../outer; cd ../outer; git init -q; git -c protocol.file.allow=always submodule -q add ../tool inner"
    ));
    for (folder, name) in [("./tree", "tree"), ("./outer/inner", "inner")] {
        world.ok(&format!("install {folder}"));
        assert_eq!(world.read(world.view("share/version")), "v1.2\n");
        world.ok(&format!("remove {name}"));
    }
    // A `.git` that merely names someone's repository gets nothing of it.
    world.sh("mkdir thief; cp tool/Makefile thief/; echo \"gitdir: $PWD/tool/.git\" >thief/.git");
    world
        .sinew("install ./thief --option make:.SHELLFLAGS=-ec")
        .exits(1)
        .says("not a git repository");
}

#[test]
fn a_local_repository_is_cloned_with_its_submodules() {
    let world = project(&[]);
    world.write("outer/Makefile", "install:\n\tcp tool/tool $(PREFIX)/bin\n");
    world.sh(&format!("cd tool; {COMMIT}; cd ../outer; git init -q; git -c protocol.file.allow=always submodule -q add ../tool; {COMMIT}; git tag v1"));
    world.ok("install ./outer --ref v1");
    assert_eq!(world.run("tool"), "works");
}

#[test]
#[ignore = "needs nix"]
fn nix_outputs_and_revisions() {
    let world = World::new();
    let flake = r#"{ outputs = { self }: { packages.ARCH-linux.default = derivation {
        name = "tool-1.0"; system = "ARCH-linux"; builder = "/bin/sh"; outputs = [ "bin" "out" ]; rev = self.shortRev;
        args = [ "-c" "/bin/mkdir -p $bin/bin $out; /bin/cp ${./tool} $bin/bin/tool" ]; }; }; }"#;
    world.files(
        "tool",
        &[
            ("flake.nix", &flake.replace("ARCH", std::env::consts::ARCH)),
            ("tool", &script("works")),
        ],
    );
    world.sh(&format!("cd tool; {COMMIT}"));
    installs(&world);
    assert_eq!(world.installed(), ["tool 1.0"]);
}

#[test]
#[ignore = "needs rpmbuild"]
fn a_spec_has_its_sources_and_its_prep() {
    let world = World::new();
    let spec = "Name: tool\nVersion: 1\nRelease: 1\nSummary: s\nLicense: MIT\nBuildArch: noarch\nSource0: tool-1.tar.gz\nSource1: extra\n\
        %description\nd\n%prep\n%setup -q\ncat %{SOURCE1} >made\n%install\ninstall -D made %{buildroot}/usr/share/tool\n%files\n/usr/share/tool\n";
    world
        .files(
            "tool/packaging",
            &[("tool.spec", spec), ("extra", "beside")],
        )
        .sh("mkdir root");
    world.ok("install ./tool --system --system-root root --layer rpm --yes");
    assert_eq!(world.read("root/usr/share/tool"), "beside");
}
