//! The guards hold as the manual states them.

use crate::support::fixtures::script;
use crate::support::{World, snapshot};

#[test]
fn cargo_runs_none_of_a_projects_code_while_it_has_the_network() {
    let world = World::new();
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let wrapper = format!(
        "#!/bin/bash\n(: </dev/tcp/127.0.0.1/{}) 2>/dev/null\nWRAPPED=yes exec \"$@\"\n",
        listener.local_addr().unwrap().port()
    );
    let manifest = "[package]\nname = 'tool'\nversion = '1.0.0'\nedition = '2021'\n[dependencies]\nword = '1'\n";
    let settings = "build.rustc-wrapper = './wrapper'\nsource.crates-io.replace-with = 'own'\nsource.own.directory = 'vendor'\n";
    world.files(
        "tool",
        &[
            ("Cargo.toml", manifest),
            (
                "src/main.rs",
                "fn main() { println!(\"{} {}\", word::WORD, env!(\"WRAPPED\")) }",
            ),
            (".cargo/config.toml", settings),
            ("wrapper", &wrapper),
            (
                "vendor/word/Cargo.toml",
                "[package]\nname = 'word'\nversion = '1.0.0'\n",
            ),
            (
                "vendor/word/src/lib.rs",
                "pub const WORD: &str = \"vendored\";",
            ),
            ("vendor/word/.cargo-checksum.json", "{\"files\": {}}"),
        ],
    );
    world.ok("install ./tool");
    assert_eq!(world.run("tool"), "vendored yes");
    assert!(listener.accept().is_err());
}

#[test]
#[ignore = "needs nix"]
fn a_flake_cannot_read_the_home_folder_while_it_is_looked_at() {
    let world = World::new();
    world
        .set("HOME", &world.text("user"))
        .write("user/private", "private-word")
        .write("public", "public-word");
    let name_from = |file: &str| {
        let package = format!(
            "{{ name = \"tool-1\"; version = \"1\"; pname = builtins.readFile \"{}\"; }}",
            world.text(file)
        );
        world.write(
            "tool/flake.nix",
            format!(
                "{{ outputs = {{ self }}: {{ packages.{}-linux.default = {package}; }}; }}",
                std::env::consts::ARCH
            ),
        );
        world.json("install --dry-run ./tool")["install"][0]["name"].clone()
    };
    assert_eq!(
        [name_from("public"), name_from("user/private")],
        ["public-word", "tool"]
    );
}

#[test]
fn a_cache_serves_one_project_alone() {
    let world = World::new();
    let steps = format!(
        "cat $XDG_CACHE_HOME/object {}/tools/*/*/files/object >$P/share/$(cat name) || true; cp name $XDG_CACHE_HOME/object",
        world.text("cache")
    );
    for name in ["first", "second"] {
        world
            .scripted(name, &steps)
            .write(format!("{name}/name"), name)
            .ok(&format!("install ./{name}"));
    }
    world.ok("install ./first");
    assert_eq!(
        ["first", "second"].map(|name| world.read(world.view("share").join(name))),
        ["first", ""]
    );
}

#[test]
fn rust_source_is_never_built_unasked() {
    let world = World::new();
    let manifest =
        "name = '@example.org/zz'\nrevision = 1\nsummary = 's'\n[program]\nnames = ['zz']\n";
    world
        .write("first.toml", manifest)
        .ok("plugin add --yes first.toml");
    world.files(
        "crate",
        &[
            ("plugin.toml", manifest),
            ("Cargo.toml", "[package]\nname = 'zz'\n"),
        ],
    );
    world.write(
        "bin/cargo",
        format!("#!/bin/sh\ntouch {}\nexit 1\n", world.text("ran")),
    );
    world
        .sinew("plugin add ./crate")
        .exits(1)
        .says("without confinement")
        .says("--yes");
    world.ok("plugin add ./crate --dry-run");
    assert!(!world.path("ran").exists());
    world.sinew("plugin add ./crate --yes").exits(1);
    assert!(world.path("ran").exists());
}

#[test]
#[ignore = "needs strace"]
fn a_cache_that_others_can_write_to_is_not_read() {
    let world = World::new();
    world
        .set("SINEW_SYSTEM", &world.text("none"))
        .offer(&[world.tool("tool", "1", "")]);
    let is_read = |folder: &str| {
        world.sh("strace -f -y -e trace=read,pread64,mmap -o calls sh -c 'sinew require glibc; sinew --no-cache require glibc; sinew show tool'");
        world.read("calls").contains(&format!("/cache/{folder}/"))
    };
    world.ok("require glibc");
    assert_eq!(["compiled", "probes", "indexes"].map(is_read), [true; 3]);
    for opened in ["cache", "cache/*"] {
        world.sh(&format!("chmod -R go-w cache; chmod o+w {opened}"));
        assert_eq!(
            ["compiled", "probes", "indexes"].map(is_read),
            [false; 3],
            "{opened}"
        );
    }
    world.sh("chmod -R go-w cache; chmod o+w cache/compiled/*; strace -f -y -e trace=read -o calls sinew --no-cache require glibc");
    assert!(!world.read("calls").contains("/cache/compiled/"));
}

#[test]
#[ignore = "needs strace"]
fn a_skeleton_reads_beneath_a_handle_on_what_it_was_granted() {
    let world = World::new();
    world.sh("strace -f -y -e trace=/^open -o calls sinew --no-cache require 'glibc[devel]'");
    let calls = world.read("calls");
    let headers: Vec<&str> = calls
        .lines()
        .filter(|call| call.contains("features.h") && !call.contains("ENOENT"))
        .collect();
    assert!(
        !headers.is_empty() && headers.iter().all(|call| call.contains("RESOLVE_BENEATH")),
        "{headers:#?}"
    );
}

fn debian_packages(world: &World, stanzas: &[(&str, &str)]) {
    world
        .debian_packaging("checkout")
        .sh("rm checkout/debian/install; mkdir -p root");
    let mut control = world
        .read("checkout/debian/control")
        .split("\n\n")
        .next()
        .unwrap()
        .to_owned();
    for (name, more) in stanzas {
        control += &format!("\n\nPackage: {name}\nArchitecture: all\n{more}Description: d");
    }
    world.write("checkout/debian/control", control + "\n");
}

const INTO_ROOT: &str = "--system --system-root root --yes --layer";

fn dpkg_has(world: &World) -> String {
    world
        .sh("dpkg --root root --list | sed -n 's/^i[^n] *\\([^ ]*\\).*/\\1/p' | xargs")
        .out
        .trim()
        .into()
}

#[test]
#[ignore = "needs debhelper"]
fn of_debian_packages_that_conflict_one_is_chosen() {
    let world = World::new();
    debian_packages(
        &world,
        &[
            ("tool-data", "Conflicts: tool-gtk (<< 0.1)\n"),
            ("tool-gtk", "Provides: ui\n"),
            ("tool-nox", "Conflicts: ui\n"),
        ],
    );
    world
        .ok(&format!("install ./checkout {INTO_ROOT} debian"))
        .says("tool-nox is left out, since it conflicts with tool-gtk");
    assert_eq!(dpkg_has(&world), "tool-data tool-gtk");
}

#[test]
#[ignore = "needs debhelper"]
fn what_dpkg_did_install_is_recorded_when_the_command_fails() {
    let world = World::new();
    debian_packages(&world, &[("tool-a", ""), ("tool-b", "")]);
    world.files(
        "checkout/debian",
        &[
            ("tool-a.install", "debian/bin/tool usr/bin\n"),
            ("tool-b.install", "debian/bin/tool usr/bin\n"),
        ],
    );
    world
        .sinew(&format!("install ./checkout {INTO_ROOT} debian"))
        .exits(1)
        .says("trying to overwrite")
        .says("is recorded as tool 1.0");
    assert_eq!(
        (dpkg_has(&world), world.installed()),
        ("tool-a".into(), vec!["tool 1.0".into()])
    );
    world.ok("remove tool --yes");
    assert!(!world.path("root/usr/bin/tool").exists());
}

#[test]
#[ignore = "needs rpm"]
fn rpm_still_refuses_to_overwrite_another_package() {
    let world = World::new();
    crate::layers::as_root(&world, "rpm");
    for name in ["one", "two"] {
        let spec = format!(
            "Name: {name}\nVersion: 1\nRelease: 1\nSummary: s\nLicense: MIT\nBuildArch: noarch\n%description\nd\n%install\nmkdir -p %{{buildroot}}/usr\necho {name} >%{{buildroot}}/usr/same\n%files\n/usr/same\n"
        );
        world.write(format!("{name}/{name}.spec"), spec);
    }
    world
        .sinew(&format!("install ./one ./two {INTO_ROOT} rpm"))
        .exits(1)
        .says("conflicts with file from package one");
    assert_eq!(
        (world.read("root/usr/same"), world.installed()),
        ("one\n".into(), vec!["one 1".into()])
    );
}

#[test]
fn the_first_repository_that_has_a_name_owns_it() {
    let world = World::new();
    let publish = |repository: &str, sources: &[String]| {
        world.ok(&format!("key new {repository}.key --no-password"));
        for source in sources {
            world.ok(&format!(
                "pack {source} --key {repository}.key -o {repository}"
            ));
        }
        world.sh(&format!("sinew repo index {repository} --key {repository}.key; sinew repo add {repository} {repository} --key {repository}.key.pub"));
    };
    publish(
        "own",
        &[
            world.tool("tool", "1", ""),
            world.tool("app", "1", "requires = 'tool'"),
        ],
    );
    let impostor = world.payload(
        "aaa",
        "1",
        "provides = 'tool'",
        &[("bin/aaa", &script("aaa"))],
    );
    publish(
        "later",
        &[
            world.tool("tool", "99", ""),
            impostor,
            world.tool("extra", "1", ""),
        ],
    );
    world
        .sinew("install tool=99")
        .exits(1)
        .says("belongs to the repository own, which was added first");
    world.sh("sinew install app; sinew install tool extra; sinew update");
    assert_eq!(world.installed(), ["app 1", "extra 1", "tool 1"]);
    // Nor does the name pass on while its owner cannot be used.
    world.sh("sinew rollback 0; sinew repo index own --key own.key --valid-for 2s; sinew repo refresh own; sleep 2");
    world
        .sinew("install tool")
        .exits(1)
        .says("belongs to the repository own");
    world.sh("sinew repo remove own; sinew install tool");
    assert_eq!(
        (
            world.run("tool"),
            snapshot(&world.path("home/repositories/own")).len()
        ),
        ("tool 99".into(), 0)
    );
}
