//! sinew owns only its own processes, and holds the lock only to commit.

use crate::support::server::Server;
use crate::support::{SINEW, World, snapshot, wait_until};
use rustix::process::{Pid, Signal, kill_process};
use std::process::Stdio;

/// How many processes run `sleep SECONDS`.
pub fn sleepers(seconds: &str) -> usize {
    let processes = std::fs::read_dir("/proc").unwrap();
    let commands =
        processes.filter_map(|item| std::fs::read(item.ok()?.path().join("cmdline")).ok());
    commands
        .filter(|line| *line == format!("sleep\0{seconds}\0").as_bytes())
        .count()
}

#[test]
fn a_build_ends_its_own_strays_and_no_one_elses() {
    let world = World::new();
    let [own, bystander] = [1001, 1002].map(|seconds| format!("{seconds}.{}", std::process::id()));
    world.scripted("tool", &format!("setsid sleep {own} & echo x >$P/bin/tool"));
    world.sh(&format!(
        "sleep {bystander} >/dev/null 2>&1 & echo $! >bystander; exec sinew install ./tool"
    ));
    assert_eq!([sleepers(&own), sleepers(&bystander)], [0, 1]);
    world.sh("kill $(cat bystander)");
}

#[test]
fn a_program_gets_the_users_own_settings_for_backtraces() {
    let world = World::new();
    world.scripted("tool", "echo x >$P/bin/tool");
    world.ok("install ./tool");
    for settings in ["RUST_BACKTRACE=1", "RUST_BACKTRACE=1\nRUST_LIB_BACKTRACE=1"] {
        let words = settings.replace('\n', " ");
        let seen = world.sh(&format!(
            "env -u RUST_LIB_BACKTRACE {words} sinew run tool -- env | grep '^RUST.*BACKTRACE' | sort"
        ));
        assert_eq!(seen.out.trim(), settings);
    }
}

#[test]
fn a_build_ends_when_sinew_is_killed() {
    let world = World::new();
    let seconds = format!("1003.{}", std::process::id());
    world.scripted(
        "tool",
        &format!("(setsid sh -c 'trap \"\" TERM HUP; sleep {seconds}' &); sleep {seconds}"),
    );
    let mut sinew = world
        .sinew_command("install ./tool")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| sleepers(&seconds) == 2);
    sinew.kill().unwrap();
    sinew.wait().unwrap();
    wait_until(|| sleepers(&seconds) == 0);
    world.ok("list");
    assert!(
        snapshot(&world.path("home/tmp")).is_empty()
            && snapshot(&world.path("home/store")).is_empty()
    );
}

#[test]
fn ignored_signals_stay_ignored() {
    let world = World::new();
    let seconds = format!("1.{}", std::process::id());
    world.scripted(
        "tool",
        &format!("sleep {seconds}; kill -HUP $$; echo x >$P/bin/tool"),
    );
    let script = format!("trap '' HUP INT CHLD; exec {SINEW} install ./tool");
    let mut sinew = world
        .command("bash")
        .args(["-c", &script])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    wait_until(|| sleepers(&seconds) == 1);
    for signal in [Signal::HUP, Signal::INT] {
        kill_process(Pid::from_child(&sinew), signal).unwrap();
    }
    assert!(sinew.wait().unwrap().success() && world.has("bin/tool"));
}

#[test]
fn nothing_is_fetched_under_the_lock() {
    let world = World::new();
    let server = Server::of(world.top.clone());
    world.publish(&[world.tool("tool", "1", "")]);
    world.sh(&format!("sinew gc; sinew repo index repo --key key --valid-for 3s; sinew repo add main {}/repo --key key.pub; sinew repo index repo --key key; sleep 3", server.url));
    server.watch_lock(world.path("home/lock"));
    world.ok("install tool");
    assert_eq!(
        (
            server.requests_for("index.json.minisig"),
            server.times_locked()
        ),
        (2, 0)
    );
}

#[test]
#[ignore = "needs strace"]
fn no_program_is_run_under_the_lock() {
    let world = World::new();
    let app = world.tool("app", "1", "requires = 'make'");
    world.sh(&format!("sinew install {}", world.tool("make", "1", "")));
    for words in [
        &format!("install {app}"),
        "remove make",
        &format!("install {app}"),
        "adopt make",
        "update",
    ] {
        // So that `update` has something to do.
        world.write("app-1/files/share/words", words);
        world.sh(&format!(
            "strace -f -y -e trace=flock,close,execve -o calls sinew --no-cache {words}"
        ));
        let mut is_locked = false;
        let calls = world.read("calls");
        for call in calls.lines() {
            if call.contains("home/lock>") {
                is_locked = call.contains("flock(");
            }
            assert!(!(is_locked && call.contains("execve(")), "{words}: {call}");
        }
        assert!(
            calls.contains("home/lock>")
                && (words == "update"
                    || !words.contains("make")
                    || calls.contains("\"--version\"")),
            "{words}"
        );
    }
}
