//! Facets and variants.

use crate::support::fixtures::{link, script};
use crate::support::{World, snapshot};

fn rule(pattern: &str, tags: &str) -> String {
    format!("[[files]]\nmatch = '{pattern}'\ntags = {{ {tags} }}\n")
}

fn shown(world: &World) -> String {
    world
        .contents()
        .into_iter()
        .filter(|(_, what)| what != "folder")
        .map(|(path, _)| path)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
fn names_are_anded_values_are_ored_and_wildcards_group() {
    let world = World::new();
    let tags = [
        ("de", "'facet.l10n' = ['de', 'de_AT']"),
        ("de-devel", "'facet.l10n' = 'de', 'facet.devel' = 'true'"),
        ("debug", "'facet.debug.x' = 'true'"),
        ("html", "'facet.doc.html' = 'true'"),
        ("man", "'facet.doc.man' = 'all'"),
        ("sparc", "'variant.arch' = 'sparc', 'facet.devel' = 'true'"),
        ("sun4v", "'facet.platform.sun4v' = 'true'"),
        (
            "x",
            &format!(
                "'variant.arch' = '{}', 'facet.devel' = 'true'",
                std::env::consts::ARCH.replace("x86_64", "x86")
            ),
        ),
    ];
    let files: Vec<(&str, &str)> = tags
        .iter()
        .map(|(name, _)| (*name, *name))
        .chain([("plain", "")])
        .collect();
    world.ok(&format!(
        "install {}",
        world.payload(
            "kit",
            "1",
            &tags.map(|(name, tags)| rule(name, tags)).concat(),
            &files
        )
    ));
    world.sh("rm -r kit-1");
    assert_eq!(shown(&world), "de de-devel html man plain sun4v x");
    for (settings, expected) in [
        ("l10n=de_AT,fr platform.*=false", "de html man plain x"),
        ("l10n=de devel=false", "de html man plain"),
        ("doc.*=false facet.doc.man=true", "de man plain"),
        ("*=false doc.man=none l10n=none", "plain"),
        ("*=*", "de de-devel debug html man plain sun4v x"),
    ] {
        world.ok(&format!("change-facet {settings}"));
        assert_eq!(shown(&world), expected, "{settings}");
        assert_eq!(
            snapshot(&world.prefix("kit"))
                .into_keys()
                .collect::<Vec<_>>()
                .join(" "),
            expected
        );
    }
    world.ok("rollback");
    assert_eq!(shown(&world), "plain");
    world
        .ok("change-facet doc.mann=false")
        .says("no installed package has facet.doc.mann; did you mean doc.man");
    world
        .sinew("change-variant debug.*=true")
        .exits(2)
        .says("no patterns");
}

fn driver(world: &World, name: &str, more: &str) -> String {
    let rules = format!(
        "{more}\n{}{}path = 'bin/{name}'\n",
        rule("bin/*", "'variant.debug' = 'false'"),
        rule("debug", "'variant.debug' = 'true'")
    );
    world.payload(
        name,
        "1",
        &rules,
        &[
            (&format!("bin/{name}"), &script("plain")),
            ("debug", &script("debug")),
        ],
    )
}

#[test]
fn a_variant_swaps_files_for_the_store_or_for_one_package() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        driver(&world, "one", ""),
        driver(&world, "two", "")
    ));
    let both = || {
        [
            world.run("one"),
            world.run("two"),
            world.ok("run one").out.trim().into(),
        ]
        .join(" ")
    };
    world.ok("change-variant --package one debug=true");
    assert_eq!(both(), "debug plain debug");
    world.ok("variant").says("package one");
    world.sh("sinew change-variant debug=true; sinew change-variant --package one debug=false; sinew verify");
    assert_eq!(both(), "plain debug plain");
    world.ok("rollback 1");
    assert_eq!(both(), "plain plain plain");
}

#[test]
fn tagged_dependencies_come_and_go_and_mediators_move() {
    let world = World::new();
    world.offer(&[world.tool("reader", "1", "")]);
    let links = link("bin/m", "old", "mediator = 'm'; mediator-version = '1'")
        + &link(
            "bin/m",
            "new",
            "mediator = 'm'; mediator-version = '2'; tags = { 'facet.optional.docs' = 'true' }",
        );
    world.ok(&format!(
        "install {}",
        world.tool(
            "app",
            "1",
            &format!("requires = [{{ need = 'reader', tags = {{ 'facet.optional.docs' = 'true' }} }}]\n{links}")
        )
    ));
    world
        .ok("change-facet optional.docs=true")
        .says("install reader 1")
        .says("select m: 1 -> 2");
    world.sh("rm -r repo");
    world
        .ok("change-facet optional.docs=none")
        .says("remove reader 1");
    assert_eq!(
        (world.installed(), world.target("bin/m").unwrap()),
        (vec!["app 1".into()], "old".into())
    );
}

#[test]
fn source_installs_are_tagged_by_convention_and_licences_stay() {
    let world = World::new();
    let paths = "bin/x share/man/man1/x.1 share/info/x.info share/doc/x/a.html share/doc/x/NEWS share/doc/x/COPYING share/locale/de/x.mo share/locale/fr/x.mo include/x.h lib/libx.a lib/pkgconfig/x.pc";
    world
        .files(
            "x",
            &[
                ("Makefile", &format!("install:\n\tfor path in {paths}; do install -D ten $(PREFIX)/$$path; done\n")),
                ("ten", "0123456789"),
            ],
        )
        .ok("install ./x");
    world.ok("change-facet l10n=de");
    let row = &world.json("facet l10n")[0];
    assert_eq!(
        format!(
            "{} {} {} {}",
            row["value"], row["source"], row["bytes"], row["total-bytes"]
        ),
        "\"de\" \"store\" 10 20"
    );
    world.ok("change-facet doc.*=false devel=false");
    assert_eq!(
        shown(&world),
        "bin/x share/doc/x/COPYING share/locale/de/x.mo"
    );
    world
        .sinew("require 'x[devel]'")
        .exits(1)
        .says("sinew change-facet --package x devel=true");
    let user = world.tool("user", "1", "requires = 'x[devel]'");
    world
        .sinew(&format!("install {user}"))
        .exits(1)
        .says("facet.devel is off for x");
    world.sh(&format!(
        "sinew change-facet --package x devel=true; sinew require 'x[devel]'; sinew install {user}"
    ));
    world
        .sinew("change-facet --package x devel=none")
        .exits(1)
        .says("user 1 needs x[devel]");
}

#[test]
fn errors_are_found_while_planning() {
    let world = World::new();
    let twice = world.payload(
        "twice",
        "1",
        &(rule("b", "'facet.optional.b' = 'true'") + "path = 'a'"),
        &[("a", "1"), ("b", "2")],
    );
    let linked = world.payload(
        "linked",
        "1",
        &(rule("page", "'facet.doc' = 'true'") + &link("alias", "page", "")),
        &[("page", "")],
    );
    let shared = ["left", "right"].map(|name| {
        world.payload(
            name,
            "1",
            &format!(
                "{}{}path = 'lib'",
                rule("lib", "'variant.size' = 'false'"),
                rule("big", "'variant.size' = 'big'")
            ),
            &[("lib", "small"), ("big", "big")],
        )
    });
    let picky = driver(
        &world,
        "picky",
        "variants.debug = ['true', 'false', 'full']",
    );
    let pages = world.payload(
        "pages",
        "1",
        &rule("info", "'facet.info' = 'true'"),
        &[("info", "")],
    );
    world.ok(&format!(
        "install {twice} {linked} {} {picky} {pages} {}",
        shared.join(" "),
        world.payload("index", "1", &link("dir", "info", ""), &[])
    ));
    let before = world.contents();
    world
        .sinew("change-facet optional.b=true")
        .exits(1)
        .says("twice 1 delivers a twice");
    world
        .sinew("change-facet doc=false")
        .exits(1)
        .says("the link alias needs page, which facet.doc deselects");
    world
        .sinew("change-facet info=false")
        .exits(1)
        .says("needs info of pages 1");
    world
        .sinew("change-variant --package left size=big")
        .exits(1)
        .says("left 1")
        .says("right 1")
        .says("variant.size");
    world
        .sinew("change-variant debug=very")
        .exits(1)
        .says("picky 1 does not support variant.debug=very");
    assert_eq!(world.contents(), before);
    world.ok("key new key --no-password");
    world
        .ok(&format!("pack {twice} --key key"))
        .says("warning: conflict: twice 1 delivers a twice");
}
