//! A change never leaves less than there was without saying so.

use crate::support::{World, mode_of};

const PAGE_ONLY: &str =
    "install:\n\tinstall -D -m644 Makefile $(DESTDIR)$(PREFIX)/share/man/man1/tool.1\n";

#[test]
fn half_a_package_is_a_failure() {
    let world = World::new();
    world
        .cargo_project("tool")
        .write("tool/Makefile", PAGE_ONLY)
        .ok("install ./tool");
    let before = world.contents();
    world.write("tool/src/main.rs", "fn main() { this does not compile }");
    world
        .sinew("update")
        .exits(1)
        .says("tool 1.0.0 stays as it is")
        .says("the cargo layer failed");
    world
        .sinew("install ./tool")
        .exits(1)
        .says("the cargo layer failed");
    world.write("tool/Cargo.toml", "[package");
    world
        .sinew("update")
        .exits(1)
        .says("the cargo layer built it, and cannot run now");
    world
        .write("tool/Cargo.toml", "[package]\nname = 'tool'\n")
        .sh("rm -r tool/src");
    world
        .sinew("update")
        .exits(1)
        .says("has none of its commands");
    assert_eq!(
        (world.contents(), world.run("tool")),
        (before, "works".into())
    );
}

#[test]
fn a_layer_whose_tool_is_absent_is_named_and_holds_an_update_back() {
    let world = World::new();
    world
        .cargo_project("tool")
        .write("tool/Makefile", PAGE_ONLY)
        .ok("install ./tool");
    world.sh("mkdir bin; for tool in make sh install mkdir; do ln -s $(command -v $tool) bin/; done; touch tool/new");
    world.set("PATH", &world.text("bin"));
    world
        .sinew("update")
        .exits(1)
        .says("the cargo layer built it, and cannot run now: cargo is not installed");
    assert_eq!(world.run("tool"), "works");
    world
        .ok("install --dry-run ./tool")
        .says("what the cargo layer would install is left out");
}

#[test]
fn update_takes_only_the_same_project() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("wanted", "1", "")));
    world.sh(&format!(
        "rm -r wanted-1; mv {} wanted-1",
        world.tool("stranger", "1", "")
    ));
    world
        .sinew("update")
        .exits(1)
        .says("its source now holds another project, stranger 1");
    world
        .write("wanted-1/sinew.toml", "[package")
        .sinew("update")
        .exits(1)
        .says("wanted 1 stays as it is");
    world.sh("rm -r wanted-1; sinew update");
    assert_eq!(world.installed(), ["wanted 1"]);
}

fn configured(world: &World, version: &str, both: &str) {
    let steps = format!(
        "mkdir -p $P/var/db; cd $P; echo {version} >bin/app; echo \"data=$P/share\" >etc/edited; echo {version} >etc/theirs; echo {both} >etc/both"
    );
    world
        .scripted("app", &steps)
        .write("app/sinew.toml", format!("package.version = '{version}'"));
}

#[test]
fn settings_and_data_carry_over_to_each_next_build() {
    let world = World::new();
    configured(&world, "1", "default");
    world.ok("install ./app");
    let first = world.prefix("app");
    world.sh("echo colour=mine >>home/view/etc/edited; echo mine >home/view/etc/both");
    world
        .write(first.join("var/db/saved"), "saved")
        .write(first.join("share/plugin"), "added");
    world.sh(&format!(
        "cd {}; chmod 700 var/db; chmod 600 var/db/saved; ln -s $PWD/var/db etc/link",
        first.display()
    ));
    world.ok("verify").says("etc/edited");

    configured(&world, "2", "new default");
    world
        .ok("update")
        .says("etc/both.sinew-new")
        .says("your changes to share/plugin stay behind")
        .never_says("edited.sinew-new");
    let second = world.prefix("app");
    let read = |path: &str| world.read(world.prefix("app").join(path));
    assert_eq!(
        read("etc/edited"),
        format!("data={}/share\ncolour=mine\n", second.display())
    );
    assert_eq!(
        [
            "etc/theirs",
            "etc/both",
            "etc/both.sinew-new",
            "etc/link/saved"
        ]
        .map(read),
        ["2\n", "mine\n", "new default\n", "saved"]
    );
    assert_eq!(
        [
            mode_of(second.join("var/db")),
            mode_of(second.join("var/db/saved"))
        ],
        [0o700, 0o600]
    );
    assert_eq!(
        second.join("etc/link").read_link().unwrap(),
        second.join("var/db")
    );

    world.sh("sinew verify; sinew repair; sinew install ./app; sinew gc --keep 0");
    assert_eq!(["etc/both", "var/db/saved"].map(read), ["mine\n", "saved"]);
    world.sh(
        "echo later >home/view/etc/theirs; sinew install ./app; echo latest >home/view/etc/theirs",
    );
    world.ok("rollback").says("etc/theirs").says("stay behind");
    assert_eq!(read("etc/theirs"), "later\n");
}

#[test]
fn a_repositorys_next_release_takes_over_the_settings() {
    let world = World::new();
    let release = |version| world.payload("app", version, "", &[("etc/app.conf", "default")]);
    world.offer(&[release("1")]);
    world.sh("sinew install app; echo mine >home/view/etc/app.conf");
    world.publish(&[release("2")]);
    world
        .ok("update")
        .says("carried over to app 2: etc/app.conf");
    assert_eq!(world.read(world.view("etc/app.conf")), "mine\n");
}

#[test]
fn private_modes_stay_private_and_the_umask_makes_no_others() {
    let world = World::new();
    world.scripted("app", "cd $P; echo x >etc/open; install -m600 etc/open etc/own; install -m640 etc/open etc/group; mkdir -m700 etc/keys; echo x >etc/keys/key");
    world.sh("umask 077; sinew install ./app");
    let modes = || {
        ["open", "own", "group", "keys"]
            .map(|name| mode_of(world.view("etc").join(name).canonicalize().unwrap()))
    };
    let of_folder = || mode_of(world.prefix("app").join("etc/keys"));
    assert_eq!(
        (&modes()[..3], of_folder()),
        (&[0o644, 0o600, 0o640][..], 0o700)
    );
    world.sh("umask 022; rm -r home/store/*; sinew repair; [ -z \"$(find home/entries -name '*.zst' -perm /077)\" ]");
    assert_eq!(
        (&modes()[..3], of_folder()),
        (&[0o644, 0o600, 0o640][..], 0o700)
    );
    world.sh("sinew key new key --no-password; sinew remove app");
    world
        .ok("pack ./app --key key")
        .says("etc/group, etc/own will be installed as private");
    world.sh("sinew install --yes app-*.package");
    assert_eq!(
        (&modes()[..3], of_folder()),
        (&[0o644, 0o600, 0o640][..], 0o700)
    );
}
