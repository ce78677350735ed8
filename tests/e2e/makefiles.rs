//! Makefiles as they really are.

use crate::support::World;
use crate::support::fixtures::script;

fn install(world: &World, name: &str, makefile: &str) -> crate::support::Ran {
    world
        .files(name, &[("Makefile", makefile), ("tool", &script("hello"))])
        .sinew(&format!("install ./{name}"))
}

#[test]
fn whatever_the_rule_honours_the_program_ends_up_in_bin() {
    for makefile in [
        "install:\n\tcp tool $(DESTDIR)$(PREFIX)/bin\n",
        "prefix = /usr\ninstall :\n\tcp tool $(prefix)/bin\n",
        "install:\n\tinstall -D tool $(DESTDIR)/usr/bin/tool\n",
        "install:\n\tinstall -o root -g root tool $(DESTDIR)/usr/local/bin\n\tldconfig\n",
        "DESTDIR = /usr/local/bin\ninstall:\n\tcp tool $(DESTDIR)/tool\n",
        "DESTDIR ?= /usr/local\ninstall:\n\tcp tool $(DESTDIR)/bin\n",
        "install:\n\tcp tool $(DESTDIR)\n",
        "install:\n\tmkdir -p $(DESTDIR)$(PREFIX)/bin\n\tcp tool $(DESTDIR)$(PREFIX)/bin/tool\n",
        "install:\n\tmkdir -p $(PREFIX)/lib/x\n\tcp tool $(PREFIX)/lib/x\n\tcp tool $(PREFIX)/bin\n",
        "BINDIR = /usr/local/bin\ninstall:\n\tcp tool $(BINDIR)\n",
        "install:\n\tcp tool $(PREFIX)/games\n",
        "install:\n\tcp tool $(PREFIX)/sbin\n",
        "install:\n\tinstall -D tool $(DESTDIR)$(PREFIX)/libexec/x/tool\n\tln -s $(DESTDIR)$(PREFIX)/libexec/x/tool $(DESTDIR)$(PREFIX)/bin/\n",
        "install:\n\tinstall -D tool $(DESTDIR)$(PREFIX)/lib/x/real\n\tprintf '#!/bin/sh\\n$(DESTDIR)$(PREFIX)/lib/x/real' >$(PREFIX)/bin/tool\n\tchmod +x $(PREFIX)/bin/tool\n",
        "help:\n\tless README; false\ninstall:\n\tinstall -m 4755 tool $(PREFIX)/bin\n",
        "built:\n\tcp tool built\ndirs:\ninstall: dirs\n\tsudo cp built $(PREFIX)/bin/tool\n",
        "install:\n\tln -s $(CURDIR)/tool $(PREFIX)/bin/tool\n",
        "install:\n\tinstall -D tool $(DESTDIR)/opt/tool/bin/tool\n",
        "install:\n\tpython3 -c 'import multiprocessing as m; m.Lock()'\n\tcp tool $(PREFIX)/bin\n",
    ] {
        let world = World::new();
        install(&world, "project", makefile).ok();
        assert_eq!(world.run("tool"), "hello", "{makefile}");
    }
}

#[test]
fn a_prefix_that_is_compiled_in_is_the_final_one() {
    let world = World::new();
    world.write(
        "project/main.c",
        "#include <stdio.h>\nint main(void) { return puts(DATA) < 0; }\n",
    );
    install(&world, "project", "prefix = /usr\nmain: main.c\n\tcc -DDATA='\"$(prefix)\"' main.c -o main\ninstall: main\n\tcp main $(DESTDIR)$(prefix)/bin\n").ok();
    assert_eq!(world.run("main"), world.prefix("project").to_str().unwrap());
}

#[test]
fn what_an_earlier_build_left_is_made_again_in_a_tree_of_any_size() {
    let makefile = "PREFIX = /old\nmain: out/main.o\n\tcc $< -o main\n\
                    out/main.o: main.c\n\tmkdir -p out; cc -c -DDATA='\"$(PREFIX)\"' $< -o $@\n\
                    install: main\n\tcp main $(DESTDIR)$(PREFIX)/bin\n";
    let source = "int puts(const char *);\nint main(void) { return puts(DATA) < 0; }\n";
    for before in [
        "make",
        "make out/main.o",
        "make out/main.o; mkdir z; cd z; touch $(seq 400)",
    ] {
        let world = World::new();
        world.files("project", &[("Makefile", makefile), ("main.c", source)]);
        world.sh(&format!("cd project; {before}"));
        world.ok("install ./project");
        let prefix = world.prefix("project");
        assert_eq!(world.run("main"), prefix.to_str().unwrap(), "{before}");
    }
}

#[test]
fn pages_siblings_outside_folders_and_shared_indexes() {
    let world = World::new();
    for name in ["one", "two"] {
        let rules = "cp start $(PREFIX)/bin/NAME\n\tcp tool $(PREFIX)/bin/NAME-real\n\tcp tool $(PREFIX)/man/man1/NAME.1\n\t\
                     install -D start $(PREFIX)/share/info/dir\n\techo NAME >>$(PREFIX)/share/info/dir\n\tinstall -D tool $(DESTDIR)/usr/share/bash-completion/completions/NAME\n";
        world.write(format!("{name}/start"), "#!/bin/sh\nexec \"$0-real\"\n");
        install(
            &world,
            name,
            &format!("install:\n\t{}", rules.replace("NAME", name)),
        )
        .ok();
    }
    assert_eq!(world.run("two"), "hello");
    assert!(
        world.has("share/man/man1/one.1")
            && world.has("share/bash-completion/completions/two")
            && !world.has("share/info")
    );
}

#[test]
fn failures_are_explained_and_change_nothing() {
    let world = World::new();
    install(&world, "empty", "install:\n\t@true\n")
        .exits(1)
        .says("installed nothing");
    install(&world, "talk", "install:\n\t@echo use pip\n")
        .exits(1)
        .says("make: it would do nothing here");
    install(&world, "hooks", "install-hooks:\n\ttrue\n")
        .exits(1)
        .says("make: the Makefile has no install rule")
        .says("--bin tool")
        .never_says("python");
    let failed = install(
        &world,
        "broken",
        "install:\n\tcp tool $(PREFIX)/bin\n\t@seq 1000; echo the cause; false\n",
    )
    .exits(1)
    .says("the cause")
    .never_says("500\n");
    assert!(
        world
            .read(
                failed
                    .err
                    .trim()
                    .rsplit_once("the full log is at ")
                    .unwrap()
                    .1
            )
            .contains("\n500\n")
    );
    assert!(
        world.installed().is_empty()
            && crate::support::snapshot(&world.path("home/store")).is_empty()
    );
}
