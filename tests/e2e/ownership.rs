//! sinew deletes and overwrites only what it can prove that it made.

use crate::support::{World, snapshot};

fn assert_somewhere(world: &World, content: &str) {
    assert!(
        snapshot(&world.top).values().any(|found| found == content),
        "`{content}` is lost"
    );
}

#[test]
fn a_home_and_a_cache_that_are_full_of_the_users_files_lose_none() {
    let world = World::new();
    world.set("SINEW_CACHE", &world.text("home"));
    let untouched = [
        "tmp/note",
        "tmp/0123456789ab/chapter",
        "tmp/0123456789ab.lease",
        "claims",
        "store/thing/file",
        "entries/list.json",
        "package-lists/mine.jsonl",
        "logs/diary.log",
        "probes/voyager",
        "tools/make/mine/files/x",
        "tools/make/mine/CACHEDIR.TAG",
        "repositories/mine/work",
        "repositories/main/work",
    ];
    let in_the_way = ["pending", "current", "plugins/frob.toml"];
    for path in untouched.iter().chain(&in_the_way) {
        world.write(format!("home/{path}"), format!("my {path}"));
    }
    world.sh("find home -exec touch -d 2001-01-01 {} +; sinew list");
    world.offer(&[world.tool("tool", "1", "")]);
    world.scripted("project", "echo x >$P/bin/x");
    world.sh("sinew install tool ./project; sinew remove tool; sinew repair; sinew gc --keep 0; sinew repo remove main; sinew plugin remove frob");
    world
        .sinew("repo remove mine")
        .exits(1)
        .says("there is no repository mine");
    for path in untouched {
        assert_eq!(world.read(format!("home/{path}")), format!("my {path}"));
    }
    for path in in_the_way {
        assert_somewhere(&world, &format!("my {path}"));
    }
}

#[test]
fn gc_removes_its_own_old_logs_and_downloads() {
    let world = World::new();
    world
        .scripted(
            "project",
            "echo x >$P/bin/x; echo x >$XDG_CACHE_HOME/download",
        )
        .ok("install ./project");
    let counts = || {
        ["logs", "tools/make"]
            .map(|folder| world.path("cache").join(folder).read_dir().unwrap().count())
    };
    world.ok("gc");
    assert_eq!(counts(), [1, 1]);
    world.sh("find cache -exec touch -d 2001-01-01 {} +; sinew gc");
    assert_eq!(counts(), [0, 0]);
}

#[test]
fn the_users_links_into_a_prefix_are_theirs() {
    let world = World::new();
    world.sh(&format!(
        "sinew install {}; sinew install --no-link {}",
        world.tool("tool", "1", ""),
        world.tool("aside", "1", "")
    ));
    world.sh(&format!(
        "ln -s {}/bin/tool home/view/bin/alias; ln -s {}/bin/aside home/view/bin/aside",
        world.prefix("tool").display(),
        world.prefix("aside").display()
    ));
    world.ok("verify").says("left alone");
    world.sh("rm home/view/bin/tool; sinew repair; sinew verify");
    assert_eq!(
        [world.run("alias"), world.run("aside"), world.run("tool")],
        ["tool 1", "aside 1", "tool 1"]
    );
}

#[test]
fn nothing_is_deleted_or_moved_through_a_link_in_a_prefix() {
    let world = World::new();
    let tagged = "[[files]]\nmatch = 'doc/*'\ntags = { 'facet.doc' = 'true' }";
    let files = [("doc/page", "page"), ("share/a", "a"), ("share/b", "b")];
    world.ok(&format!(
        "install {} {}",
        world.payload("tool", "1", tagged, &files),
        world.tool("moved", "1", "requires = 'tool'")
    ));
    let tool = world.prefix("tool");
    let moved = world.prefix("moved");
    world.sh(&format!("mkdir mine; for f in {0}/doc {0}/share {1}; do mv $f mine/; ln -s $PWD/mine/${{f##*/}} $f; done; echo edited >mine/share/b", tool.display(), moved.display()));
    world.write(tool.join(".sinew/notes"), "notes");
    let before = snapshot(&world.path("mine"));
    world.sh(
        "sinew change-facet doc=false; sinew repair; sinew remove moved tool; sinew gc --keep 0",
    );
    assert_eq!(snapshot(&world.path("mine")), before);
    assert_eq!(world.read(tool.join(".sinew/notes")), "notes");
}

/// What a kill just after the switch leaves.
fn abandon_lease(world: &World, maker: &str) {
    let id = world
        .prefix("tool")
        .file_name()
        .unwrap()
        .to_str()
        .unwrap()
        .to_owned();
    world.sh(&format!("cd home/tmp; mkdir 0123456789ab; ln -s prefix 0123456789ab/owns-{id}; ln -s \"sinew-lease {maker}\" 0123456789ab.lease"));
}

#[test]
fn a_generation_that_cannot_be_read_frees_nothing() {
    for damage in [
        "sed -i 's/\"format\": 1/\"format\": 99/' home/generations/1.json",
        "echo >home/generations/1.json",
        "rm home/generations/1.json",
        "sed -i s/tool-/loot-/ home/package-lists/*.jsonl",
    ] {
        let world = World::new();
        world.ok(&format!("install {}", world.tool("tool", "1", "")));
        abandon_lease(&world, "boot $(uname -n)");
        world.sh(damage);
        world.sinew("list").exits(1);
        world.sinew("gc").exits(1);
        assert_eq!(world.run("tool"), "tool 1", "{damage}");
    }
}

#[test]
fn gc_stops_at_a_generation_that_it_should_keep_and_cannot_read() {
    let world = World::new();
    world.sh(&format!(
        "sinew install {}; sinew remove tool; echo '{{' >home/generations/1.json",
        world.tool("tool", "1", "")
    ));
    world
        .sinew("gc")
        .exits(1)
        .says("generation 1 cannot be read")
        .says("sinew repair");
    assert_eq!(world.path("home/store").read_dir().unwrap().count(), 1);
    world.sh("sinew repair; sinew gc");
    assert_eq!(world.path("home/store").read_dir().unwrap().count(), 0);
}

#[test]
fn another_machines_work_is_left_alone_even_where_its_lock_does_not_show() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("tool", "1", "")));
    abandon_lease(&world, "other-boot other-host");
    world.sh("sinew list; sinew gc --keep 0");
    assert!(world.path("home/tmp/0123456789ab").exists());
    world.sh("touch -h -d 2001-01-01 home/tmp/*.lease; sinew list");
    assert!(snapshot(&world.path("home/tmp")).is_empty());
    assert_eq!(world.run("tool"), "tool 1");
}

#[test]
fn another_programs_index_is_not_overwritten() {
    let world = World::new();
    world
        .write("site/index.json", "{\"pages\": []}")
        .offer(&[world.tool("tool", "1", "")]);
    for words in ["repo index site --key key", "repo mirror main site"] {
        world
            .sinew(words)
            .exits(1)
            .says("is not a repository's index");
    }
    assert_eq!(world.read("site/index.json"), "{\"pages\": []}");
}
