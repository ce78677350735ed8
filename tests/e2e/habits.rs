//! What people type who come from other installers.

use crate::support::World;
use crate::support::fixtures::script;

fn active(world: &World) -> Vec<String> {
    let rows = world.json("ls");
    let active = rows
        .as_array()
        .unwrap()
        .iter()
        .filter(|row| row["active"] == true);
    active
        .map(|row| format!("{} {}", row["name"], row["version"]).replace('"', ""))
        .collect()
}

#[test]
fn the_usual_words_work_and_name_at_version_means_a_series() {
    let world = World::new();
    world.offer(&["1.2.3", "1.3.0", "2.0.0"].map(|version| world.tool("tool", version, "")));
    world.ok("install tool@1.2");
    world.ok("install tool@2");
    assert_eq!(active(&world), ["tool 2.0.0"]);
    world.ok("use tool 1.2");
    assert_eq!(active(&world), ["tool 1.2.3"]);
    world.ok("info tool@1.2").says("requested,active");
    assert_eq!(world.json("which tool")["package"], "tool 1.2.3");
    assert_eq!(
        world.ok("which tool").out.trim(),
        world.prefix("tool@1.2").join("bin/tool").to_str().unwrap()
    );
    world
        .sinew("which no-such-command")
        .exits(1)
        .says("sinew search no-such-command");
    world.ok("run tool@2").says("tool 2.0.0");

    world.sinew("use tool@1.3").exits(1).says("--yes");
    world
        .ok("use tool@1.3 --dry-run")
        .says("would install tool 1.3.0");
    world.ok("use tool@1.3 --yes");
    assert_eq!(world.run("tool"), "tool 1.3.0");
    world.ok("rm tool@1.2");
    world.ok("upgrade");
    assert_eq!(world.installed(), ["tool 1.3.0", "tool 2.0.0"]);
    world.ok(&format!("install {}", world.tool("tool", "2.0", "")));
    world.ok("use tool=2.0");
    assert_eq!(world.run("tool"), "tool 2.0");
    world.sinew("use tool").exits(2).says("give a version");
}

#[test]
fn use_adopts_the_machines_python_with_its_own_pip_and_no_others() {
    let world = World::new();
    for series in ["3.41", "3.42"] {
        world.write(
            format!("bin/python{series}"),
            script(&format!("Python {series}.1")),
        );
    }
    world.write("bin/pip", format!("#!{}\n", world.text("bin/python3.42")));
    world
        .sinew("use python 3.42")
        .exits(1)
        .says("This machine has python@3.42");
    world.ok("use python 3.42 --yes");
    assert!(world.run("python").contains("3.42.1") && world.has("bin/pip"));
    assert_eq!(active(&world), ["python 3.42.1"]);
    world.ok("show python@3.42").says("(adopted)");
    world.ok("use python@3.41.1");
    assert!(!world.has("bin/pip"));
}

#[test]
fn input_is_understood_or_refused() {
    let world = World::new();
    let rule = "[[files]]\nmatch = 'include'\ntags = { 'facet.devel' = 'true' }";
    let echo = "#!/bin/sh\necho \"got $*\"\n";
    world.ok(&format!(
        "install {}",
        world.payload("p", "1", rule, &[("include/p.h", ""), ("bin/p", echo)])
    ));
    for (word, is_on) in [("off", false), ("yes", true), ("0", false), ("On", true)] {
        world.ok(&format!("change-facet devel={word}"));
        assert_eq!(world.has("include/p.h"), is_on, "{word}");
    }
    world
        .sinew("change-facet devel=ture")
        .exits(1)
        .says("true or false");
    for option in ["--help", "--json", "-n"] {
        assert_eq!(
            world.ok(&format!("run p {option}")).out,
            format!("got {option}\n")
        );
    }
    world.ok("run p -n -- p").says("would run");
    world
        .write("empty.p5m", "")
        .sinew("install empty.p5m")
        .exits(2)
        .says("is empty");
    let skeleton = "name = '@example.org/zork'\nrevision = 1\nsummary = 'x'\n[program]\nnames = 'zork'\n[distro]\ndebain = 'z'\n";
    world
        .write("zork.toml", skeleton)
        .ok("plugin add zork.toml --yes")
        .says("did you mean debian");
    world.sh("HOME=$PWD/user SINEW_HOME='~/store' sinew install ./p-1; test -d user/store/view; test ! -e '~'");
}

#[test]
fn clearing_the_caches_takes_only_what_sinew_put_there() {
    let world = World::new();
    world.scripted("tool", "printf '#!/bin/sh\\necho hi\\n' >$P/bin/tool; chmod +x $P/bin/tool; echo x >$SINEW_CACHE/got");
    world.ok("install ./tool");
    world
        .write("cache/logs/mine", "mine")
        .write("cache/compiled/mine", "mine");
    assert!(
        world.json("cache clean --dry-run")["bytes"]
            .as_u64()
            .unwrap()
            > 0
    );
    world.ok("cache clear");
    assert_eq!(
        world.sh("find cache -type f | sort").out,
        "cache/compiled/mine\ncache/logs/mine\n"
    );
    assert_eq!(world.run("tool"), "hi");
}

#[test]
fn shells_complete_names_and_find_packages_completions() {
    let world = World::new();
    let own = [
        ("bin/tool", &*script("tool")),
        (
            "share/fish/vendor_completions.d/tool.fish",
            "complete -c tool -l from-package",
        ),
        ("share/zsh/site-functions/_tool", "#compdef tool\n"),
    ];
    world.ok(&format!(
        "install {} {}",
        world.payload("tool", "2", "", &own),
        world.tool("tool", "1", "")
    ));
    let in_bash = |words: &str| {
        let completing = format!(
            "eval \"$(sinew completions bash)\"; COMP_WORDS=(sinew {words} \"\"); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             _sinew_with_names sinew \"\" x; echo ${{COMPREPLY[*]}}"
        );
        world.sh(&format!("bash -c '{completing}'")).out
    };
    assert_eq!(
        [
            in_bash("remove"),
            in_bash("use tool"),
            in_bash("set-mediator -V")
        ],
        ["tool\n", "2 1\n", "2 1\n"]
    );
    world.set("HOME", &world.text("user"));
    world
        .sh("fish -c 'sinew completions fish | source; complete -C \"sinew rm to\"'")
        .says("tool");
    world
        .sh("fish -c 'sinew env fish | source; complete -C \"tool --fr\"'")
        .says("--from-package");
    world.sh("sinew completions zsh >_sinew; zsh -n _sinew; grep -q names-after _sinew");
    world.sh("zsh -c 'eval \"$(sinew env zsh)\"; autoload -U compinit; compinit -uD; echo $_comps[tool]'").says("_tool");
}

#[test]
fn a_terminal_is_told_when_its_shell_must_look_again() {
    let world = World::new();
    world.write("bin/tool", script("machine's"));
    let in_terminal = |words: &str| {
        world.sh(&format!(
            "eval \"$(sinew env)\"; script -qec 'sinew {words}' /dev/null"
        ))
    };
    in_terminal("list").says("nothing is installed");
    in_terminal(&format!("install {}", world.tool("tool", "1", ""))).says("hash -r");
    in_terminal(&format!("install {}", world.tool("tool", "2", ""))).never_says("hash -r");
}
