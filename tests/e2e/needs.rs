//! What a package needs is checked on every change that could take it away.

use crate::support::World;
use crate::support::fixtures::script;

fn app_and_base(world: &World, rules: &str) {
    let base = world.payload("base", "1", rules, &[("bin/zz-helper", &script("helped"))]);
    let app = world.payload(
        "app",
        "1",
        "requires = 'cmd:zz-helper'",
        &[("bin/app", "#!/bin/sh\nzz-helper\n")],
    );
    world.ok(&format!("install {base} {app}"));
}

#[test]
fn a_new_build_that_lacks_what_is_needed_is_refused_unless_something_else_has_it() {
    let world = World::new();
    app_and_base(&world, "");
    world
        .write("base-1/files/bin/other", script("other"))
        .ok("install ./base-1");
    world.sh("rm base-1/files/bin/zz-helper");
    for words in ["install ./base-1", "update"] {
        world
            .sinew(words)
            .exits(1)
            .says("app 1 needs cmd:zz-helper");
        assert_eq!(world.run("app"), "helped");
    }
    let spare = world.payload(
        "spare",
        "1",
        "",
        &[("bin/zz-helper", &script("from spare"))],
    );
    world
        .ok(&format!("install ./base-1 {spare}"))
        .says("bind app 1 to spare 1");
    assert_eq!(world.run("app"), "from spare");
}

#[test]
fn a_facet_cannot_take_away_a_needed_part() {
    let world = World::new();
    app_and_base(
        &world,
        "[[files]]\nmatch = 'bin/*'\ntags = { 'facet.tools' = 'true' }",
    );
    world
        .sinew("change-facet tools=false")
        .exits(1)
        .says("app 1 needs cmd:zz-helper of base 1, which facet.tools deselects");
    world.sh("sinew remove app; sinew change-facet tools=false");
    world
        .sinew("install ./app-1")
        .exits(1)
        .says("facet.tools deselects");
    world.sh("sinew change-facet --package base facet.tools=true; sinew install ./app-1");
    assert_eq!(world.run("app"), "helped");
}

#[test]
fn verify_sees_a_provider_that_no_longer_serves() {
    let world = World::new();
    app_and_base(&world, "");
    world.sh("sed -i s/cmd:zz-helper/cmd:other/ home/entries/base-*.json");
    world
        .sinew("verify")
        .exits(1)
        .says("it needs cmd:zz-helper: base 1 no longer has it");
}

/// `app` runs a command of `words` by its real path, and that command needs `leaf`.
fn with_built_in_prefix(world: &World, key: &str) {
    let words = world.payload(
        "words",
        "1",
        "requires = 'leaf'",
        &[("bin/words", "#!/bin/sh\nleaf\n")],
    );
    world.offer(&[world.tool("leaf", "1", ""), words]);
    let steps = "real=$(readlink -f $P/.sinew/deps/packages/words)\n\
                 printf '#!/bin/sh\\nPATH=%s/.sinew/deps/bin %s/bin/words\\n' $real $real >$P/bin/app; chmod +x $P/bin/app";
    world
        .scripted("app", steps)
        .write("app/sinew.toml", format!("package.{key} = 'words'"));
}

#[test]
fn a_prefix_that_is_built_in_is_kept_with_all_that_it_needs() {
    let world = World::new();
    with_built_in_prefix(&world, "build-requires");
    world.sh("sinew install ./app; sinew gc --keep 0; sinew verify");
    assert_eq!(
        (world.installed(), world.run("app")),
        (vec!["app 0".into()], "leaf 1".into())
    );
    world.sh("rm home/store/words-*/bin/words");
    world
        .sinew("verify")
        .exits(1)
        .says("bin/words: it is missing");
    world.sh("sinew repair; sinew remove app; sinew rollback; home/view/bin/app; sinew remove app; sinew gc --keep 0");
    assert_eq!(world.path("home/store").read_dir().unwrap().count(), 0);

    world
        .write("app/sinew.toml", "package.requires = 'words'")
        .ok("install ./words-1 ./app");
    world
        .ok("install ./words-1")
        .says("app 0 has the path of the earlier words 1 built in");
    world.sh("sinew gc --keep 0; sinew verify");
    assert_eq!(world.run("app"), "leaf 1");
}

#[test]
fn gc_finds_what_is_built_into_a_package_whose_record_does_not_say() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("words", "1", "")));
    world.ok(&format!(
        "install {}",
        world.payload("app", "1", "", &[("bin/app", "#!/bin/sh\n")])
    ));
    let words = world.prefix("words");
    world.write(
        world.prefix("app").join("bin/app"),
        format!("#!/bin/sh\n{}/bin/words\n", words.display()),
    );
    world.sh("sed -i 's/,\"references\":\\[\\]//' home/entries/app-*.json; sinew remove words; sinew gc --keep 0");
    assert_eq!(world.run("app"), "words 1");
}

#[test]
fn pack_relocates_a_required_prefix_and_refuses_any_other() {
    let world = World::new();
    with_built_in_prefix(&world, "build-requires");
    world
        .sinew("pack ./app --key key -o out")
        .exits(1)
        .says("bin/app has")
        .says("which no other machine has");
    world
        .write("app/sinew.toml", "package.requires = 'words'")
        .offer(&["./app".into()]);
    world.sh("rm -r home app; sinew repo add main repo --key key.pub; sinew install app");
    assert_eq!(world.run("app"), "leaf 1");
}
