//! Real components that misbehave.

use crate::support::fixtures::script;
use crate::support::{World, checkout};

fn with(plugin: &str) -> World {
    let world = World::new();
    world.ok(&format!(
        "plugin add --yes {}",
        checkout(&format!("tests/frozen/plugins/{plugin}.wasm")).display()
    ));
    world
        .write("user/secret", "password")
        .set("HOME", &world.text("user"));
    world
}

/// What the host told the plugin. `script` is what its one granted command does.
fn answer(world: &World, misdeed: &str, script: &str) -> String {
    world
        .set("ROGUE", script)
        .json(&format!("require rogue:{misdeed}"))["results"][0]["found"][0]["evidence"]
        .as_str()
        .unwrap()
        .into()
}

#[test]
fn a_plugin_reads_only_within_its_grants() {
    let world = with("rogue");
    let secret = world.text("user/secret");
    for (misdeed, path) in [
        ("read", &*secret),
        ("read", "/etc/passwd"),
        ("read", &format!("/usr/..{secret}")),
        ("read", "/proc/self/environ"),
        ("list", &world.text("user")),
        ("strings", &secret),
        ("bytes", &secret),
        ("read", &world.text("user/absent")),
    ] {
        assert!(
            answer(&world, misdeed, &format!("printf {path}")).contains("Denied"),
            "{misdeed} {path}"
        );
    }
    assert!(answer(&world, "read", "printf /usr/include/stdio.h").starts_with("Ok"));
    assert!(answer(&world, "bytes", "printf /bin/sh").starts_with("Ok(Some([127, 69, 76, 70"));
    assert!(answer(&world, "read", "printf /usr/include/absent.h").contains("NotFound"));
}

#[test]
fn finding_a_program_opens_only_the_software_folders_of_its_prefix() {
    let world = with("rogue");
    world.files(
        "user/.local",
        &[
            ("bin/planted", &script("")),
            ("lib/data", "readable"),
            ("share/keyrings/login", "password"),
        ],
    );
    world.sh("ln -s ../../secret user/.local/lib/link");
    world.set(
        "PATH",
        &format!("{}:/usr/bin:/bin", world.text("user/.local/bin")),
    );
    let read = |path: &str| {
        answer(
            &world,
            "find-then-read",
            &format!("printf {}/{path}", world.text("user")),
        )
    };
    assert_eq!(read(".local/lib/data"), "1 Ok(\"readable\")");
    ["secret", ".local/lib/link", ".local/share/keyrings/login"]
        .into_iter()
        .for_each(|path| assert!(read(path).contains("Denied"), "{path}"));
}

#[test]
fn a_plugin_runs_only_what_its_manifest_lists_and_trace_names_the_missing_grant() {
    let world = with("rogue");
    world.write("elsewhere/sh", script("planted"));
    for misdeed in ["run-undeclared", "run-other-arguments", "run-by-path"] {
        assert!(
            answer(
                &world,
                misdeed,
                &format!("printf {}", world.text("elsewhere/sh"))
            )
            .contains("Denied"),
            "{misdeed}"
        );
    }
    world
        .ok("require --trace rogue:run-undeclared")
        .says("trace: @example.org/rogue: run (\"env\"")
        .says("lacks the grant run = [{ program = ");
}

#[test]
fn a_program_run_for_a_plugin_gets_no_network_environment_or_place_to_write() {
    let world = with("rogue");
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    world
        .set("TOKEN", "hidden")
        .set("LC_ALL", "de_DE.UTF-8")
        .set("PATH", "/usr/bin:/bin");
    assert_eq!(
        answer(
            &world,
            "script",
            "echo $LC_ALL$TOKEN; echo scratch >note; cat note -"
        ),
        "C\nscratch\n"
    );
    answer(
        &world,
        "script",
        "echo x >~/secret; echo x >~/new; chmod 777 ~/secret",
    );
    assert_eq!(
        world
            .sh("ls user; cat user/secret; stat -c %a user/secret")
            .out,
        "secret\npassword644\n"
    );
    assert!(
        answer(
            &world,
            "script",
            &format!(
                "bash -c ': </dev/tcp/127.0.0.1/{}'",
                server.local_addr().unwrap().port()
            )
        )
        .contains("Permission denied")
    );
}

#[test]
fn a_plugin_that_loops_hoards_floods_or_panics_fails_alone_and_by_name() {
    let world = with("rogue");
    let fates = [
        ("loop", "time limit"),
        ("chatter", "time limit"),
        ("hoard", "memory limit"),
        ("flood", "output limit"),
        ("recurse", "crashed"),
        ("dance", "no misdeed called dance"),
    ];
    for (misdeed, fate) in fates {
        let answers = world
            .set(
                "SINEW_TIME_LIMIT",
                if fate == "time limit" { "2" } else { "60" },
            )
            .json(&format!("require rogue:{misdeed} glibc"));
        let reason = answers["results"][0]["reason"].as_str().unwrap();
        assert!(
            reason.contains("@example.org/rogue") && reason.contains(fate),
            "{reason}"
        );
        assert_eq!(
            [
                &answers["results"][0]["status"],
                &answers["results"][1]["status"]
            ],
            ["error", "met"]
        );
    }
    for words in [
        "require rogue:escape",
        "require --json rogue:escape",
        "probe --trace rogue:escape",
    ] {
        world.ok(words).never_says("\u{1b}").never_says("\u{9b}");
    }
}

#[test]
fn a_component_that_imports_wasi_loads_and_gets_nothing() {
    let world = with("wasi");
    world
        .ok("require wasi:look")
        .says("0 variables, 0 folders, socket: false");
    world
        .set("SINEW_TIME_LIMIT", "0.5")
        .sinew("require wasi:sleep")
        .exits(1)
        .says("time limit");
}
