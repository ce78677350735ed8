//! Installed means that it starts.

use crate::support::World;
use crate::support::fixtures::{HELLO_C, script};

const USES_F: &str = "int f(void); int main(void) { return f(); }\n";

#[test]
fn a_main_command_that_cannot_start_is_refused_with_the_reason() {
    let world = World::new();
    world.library("gone/libgone.so", "libgone.so.1", "");
    world
        .write("versions", "NEW { global: f; };")
        .write("older", "OLD { global: f; };");
    for (steps, reason) in [
        ("printf '#!/usr/bin/env no-such-shell\\n' >$P/bin/tool", "its interpreter no-such-shell is missing"),
        ("printf '#!/bin/sh\\r\\n' >$P/bin/tool", "carriage return"),
        ("ln -s absent $P/bin/tool", "it is a link to absent"),
        ("ln -s other $P/bin/tool; ln -s tool $P/bin/other", "leads to no file"),
        ("cc hello.c -Wl,-dynamic-linker,/lib/ld-absent.so -o $P/bin/tool", "/lib/ld-absent.so: the program's loader is missing"),
        ("cc f.c -L. -lgone -Wl,-rpath,$PWD -o $P/bin/tool", "libgone.so.1 is not found"),
        ("head -c 99 /bin/true >$P/bin/tool", "not a whole ELF file"),
        (
            "lib() { echo 'int f(void) { return 0; }' | cc -shared -xc - -Wl,-soname,libv.so,--version-script,$1 -o $P/lib/libv.so; }
             lib versions; cc f.c -L$P/lib -lv -o $P/bin/tool; lib older",
            "NEW is needed",
        ),
    ] {
        world.scripted("tool", steps).files("tool", &[("hello.c", HELLO_C), ("f.c", USES_F)]).sh("cp versions older gone/libgone.so tool/");
        let error = world.sinew("install ./tool --json").exits(1).says(reason).json();
        assert_eq!(error["error"]["kind"], "cannot-start", "{steps}");
        assert!(world.installed().is_empty());
    }
}

#[test]
fn an_extra_command_or_a_dangling_link_is_only_warned_of() {
    let world = World::new();
    world.scripted("tool", "cp tool extra $P/bin; ln -s absent $P/share/link");
    world.files(
        "tool",
        &[("tool", &script("works")), ("extra", "#!/no/such/shell\n")],
    );
    world
        .ok("install ./tool")
        .says("extra: its interpreter /no/such/shell is missing")
        .says("links that lead to no file: share/link");
    assert_eq!(world.run("tool"), "works");
    world.ok("verify");
}

#[test]
fn an_update_that_would_not_start_keeps_the_working_build() {
    let world = World::new();
    let tool = world.tool("tool", "1", "");
    world.ok(&format!("install {tool}"));
    world.write("tool-1/files/bin/tool", "#!/no/such/shell\n");
    world
        .sinew("update")
        .exits(1)
        .says("tool 1 stays as it is")
        .says("/no/such/shell");
    assert_eq!(world.run("tool"), "tool 1");
}

#[test]
fn a_repositorys_release_that_would_not_start_gives_way_to_one_that_does() {
    let world = World::new();
    let broken = world.payload("tool", "2", "", &[("bin/tool", "#!/no/such/shell\n")]);
    world.offer(&[world.tool("tool", "1", ""), broken]);
    world.ok("install tool").says("passing over tool 2");
    assert_eq!(world.run("tool"), "tool 1");
}

#[test]
fn verify_judges_what_the_machine_supplied() {
    let world = World::new();
    world.write("opt/shell", script("works"));
    world.scripted("tool", "cp tool extra $P/bin");
    world.files(
        "tool",
        &[
            ("tool", &script("works")),
            ("extra", &format!("#!{}\n", world.text("opt/shell"))),
        ],
    );
    world.ok("install ./tool");
    world.ok("verify");
    world.sh("rm opt/shell");
    world
        .sinew("verify")
        .exits(1)
        .says("bin/extra")
        .says("opt/shell is missing");
}

#[test]
fn a_binding_stays_on_its_release_when_the_name_moves() {
    let world = World::new();
    for release in ["3.10", "3.12"] {
        world.write(
            format!("bin/python{release}"),
            script(&format!("Python {release}.1")),
        );
    }
    world.sh("ln -s python3.10 bin/python3");
    let requires = "requires = [{ need = 'python=3.10.x', command = 'python3' }]";
    world.ok(&format!(
        "install {}",
        world.payload(
            "app",
            "1",
            requires,
            &[("bin/app", "#!/usr/bin/env python3\n")]
        )
    ));
    world.sh("ln -sf python3.12 bin/python3");
    assert_eq!(world.run("app"), "Python 3.10.1");
    world
        .write("bin/python3.10", script("Python 3.9.1"))
        .write("bin/python3.12", script("Python 3.10.2"));
    world
        .sinew("verify")
        .exits(1)
        .says("python3.10 is now another release");
}

#[test]
fn a_program_outlives_the_virtual_environment_that_was_active() {
    for kind in ["--symlinks", "--copies"] {
        let world = World::new();
        world.python_project("tool").sh(&format!(
            "python3 -m venv --without-pip {kind} other; . other/bin/activate; sinew install ./tool; rm -r other"
        ));
        assert_eq!(world.run("tool"), "from python");
    }
}

#[test]
fn paths_that_a_rule_took_for_granted_are_mended_or_named() {
    let world = World::new();
    let rules = "install:\n\tinstall -D tool $(DESTDIR)/usr/local/bin/tool\n\tcc compiled.c -o $(DESTDIR)/usr/local/bin/compiled\n\
        \tinstall -D -m644 greeting $(DESTDIR)/usr/local/share/sinew-demo/greeting\n";
    world.files("tool", &[
        ("Makefile", rules),
        ("greeting", "hello"),
        ("tool", "#!/bin/sh\ncat ${DATA:-/usr/local/share/sinew-demo}/greeting; ls /usr/local/bin >/dev/null\n"),
        ("compiled.c", "#include <stdio.h>\nint main(void) { puts(\"/usr/local/share/sinew-demo/greeting\"); }"),
    ]);
    world
        .ok("install ./tool")
        .says("bin/compiled has /usr/local/share/sinew-demo/greeting compiled in");
    assert_eq!(world.run("tool"), "hello");
    assert!(
        world
            .read(world.view("bin/tool"))
            .contains("ls /usr/local/bin")
    );
}

#[test]
fn a_result_that_is_only_half_there_is_a_failure() {
    let world = World::new();
    for (steps, reason) in [
        (
            "rmdir $P/bin; cp steps $P/bin",
            "took the folder bin to exist",
        ),
        (
            "printf '#!/bin/sh\\nexec %s/steps \"$@\"\\n' $PWD >$P/bin/tool",
            "would not outlast the build",
        ),
    ] {
        world
            .scripted("tool", steps)
            .sinew("install ./tool")
            .exits(1)
            .says(reason);
    }
}

#[test]
fn a_file_stays_where_the_build_put_it_in_its_prefix() {
    let world = World::new();
    world.scripted("tool", "cp start.sh $P; echo page >$P/man/man1/a.1; printf '#!/bin/sh\\ncat %s/man/man1/a.1; exec %s/start.sh\\n' $P $P >$P/bin/tool");
    world
        .write("tool/start.sh", script("works"))
        .ok("install ./tool");
    assert_eq!(world.run("tool"), "page\nworks");
    assert!(world.has("share/man/man1/a.1") && !world.has("man") && !world.has("start.sh"));
}

#[test]
fn a_compiled_file_is_no_older_than_its_source_after_packing() {
    let world = World::new();
    world.scripted("app", "mkdir $P/share/app; echo compiled >$P/lib/m.go; head -c 9000000 /dev/urandom >$P/lib/z; echo source >$P/share/app/m.scm");
    world.offer(&["./app".into()]);
    world.ok("install app");
    world.sh("! [ home/view/share/app/m.scm -nt home/view/lib/m.go ]");
}
