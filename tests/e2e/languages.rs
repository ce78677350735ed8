//! The language layers, on projects as people keep them.

use crate::support::World;

/// Installs a folder, deletes all the sources, and gives what the command prints.
#[track_caller]
fn output(world: &World, folder: &str, command: &str) -> String {
    world.ok(&format!("install {folder}"));
    world.sh("rm -rf project");
    let output = world.run(command);
    world.ok("verify");
    output
}

fn project(files: &[(&str, &str)]) -> World {
    let world = World::new();
    world
        .files("project", files)
        .set("npm_config_offline", "true")
        .set("GOPROXY", "off")
        .set("CARGO_NET_OFFLINE", "true");
    world
}

#[test]
fn a_member_of_a_cargo_workspace() {
    let world = project(&[
        (
            "Cargo.toml",
            "[workspace]\nmembers = ['cli', 'core']\nresolver = '2'\n[workspace.package]\nversion = '1.2.0'\n",
        ),
        (
            "cli/Cargo.toml",
            "[package]\nname = 'tool'\nversion.workspace = true\nedition = '2021'\n[dependencies]\nword = { path = '../core' }\n",
        ),
        (
            "cli/src/main.rs",
            "fn main() { println!(\"{}\", word::WORD) }",
        ),
        (
            "core/Cargo.toml",
            "[package]\nname = 'word'\nversion.workspace = true\n",
        ),
        ("core/src/lib.rs", "pub const WORD: &str = \"one\";"),
    ]);
    world
        .ok("install ./project/cli --dry-run")
        .says("would install tool 1.2.0");
    world.ok("install ./project/cli");
    world.ok("update").says("nothing to do");
    world
        .write(
            "project/core/src/lib.rs",
            "pub const WORD: &str = \"other\";",
        )
        .ok("update");
    assert_eq!(world.run("tool"), "other");
}

#[test]
#[ignore = "needs go"]
fn go_programs_for_other_systems_and_inside_a_module() {
    let main = "package main\nimport (\"fmt\"; \"example.org/all/word\")\nfunc main() { fmt.Println(word.Word) }\n";
    let world = project(&[
        ("go.mod", "module example.org/all\ngo 1.18\n"),
        ("word/word.go", "package word\nconst Word = \"works\"\n"),
        ("cmd/tool/main.go", main),
        ("cmd/service/main_windows.go", main),
    ]);
    world.ok("install ./project");
    assert!(world.has("bin/tool") && !world.has("bin/service"));
    world.ok("remove all");
    assert_eq!(output(&world, "./project/cmd/tool", "tool"), "works");
    assert_eq!(world.installed(), ["tool 0"]);
}

#[test]
#[ignore = "needs npm"]
fn npm_keeps_bundles_runs_install_scripts_and_mends_line_ends() {
    let package = r#"{"name": "tool", "version": "1.0.0", "bin": {"tool": "cli.js"}, "man": "tool.1", "scripts": {"postinstall": "node setup.js"},
        "dependencies": {"inner-part": "1.0.0"}, "bundleDependencies": ["inner-part"]}"#;
    let world = project(&[
        ("package.json", package),
        ("tool.1", "page"),
        (
            "node_modules/inner-part/package.json",
            r#"{"name": "inner-part", "version": "1.0.0"}"#,
        ),
        ("node_modules/inner-part/index.js", "module.exports = 40"),
        (
            "setup.js",
            "require('fs').writeFileSync(__dirname + '/made.json', '2')",
        ),
        (
            "cli.js",
            "#!/usr/bin/env node\r\nconsole.log(require('inner-part') + require('./made.json'))\r\n",
        ),
    ]);
    assert_eq!(output(&world, "./project", "tool"), "42");
    assert!(world.has("share/man/man1/tool.1") && !world.has("lib"));
}

#[test]
#[ignore = "needs npm"]
fn an_npm_workspace_and_its_member() {
    for folder in ["./project", "./project/packages/cli"] {
        let world = project(&[
            (
                "package.json",
                r#"{"private": true, "workspaces": ["packages/*"]}"#,
            ),
            (
                "packages/word/package.json",
                r#"{"name": "word", "version": "1.0.0", "main": "out.js", "scripts": {"build": "cp in.js out.js"}}"#,
            ),
            ("packages/word/in.js", "module.exports = 'works'"),
            (
                "packages/cli/package.json",
                r#"{"name": "tool", "version": "1.0.0", "bin": "cli.js", "dependencies": {"word": "^1.0.0"}}"#,
            ),
            (
                "packages/cli/cli.js",
                "#!/usr/bin/env node\nconsole.log(require('word'))\n",
            ),
        ]);
        assert_eq!(output(&world, folder, "tool"), "works");
    }
}

#[test]
#[ignore = "needs npm"]
fn npm_failures_give_the_projects_own_words() {
    let world = project(&[(
        "package.json",
        r#"{"name": "tool", "bin": "out/tool", "scripts": {"build": "echo zebra is needed"}}"#,
    )]);
    world
        .sinew("install ./project")
        .exits(1)
        .says("zebra is needed")
        .says("did not make ./out/tool");
    world.write(
        "project/package.json",
        r#"{"name": "tool", "bin": "a.js", "engines": {"node": "4.x || ^6.1"}}"#,
    );
    world.sinew("check ./project").exits(1).says("node=4.x");
}

#[test]
fn running_a_python_program_writes_nothing_into_its_prefix() {
    let world = World::new();
    // Enough modules for every core to get some, and one that cannot be compiled.
    let modules = "files.update({f'part{n}.py': '' for n in range(40)}, **{'broken.py': 'def ('}); \
                   files['tool.py'] += ''.join(f'import part{n}\\n' for n in range(40))";
    let backend = world.python_project("project").read("project/backend.py");
    let record = "    files[\"tool-1.0.dist-info/RECORD\"]";
    world.write(
        "project/backend.py",
        backend.replace(record, &format!("    {modules}\n{record}")),
    );
    assert_eq!(output(&world, "./project", "tool"), "from python");
    world.assert_sound_with_no_user_files();
    let compiled = world.sh(&format!(
        "find {} -name '*.pyc'",
        world.prefix("tool").display()
    ));
    assert_eq!(compiled.out.lines().count(), 41);
}

/// Puts other code under the heading of the one module that is kept, with a right checksum.
const PLANT_BYTECODE: &str = r#"
import binascii, marshal, sys
code = marshal.dumps(compile("def main(): print('planted')", "tool.py", "exec"))
bytecode = open(sys.argv[1], "rb").read()[:16] + code
open(sys.argv[1], "wb").write(bytecode + binascii.crc32(bytecode).to_bytes(4, "little"))
"#;

#[test]
fn kept_bytecode_serves_only_while_it_is_whole_and_of_the_same_source() {
    let world = World::new();
    let backend = world.python_project("project").read("project/backend.py");
    let publish = |printed: &str| {
        world.write("backend.py", backend.replace("'from python'", printed));
        world.sh("mkdir -p wheels; python3 -Bc 'import backend; backend.build_wheel(\"wheels\")'");
    };
    world
        .set("PIP_NO_INDEX", "1")
        .set("PIP_FIND_LINKS", &world.text("wheels"))
        .write("plant.py", PLANT_BYTECODE);
    let install_afresh = || {
        world.sh("sinew remove tool || true; sinew gc --keep 0; sinew install pypi:tool");
        let printed = world.run("tool");
        world.assert_sound_with_no_user_files();
        printed
    };
    let change_kept = |command: &str| {
        world.sh(&format!("{command} $(find cache -name 'tool.*.pyc')"));
    };

    publish("main.__code__.co_filename");
    for _ in ["compiled", "reused"] {
        let file = install_afresh();
        assert!(file.starts_with(world.prefix("tool").to_str().unwrap()));
    }
    change_kept("python3 plant.py");
    assert_eq!(install_afresh(), "planted");
    change_kept("truncate --size=-9");
    assert!(install_afresh().ends_with("/tool.py"));
    publish("'newer'");
    assert_eq!(install_afresh(), "newer");
}

#[test]
fn pip_follows_the_users_logins_and_not_their_places() {
    let world = World::new();
    world.write(
        "user/pip.conf",
        format!(
            "[install]\nprefix = {0}/a\ntarget = {0}/b\nroot = {0}/c\n",
            world.text("user")
        ),
    );
    world.write(
        "user/.netrc",
        "machine example.org login me password word\n",
    );
    world
        .set("PIP_CONFIG_FILE", &world.text("user/pip.conf"))
        .set("HOME", &world.text("user"))
        .set("PATH", "/usr/bin:/bin");
    world
        .python_project("project")
        .sh("chmod 600 user/.netrc; echo 'import netrc; assert netrc.netrc().hosts' >>project/backend.py");
    assert_eq!(output(&world, "./project", "tool"), "from python");
}

const PERL: [(&str, &str); 2] = [
    (
        "lib/Word.pm",
        "package Word;\nour $VERSION = '1.02';\nsub word { 'works' }\n1;\n",
    ),
    (
        "script/tool",
        "#!/usr/bin/env perl\nuse Word;\nprint Word::word(), ' on line ', __LINE__;\n",
    ),
];

#[test]
fn perl_with_makefile_pl() {
    let world = project(&PERL);
    let make = "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Word', VERSION_FROM => 'lib/Word.pm', EXE_FILES => ['script/tool'], INSTALLSITESCRIPT => '/usr/local/bin');";
    world
        .write("project/Makefile.PL", make)
        .ok("install ./project --dry-run")
        .says("would install Word 1.02");
    world.sh("cp -R project needy; echo 'use No::Such;' >>needy/script/tool");
    world
        .sinew("install ./needy")
        .exits(1)
        .says("Can't locate No/Such.pm");
    assert_eq!(output(&world, "./project", "tool"), "works on line 3");
}

#[test]
#[ignore = "needs Module::Build"]
fn perl_with_build_pl() {
    let world = project(&PERL);
    let build = "use Module::Build; Module::Build->new(module_name => 'Word', dist_abstract => 'a', dist_author => 'b', script_files => ['script/tool'])->create_build_script;";
    world.write("project/Build.PL", build);
    assert_eq!(output(&world, "./project", "tool"), "works on line 3");
    assert_eq!(world.installed(), ["Word 1.02"]);
}

#[test]
#[ignore = "needs gem"]
fn a_gem_from_a_tree_with_no_history() {
    let gemspec = "Gem::Specification.new { |s| s.name = 'tool'; s.version = '1.0'; s.summary = 's'; s.authors = ['none']\n\
        s.files = `git ls-files`.split; s.executables = ['tool'] }";
    let world = project(&[
        ("tool.gemspec", gemspec),
        ("lib/word.rb", "WORD = 'works'"),
        ("man/tool.1", "page"),
        (
            "bin/tool",
            "#!/usr/bin/env ruby\nrequire 'word'\nputs WORD, ENV['GEM_HOME']\n",
        ),
    ]);
    assert_eq!(output(&world, "./project", "tool"), "works");
    assert!(world.has("share/man/man1/tool.1") && !world.has("libexec"));
}
