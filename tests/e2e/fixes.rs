//! From a part, or a name as people type it, to the command that gets it.

use crate::support::World;
use crate::support::fixtures::script;

/// The fix for a requirement in an empty tree with this os-release, without `sudo`.
fn fix_on(world: &World, release: &str, requirement: &str) -> String {
    world.write("root/etc/os-release", release);
    let answer = world
        .sinew(&format!("require --json --root root '{requirement}'"))
        .exits(1)
        .json();
    let fix = answer["results"][0]["fix"].as_str().unwrap_or_default();
    fix.trim_start_matches("sudo ").into()
}

#[test]
fn every_kind_of_part_has_its_debian_package() {
    let world = World::new();
    for (part, package) in [
        ("header:popt.h", "libpopt-dev"),
        ("header:event2/event.h", "libevent-dev"),
        ("header:sys/acl.h", "libacl1-dev"),
        ("pc:blkid", "libblkid-dev"),
        ("lib:libpopt.so.0", "libpopt0"),
        ("lib:libpopt", "libpopt0"),
        ("lib:libpopt[devel]", "libpopt-dev"),
        ("cmd:re2c", "re2c"),
        ("python:yaml", "python3-yaml"),
        ("python:ply.lex", "python3-ply"),
        ("perl:Text::CSV", "libtext-csv-perl"),
        ("cmake:Qt6Svg", "qt6-svg-dev"),
        ("cmake:ZLIB", "zlib1g-dev"),
        ("m4:AX_PTHREAD", "autoconf-archive"),
        ("m4:PKG_CHECK_MODULES", "pkgconf"),
    ] {
        assert_eq!(
            fix_on(&world, "ID=debian", part),
            format!("apt-get install {package}"),
            "{part}"
        );
    }
    assert_eq!(fix_on(&world, "ID=debian", "header:sys/no-such.h"), "");
}

#[test]
fn later_releases_get_their_own_names_and_none_that_is_gone() {
    let world = World::new();
    let thirteen = "ID=debian\nVERSION_ID=\"13\"";
    for (release, wanted, fix) in [
        (thirteen, "lib:libssl.so.3", "apt-get install libssl3t64"),
        (
            "ID=linuxmint\nID_LIKE=ubuntu\nUBUNTU_CODENAME=noble",
            "lib:libssl.so.3",
            "apt-get install libssl3t64",
        ),
        (thirteen, "fuse3", "apt-get install libfuse3-4"),
        (thirteen, "lib:libfuse3.so.4", "apt-get install libfuse3-4"),
        (thirteen, "lib:libfuse3.so.3", ""),
        (thirteen, "header:pcre.h", ""),
        (thirteen, "python3.11[devel]", ""),
        (thirteen, "pc:python-3.11", ""),
    ] {
        assert_eq!(fix_on(&world, release, wanted), fix, "{wanted}");
    }
}

#[test]
fn other_distros_install_by_part_or_say_how_to_look_it_up() {
    let world = World::new();
    for (id, wanted, fix) in [
        ("fedora", "pc:frob", "dnf install 'pkgconfig(frob)'"),
        ("fedora", "header:frob.h", "dnf install /usr/include/frob.h"),
        (
            "opensuse-leap",
            "perl:Frob::Nicate",
            "zypper install 'perl(Frob::Nicate)'",
        ),
        ("alpine", "lib:libfrob.so.1", "apk add so:libfrob.so.1"),
        ("alpine", "header:zlib.h", "apk add zlib-dev"),
        ("void", "cmd:frob", "xbps-install cmd:frob"),
        ("void", "zlib[devel]", "xbps-install pc:zlib"),
        ("arch", "cmd:frob", "pacman -Fx '/bin/frob$'"),
        ("nixos", "cmd:frob", "nix-locate --regex '/bin/frob$'"),
    ] {
        assert_eq!(
            fix_on(&world, &format!("ID={id}"), wanted),
            fix,
            "{id} {wanted}"
        );
    }
}

#[test]
fn a_combined_fix_says_what_it_leaves_out() {
    let world = World::new();
    world.write("root/etc/os-release", "ID=debian");
    world
        .sinew("require --root root header:popt.h pc:frob cmd:re2c")
        .exits(1)
        .says("install libpopt-dev re2c\n  that leaves out pc:frob");
}

#[test]
fn what_people_type_is_understood_and_said_back() {
    let world = World::new();
    world.write("bin/node", script("v20.1.0"));
    world.write("root/etc/os-release", "ID=debian");
    for (typed, meant) in [
        ("zlib.h", "header:zlib.h"),
        ("sys/acl.h", "header:sys/acl.h"),
        ("libz.so.1", "lib:libz.so.1"),
        ("lib:z", "lib:libz"),
        ("pc:zlib.pc", "pc:zlib"),
        ("node >= 18 < 22", "node>=18,<22"),
        ("gcc-12", "gcc=12.x"),
        ("libssl-dev", "libssl[devel]"),
        ("zlib-devel", "zlib[devel]"),
    ] {
        world
            .sinew(&format!("require --root root '{typed}'"))
            .exits(1)
            .says(&format!("{typed} was read as {meant}\n"));
    }
    world.ok("require node@20");
    world.sinew("require node@9999").exits(1).says("mismatch");
    world.sinew("require node@").exits(2);
}

#[test]
#[ignore = "needs pkg-config"]
fn modules_are_judged_as_pkg_config_judges_them() {
    let world = World::new();
    world.set("PKG_CONFIG_PATH", &world.text("pc"));
    for (name, version, more) in [
        ("base", "1.0rc1", ""),
        ("plain", "1.0", ""),
        ("fits", "1", "Requires: base >= 1.0, plain"),
        ("wants-more", "1", "Requires: base >= 2"),
        ("deep", "1", "Requires: wants-more"),
        ("orphan", "1", "Requires: nowhere"),
    ] {
        world.write(
            format!("pc/{name}.pc"),
            format!("Name: x\nDescription: x\nVersion: {version}\n{more}\n"),
        );
    }
    world.write("pc/bare.pc", "Version: 1\n");
    for query in [
        "bare",
        "base >= 1.0",
        "base < 1.0",
        "plain >= 1.0.0",
        "plain = 1.0",
        "fits",
        "wants-more",
        "deep",
        "orphan",
    ] {
        let exists = world
            .command("pkg-config")
            .args(["--exists", query])
            .status()
            .unwrap()
            .success();
        world
            .sinew(&format!("require 'pc:{query}'"))
            .exits(i32::from(!exists));
    }
    world
        .sinew("require pc:deep")
        .exits(1)
        .says("requires pc:base>=2");
}

#[test]
fn a_series_is_judged_whole_after_any_operator() {
    let world = World::new();
    world.write("bin/node", script("v9002.5.0"));
    for (bound, code) in [
        ("!=9002.x", 1),
        (">9002.x", 1),
        ("<=9002.x", 0),
        ("=9002.X", 0),
        (">=9002.x", 0),
        ("<9002.x", 1),
    ] {
        world
            .sinew(&format!("require 'node>9000,{bound}'"))
            .exits(code);
    }
}

#[test]
#[ignore = "needs perl"]
fn perls_releases_are_decimals() {
    let world = World::new();
    world
        .write("lib/Frob.pm", "package Frob; our $VERSION = '1.25'; 1;")
        .set("PERL5LIB", &world.text("lib"));
    for (bound, code) in [
        (">=1.3", 1),
        (">=1.2", 0),
        (">=1.100", 0),
        ("=1.250", 0),
        (">=v1.251.0", 1),
    ] {
        world
            .sinew(&format!("require 'perl:Frob{bound}'"))
            .exits(code);
    }
}

#[test]
fn what_only_a_builds_search_path_leads_to_is_found() {
    let world = World::new();
    world.library("opt/lib/libfrob.so.1", "libfrob.so.1", "");
    world.sh("ln -s libfrob.so.1 opt/lib/libfrob.so");
    world.files(
        "opt",
        &[
            ("lib/cmake/Frob-2/FrobConfig.cmake", ""),
            (
                "lib/cmake/Frob-2/FrobConfigVersion.cmake",
                "set(PACKAGE_VERSION \"2.1\")",
            ),
            ("m4/glaze.m4", "AC_DEFUN([FROB_INIT], [FROB_OTHER])"),
        ],
    );
    let all = ["lib:libfrob[devel]", "cmake:Frob=2.1", "m4:FROB_INIT"];
    for wanted in all {
        world.sinew(&format!("require '{wanted}'")).exits(1);
    }
    world
        .set("PKG_CONFIG_PATH", &world.text("opt/lib/pkgconfig"))
        .set("CMAKE_PREFIX_PATH", &world.text("opt"))
        .set("ACLOCAL_PATH", &world.text("opt/m4"));
    for wanted in all {
        world.ok(&format!("require '{wanted}'"));
    }
    world.sinew("require m4:FROB_OTHER").exits(1);
    world.sinew("require lib:libfrob.so.1").exits(1);
}

#[test]
fn verify_notices_an_adopted_program_that_became_another_series() {
    let world = World::new();
    world.write("bin/node", script("v18.1.0")).ok("adopt node");
    world.write("bin/node", script("v18.1.7")).ok("verify");
    world.write("bin/node", script("v24.10.0"));
    world
        .sinew("verify")
        .exits(1)
        .says("adopted as 18.1.0 and is now 24.10.0");
    world.sh("sinew adopt node; sinew verify");
}
