//! Each layer builds, installs, runs and removes a small project with its real tool.

use crate::support::fixtures::{HELLO_C, script};
use crate::support::{World, snapshot};

const LIBRARY_C: &str = "const char *word(void) { return WORD; }\n";
const USER_C: &str =
    "#include <stdio.h>\nconst char *word(void);\nint main(void) { puts(word()); }\n";

/// The checkout is never written to, the program outlives it, and removal leaves no trace.
fn round_trip(world: &World, layer: &str, options: &str, says: &str) {
    let before = snapshot(&world.path("checkout"));
    world
        .ok(&format!("install ./checkout {options}"))
        .says(&format!("built with the {layer} layer"))
        .never_says("failed");
    assert_eq!(snapshot(&world.path("checkout")), before);
    world.sh("rm -r checkout");
    assert_eq!(
        (world.run("tool"), world.installed()),
        (says.into(), vec!["tool 1.0".into()])
    );
    assert_eq!(std::fs::read_dir(world.view("bin")).unwrap().count(), 1);
    world.assert_sound_with_no_user_files();
    world.sh("sinew remove tool; sinew gc --keep 0");
    assert_eq!(
        (
            world.contents(),
            snapshot(&world.path("home/store")),
            snapshot(&world.path("home/tmp"))
        ),
        Default::default()
    );
}

fn with_files(files: &[(&str, &str)]) -> World {
    let world = World::new();
    world.files("checkout", files);
    world
}

#[test]
fn make() {
    let makefile = "NAME = tool\nVERSION = 1.0\ntool: tool.c\ninstall: tool\n\tinstall tool $(DESTDIR)$(PREFIX)/bin\n";
    round_trip(
        &with_files(&[("Makefile", makefile), ("tool.c", HELLO_C)]),
        "make",
        "",
        "hello",
    );
}

#[test]
fn python() {
    round_trip(
        World::new().python_project("checkout"),
        "python",
        "",
        "from python",
    );
}

#[test]
fn cargo() {
    let files = [
        (
            "Cargo.toml",
            "[package]\nname = 'tool'\nversion = '1.0.0'\nedition = '2021'\n",
        ),
        ("src/main.rs", "fn main() { println!(\"hello\") }"),
        ("sinew.toml", "package.version = '1.0'"),
    ];
    let world = with_files(&files);
    world.write("Cargo.toml", "[workspace]\n");
    // One that lags behind Cargo.toml.
    world.write(
        "checkout/Cargo.lock",
        "version = 3\n[[package]]\nname = 'tool'\nversion = '0.9.0'\n",
    );
    round_trip(&world, "cargo", "", "hello");
}

#[test]
#[ignore = "needs npm"]
fn npm() {
    let package = r#"{"name": "@scope/tool", "version": "1.0.0", "bin": "cli.js", "dependencies": {"word": "file:word"}, "scripts": {"prepare": "husky"}, "devDependencies": {"no-such-package": "1"}}"#;
    let files = [
        ("package.json", package),
        (
            "cli.js",
            "#!/usr/bin/env node\nconsole.log(require('word'))",
        ),
        ("sinew.toml", "package.version = '1.0'"),
    ];
    let world = with_files(&files);
    world.files(
        "checkout/word",
        &[
            ("package.json", r#"{"name": "word", "version": "1.0.0"}"#),
            ("index.js", "module.exports = 'hello'"),
        ],
    );
    round_trip(&world, "npm", "", "hello");
}

#[test]
#[ignore = "needs go"]
fn go() {
    let main = "package main\nimport \"os\"\nfunc main() { os.Stdout.WriteString(\"hello\") }\n";
    round_trip(
        &with_files(&[
            ("go.mod", "module example.org/tool/v2\ngo 1.18\n"),
            ("cmd/tool/main.go", main),
            ("sinew.toml", "package.version = '1.0'"),
        ]),
        "go",
        "",
        "hello",
    );
}

#[test]
#[ignore = "needs meson"]
fn meson() {
    let build = "project('tool', 'c', version: '1.0')\n\
                 word = shared_library('word', 'word.c', c_args: '-DWORD=\"@0@@1@\"'.format(get_option('a'), get_option('b')), install: true)\n\
                 executable('tool', 'tool.c', link_with: word, install: true)\n";
    let options = "option('a', type: 'string')\noption('b', type: 'string')\n";
    let files = [
        ("meson.build", build),
        ("meson_options.txt", options),
        ("word.c", LIBRARY_C),
        ("tool.c", USER_C),
        ("sinew.toml", "layers.meson.options = ['-Da=hel']"),
    ];
    round_trip(&with_files(&files), "meson", "-O meson:-Db=lo", "hello");
}

#[test]
#[ignore = "needs cmake"]
fn cmake() {
    let lists = "cmake_minimum_required(VERSION 3.14)\nproject(tool VERSION 1.0 LANGUAGES C)\nadd_compile_definitions(WORD=\"${WORD}\")\n\
                 add_library(word SHARED word.c)\nadd_executable(tool tool.c)\ntarget_link_libraries(tool word)\ninstall(TARGETS tool word)\n";
    round_trip(
        &with_files(&[
            ("CMakeLists.txt", lists),
            ("word.c", LIBRARY_C),
            ("tool.c", USER_C),
        ]),
        "cmake",
        "-O -DWORD=hello",
        "hello",
    );
}

#[test]
#[ignore = "needs autoconf and automake"]
fn autotools() {
    let configure = "AC_INIT([tool], [1.0])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n";
    round_trip(
        &with_files(&[
            ("configure.ac", configure),
            ("Makefile.am", "bin_PROGRAMS = tool\n"),
            ("tool.c", HELLO_C),
        ]),
        "autotools",
        "",
        "hello",
    );
}

#[test]
fn a_hand_written_configure() {
    let configure = "#!/bin/sh\nprintf 'all:\\ninstall:\\n\\tinstall -D tool $(DESTDIR)%s/bin/tool\\n' \"${1#--prefix=}\" >Makefile\n";
    let files = [
        ("configure", configure),
        ("tool", &script("hello")),
        ("sinew.toml", "[package]\nname = 'tool'\nversion = '1.0'"),
    ];
    round_trip(&with_files(&files), "autotools", "", "hello");
}

#[test]
#[ignore = "needs nix"]
fn nix() {
    let world = World::new();
    world.flake("checkout").ok("install ./checkout");
    let store = world.text("home/layers/nix");
    world.sh(&format!("nix-store --store 'local?store={store}/store&state={store}/state&log={store}/log' --option build-users-group '' --gc"));
    assert_eq!(world.run("tool"), "from nix");
    round_trip(&world, "nix", "", "from nix");
}

fn into_scratch_root(world: &World, layer: &str, says: &str) {
    world
        .write("stray.deb", "")
        .ok(&format!(
            "install ./checkout --system --system-root root --layer {layer} --yes"
        ))
        .never_says("stray");
    assert_eq!(
        (world.sh("root/usr/bin/tool").out.trim(), world.installed()),
        (says, vec!["tool 1.0".into()])
    );
    world.sinew("remove tool").exits(1).says("--yes");
    world.ok("remove tool --yes");
    assert!(!world.path("root/usr/bin/tool").exists() && world.installed().is_empty());
}

/// rpm and pacman insist on being root, even for another tree.
pub fn as_root(world: &World, tool: &str) {
    let real = world.sh(&format!("command -v {tool}")).out;
    if !rustix::process::geteuid().is_root() {
        world.write(
            format!("bin/{tool}"),
            format!(
                "#!/bin/sh\ncase $* in *--root*) exec unshare -r {0} \"$@\" ;; esac\nexec {0} \"$@\"\n",
                real.trim()
            ),
        );
    }
}

#[test]
#[ignore = "needs debhelper"]
fn debian() {
    let world = World::new();
    world
        .debian_packaging("checkout/packaging")
        .write("root/var/lib/dpkg/status", "");
    into_scratch_root(&world, "debian", "from debian");
}

#[test]
#[ignore = "needs rpm"]
fn rpm() {
    let spec = "Name: tool\nVersion: 1.0\nRelease: 1\nSummary: A tool\nLicense: MIT\nSource0: tool-1.0.tar.gz\nBuildArch: noarch\n%description\nA tool\n\
                %prep\n%setup -q\n%install\ninstall -D tool %{buildroot}/usr/bin/tool\n%files\n/usr/bin/tool\n";
    let world = with_files(&[("contrib/tool.spec", spec), ("tool", &script("from rpm"))]);
    as_root(&world, "rpm");
    into_scratch_root(&world, "rpm", "from rpm");
}

#[test]
#[ignore = "needs makepkg and pacman"]
fn pkgbuild() {
    let recipe = "pkgname=tool\npkgver=1.0\npkgrel=1\narch=(any)\npackage() { install -D \"$startdir/tool\" \"$pkgdir/usr/bin/tool\"; }\n";
    let world = with_files(&[("PKGBUILD", recipe), ("tool", &script("from arch"))]);
    world.sh("mkdir -p root/var/lib/pacman");
    as_root(&world, "pacman");
    into_scratch_root(&world, "pkgbuild", "from arch");
}
