//! The view's shared indexes follow what is in the view.

use crate::support::World;

fn schema(world: &World, name: &str, version: &str) -> String {
    let xml = format!(
        "<schemalist><schema id='test.{name}' path='/{name}/'><key name='n' type='i'><default>{version}</default></key></schema></schemalist>"
    );
    let mime = format!(
        "<mime-info xmlns='http://www.freedesktop.org/standards/shared-mime-info'><mime-type type='text/x-{name}'><glob pattern='*.{name}'/></mime-type></mime-info>"
    );
    let page = format!(
        "INFO-DIR-SECTION Tests\nSTART-INFO-DIR-ENTRY\n* {name}: ({name}). A test.\nEND-INFO-DIR-ENTRY\n"
    );
    let more = "[[files]]\nmatch = 'share/info/*'\ntags = { 'facet.doc' = 'true' }";
    world.payload(
        name,
        version,
        more,
        &[
            (
                &format!("share/glib-2.0/schemas/test.{name}.gschema.xml"),
                &xml,
            ),
            ("share/glib-2.0/schemas/gschemas.compiled", name),
            (&format!("share/mime/packages/{name}.xml"), &mime),
            ("share/mime/mime.cache", name),
            (&format!("share/info/{name}.info"), &page),
            ("share/info/dir", name),
            ("lib/perl5/perllocal.pod", name),
        ],
    )
}

fn settings(world: &World) -> String {
    world.sh("eval \"$(sinew env sh)\"; GSETTINGS_BACKEND=memory gsettings list-recursively 2>&1 | grep ^test | sort").out
}

#[test]
#[ignore = "needs gsettings, update-mime-database and install-info"]
fn every_change_makes_them_again() {
    let world = World::new();
    world.ok(&format!("install {}", schema(&world, "one", "1")));
    world.ok(&format!(
        "install {} {}",
        schema(&world, "two", "1"),
        schema(&world, "two", "2")
    ));
    assert_eq!(settings(&world), "test.one n 1\ntest.two n 2\n");
    for index in ["share/mime/globs", "share/info/dir"] {
        let content = world.read(world.view(index));
        assert!(
            content.contains("one") && content.contains("two"),
            "{content}"
        );
    }
    assert_eq!(world.installed(), ["one 1", "two 1", "two 2"]);

    world.ok("set-mediator -V 1 two");
    world.ok("remove one");
    assert_eq!(settings(&world), "test.two n 1\n");
    world.ok("rollback");
    world.ok("gc --keep 0");
    assert_eq!(settings(&world), "test.one n 1\ntest.two n 1\n");
    world.ok("change-facet doc=false");
    assert!(!world.has("share/info"));
    world.ok("change-facet doc=true");
    assert!(world.read(world.view("share/info/dir")).contains("* one"));
    world.assert_sound_with_no_user_files();

    world.sh("find home -name 'gsettings-index-*' -prune -exec rm -rf {} +");
    world.sinew("verify").exits(1);
    world.ok("repair");
    assert_eq!(settings(&world), "test.one n 1\ntest.two n 1\n");
    world.ok("remove one two");
    assert!(!world.has("share"));
}

#[test]
fn without_the_tool_a_lone_packages_own_index_serves() {
    let world = World::new();
    world.set("PATH", &world.text("bin"));
    world
        .ok(&format!("install {}", schema(&world, "one", "1")))
        .never_says("could not be made");
    assert_eq!(
        world.read(world.view("share/glib-2.0/schemas/gschemas.compiled")),
        "one"
    );
    world
        .ok(&format!("install {}", schema(&world, "two", "1")))
        .says("glib-compile-schemas is not installed");
}
