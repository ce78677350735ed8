//! Kills and full disks at every step that writes, and kills at random moments.

use crate::support::fixtures::{link, script};
use crate::support::{Ran, World, snapshot};
use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::Instant;

const OPERATIONS: [&str; 12] = [
    "install ./fresh-1",
    "install ./tool-2",
    "remove app",
    "update",
    "set-mediator -V 1 tool",
    "change-facet doc=false optional.x=true",
    "rollback 1",
    "gc --keep 0",
    "repair",
    // One that builds, and carries settings over.
    "install ./built",
    // Two that start from a store with lost records and files.
    "remove fresh",
    "repair fresh",
];

/// How a step goes wrong, as `SINEW_FAIL_WITH` takes it.
const KILL: &str = "kill";
const FULL: &str = "full";
const TORN: &str = "torn";
const TORN_AND_FULL: &str = "torn-full";

fn is_long_run() -> bool {
    std::env::var_os("SINEW_LONG_TESTS").is_some()
}

struct Trial {
    world: World,
    operation: &'static str,
    old: BTreeMap<String, String>,
    new: BTreeMap<String, String>,
}

impl Trial {
    /// A store in which each operation has work to do. Its copy in `pristine` is put back before
    /// each attempt.
    fn of(operation: &'static str) -> Self {
        let world = World::new();
        let rules = "[[files]]\nmatch = 'doc/**'\ntags = { 'facet.doc' = 'true' }\n[[files]]\nmatch = 'x'\ntags = { 'facet.optional.x' = 'true' }\n";
        let tool = |version: &str| {
            world.payload(
                "tool",
                version,
                rules,
                &[
                    ("bin/tool", &script(version)),
                    (&format!("doc/{version}/page"), version),
                    ("x", version),
                ],
            )
        };
        world.offer(&[
            world.tool("core", "1", ""),
            world.tool("app", "1", "requires = { fixed = 'core', version = '1' }"),
        ]);
        world.sh(&format!(
            "sinew install {}; sinew install {} app; sinew install ./tool-1",
            tool("1"),
            tool("2")
        ));
        world.offer(&[world.tool("core", "2", "compatible = '1'")]);
        world.tool(
            "fresh",
            "1",
            &(link("bin/hard", "fresh", "hard = true")
                + &link("lib/deep/soft", "../../bin/fresh", "")),
        );
        world.scripted(
            "built",
            "cp steps $P/bin/built; echo default >$P/etc/built.conf",
        );
        match operation {
            "repair" => _ = world.write(world.prefix("app").join("bin/app"), "changed by the user"),
            "install ./built" => _ = world.sh(
                "sinew install ./built; echo mine >home/view/etc/built.conf; echo >>built/steps",
            ),
            "remove fresh" => {
                world.ok("install ./fresh-1");
                world
                    .sh("rm -r home/entries/fresh-* home/store/fresh-* home/trees/*/view/bin/hard");
            }
            "repair fresh" => {
                _ = world.sh(
                    "sinew install ./fresh-1; rm -r home/entries/fresh-*.zst home/store/fresh-*",
                )
            }
            _ => {}
        }
        world.sh("cp -a home pristine");
        let old = world.contents();
        world.ok(operation);
        Self {
            new: world.contents(),
            world,
            operation,
            old,
        }
    }

    fn reset(&self) -> std::process::Command {
        self.world.sh("rm -rf home; cp -a pristine home");
        self.world.sinew_command(self.operation)
    }

    #[track_caller]
    fn check(&self, moment: &str) {
        let world = &self.world;
        let what = format!("`{}` stopped at {moment}", self.operation);
        let seen = world.contents();
        // A repair mends file by file, and has no switch.
        let is_repair = self.operation.starts_with("repair");
        assert!(
            seen == self.old || seen == self.new || is_repair,
            "{what}: a mixed view: {seen:#?}"
        );
        world.ok("list");
        // With both records lost, only the link told whose its folders were. A kill just after it
        // went leaves them empty, and sinew cannot prove that they are not the user's.
        if self.operation == "remove fresh" {
            for folder in ["lib/deep", "lib"] {
                let _ = std::fs::remove_dir(world.view(folder));
            }
        }
        assert_eq!(world.contents(), seen, "{what}: recovery changed the view");
        assert!(
            !world.path("home/pending").is_symlink()
                && snapshot(&world.path("home/tmp")).is_empty(),
            "{what}: leftovers"
        );
        let trees =
            || ["front", "spare"].map(|tree| snapshot(&world.path("home/trees").join(tree)));
        let [mut front, mut spare] = trees();
        // A hard link whose file is lost is cleared from one tree after the other, and cannot be
        // made again yet.
        if self.operation == "repair fresh" {
            front.remove("view/bin/hard");
            spare.remove("view/bin/hard");
        }
        assert_eq!(front, spare, "{what}");
        if seen == self.old || is_repair {
            world.ok(self.operation);
        }
        let [front, spare] = trees();
        assert_eq!(front, spare, "{what}");
        assert_eq!(world.contents(), self.new, "{what}");
        // The edited settings are the one file of the user's own, and keep the former build's
        // folder.
        let own_files = usize::from(self.operation == "install ./built");
        assert_eq!(
            world.ok("verify --json").json()["user-files"]
                .as_array()
                .unwrap()
                .len(),
            own_files,
            "{what}"
        );
        assert_eq!(
            world
                .ok("gc --keep 0")
                .err
                .matches("holds files that are yours")
                .count(),
            own_files,
            "{what}"
        );
        assert_eq!(
            world.path("home/store").read_dir().unwrap().count(),
            world.installed().len() + own_files,
            "{what}"
        );
        assert!(
            self.operation != "repair"
                || snapshot(&world.path("home/set-aside"))
                    .values()
                    .any(|kept| kept == "changed by the user"),
            "{what}"
        );
    }
}

/// Gives how many steps there were.
fn at_every_step(operation: &'static str, mishap: &str) -> usize {
    let trial = Trial::of(operation);
    let stopped = |step: &usize| {
        let ran = Ran::of(
            trial
                .reset()
                .env("SINEW_FAIL_AT", step.to_string())
                .env("SINEW_FAIL_WITH", mishap),
        );
        let cause = match mishap {
            FULL => Some("No space left"),
            TORN_AND_FULL => Some("File too large"),
            _ => None,
        };
        let is_explained =
            |cause| ran.code == Some(0) || (ran.code == Some(1) && ran.err.contains(cause));
        assert!(
            cause.is_none_or(is_explained),
            "{operation} at {step}: {ran:?}"
        );
        trial.check(&format!("step {step}"));
        ran.code != Some(0)
    };
    (1..).take_while(stopped).count()
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "release builds have no fail points")]
fn a_kill_at_any_step_leaves_the_old_view_or_the_new() {
    let steps = OPERATIONS.map(|operation| at_every_step(operation, KILL));
    println!("killed at {} steps: {steps:?}", steps.iter().sum::<usize>());
    assert!(steps.iter().all(|&count| count > 5), "{steps:?}");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "release builds have no fail points")]
fn a_full_disk_at_any_step_is_a_clear_error() {
    let operations = if is_long_run() {
        &OPERATIONS[..]
    } else {
        &[OPERATIONS[0], OPERATIONS[5], OPERATIONS[9], OPERATIONS[10]]
    };
    let steps: usize = operations
        .iter()
        .map(|operation| at_every_step(operation, FULL))
        .sum();
    println!("full at {steps} steps");
    assert!(steps > 80);
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "release builds have no fail points")]
fn a_half_written_file_is_never_taken_for_whole() {
    let operations = if is_long_run() {
        &OPERATIONS[..]
    } else {
        &[OPERATIONS[9], OPERATIONS[11]]
    };
    for mishap in [TORN, TORN_AND_FULL] {
        let steps: usize = operations
            .iter()
            .map(|operation| at_every_step(operation, mishap))
            .sum();
        println!("{mishap} at {steps} steps");
        assert!(steps > 20);
    }
}

#[test]
fn a_kill_at_a_random_moment_leaves_the_old_view_or_the_new() {
    let mut random = fastrand::Rng::with_seed(1);
    let wanted = if is_long_run() { 834 } else { 4 };
    for trial in OPERATIONS.map(Trial::of) {
        let mut command = trial.reset();
        let mut kills = 0;
        let start = Instant::now();
        Ran::of(&mut command).ok();
        let mut span = start.elapsed();
        while kills < wanted {
            let mut child = trial
                .reset()
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap();
            let delay = span.mul_f64(random.f64());
            std::thread::sleep(delay);
            match child.kill().and_then(|()| child.wait()).unwrap().code() {
                None => kills += 1,
                Some(_) => span = span.mul_f64(0.9),
            }
            trial.check(&format!("{delay:?}"));
        }
    }
    println!("killed at {} random moments", wanted * OPERATIONS.len());
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "release builds have no fail points")]
fn the_very_first_install_and_recovery_itself_can_be_killed() {
    let world = World::new();
    let words = format!("install {}", world.tool("tool", "1", ""));
    for step in 1.. {
        world.sh("rm -rf home");
        let kill_at = |words: &str, step: usize| {
            Ran::of(
                world
                    .sinew_command(words)
                    .env("SINEW_FAIL_AT", step.to_string()),
            )
            .code
        };
        if kill_at(&words, step) == Some(0) {
            return assert!(step > 20);
        }
        (1..)
            .take_while(|&step| kill_at("list", step).is_none())
            .count();
        assert_eq!(
            world.installed().len(),
            usize::from(world.has("bin/tool")),
            "step {step}"
        );
        world.sh(&format!("sinew {words}; sinew verify"));
    }
}

#[test]
#[ignore = "needs strace"]
fn data_is_synced_before_the_switch_that_publishes_it() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("tool", "1", "")));
    world.sh(&format!(
        "strace -f -o calls -e trace=/sync,/rename,/link,write,/mkdir sinew install {}",
        world.tool("tool", "2", "")
    ));
    let calls = world.read("calls");
    let calls: Vec<&str> = calls
        .lines()
        .filter(|call| !call.contains(".sinew-tmp-link") || call.contains("rename"))
        .collect();
    let switches: Vec<usize> = (0..calls.len())
        .filter(|&at| calls[at].contains("rename") && calls[at].contains("home/current\""))
        .collect();
    assert_eq!(switches.len(), 2, "{calls:#?}");
    assert!(
        switches.iter().all(|&at| calls[at - 1].contains("sync"))
            && calls[switches[0] + 1].contains("sync"),
        "{calls:#?}"
    );
}
