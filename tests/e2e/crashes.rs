//! Kills and full disks at every step that writes, and kills at random moments.

use crate::support::fixtures::{link, script};
use crate::support::{Ran, World, snapshot};
use std::collections::BTreeMap;
use std::process::Stdio;
use std::time::Instant;

const OPERATIONS: [&str; 9] = [
    "install ./fresh-1",
    "install ./tool-2",
    "remove app",
    "update",
    "set-mediator -V 1 tool",
    "change-facet doc=false optional.x=true",
    "rollback 1",
    "gc --keep 0",
    "repair",
];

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
    /// A store in which each operation has work to do. Its copy in `pristine` is put back before each attempt.
    fn of(operation: &'static str) -> Self {
        let world = World::new();
        let rules = "[[files]]\nmatch = 'doc/**'\ntags = { 'facet.doc' = 'true' }\n[[files]]\nmatch = 'x'\ntags = { 'facet.optional.x' = 'true' }\n";
        let tool = |version: &str| {
            world.payload(
                "tool",
                version,
                rules,
                &[("bin/tool", &script(version)), (&format!("doc/{version}/page"), version), ("x", version)],
            )
        };
        world.offer(&[
            world.tool("core", "1", ""),
            world.tool("app", "1", "requires = { fixed = 'core', version = '1' }"),
        ]);
        world.sh(&format!("sinew install {}; sinew install {} app; sinew install ./tool-1", tool("1"), tool("2")));
        world.offer(&[world.tool("core", "2", "compatible = '1'")]);
        world.tool(
            "fresh",
            "1",
            &(link("bin/hard", "fresh", "hard = true") + &link("lib/deep/soft", "../../bin/fresh", "")),
        );
        if operation == "repair" {
            world.write(world.prefix("app").join("bin/app"), "changed by the user");
        }
        world.sh("cp -a home pristine");
        let old = world.contents();
        world.ok(operation);
        Self { new: world.contents(), world, operation, old }
    }

    fn reset(&self) -> std::process::Command {
        self.world.sh("rm -rf home; cp -a pristine home");
        self.world.sinew_command(self.operation)
    }

    #[track_caller]
    fn check(&self, moment: &str) {
        let (world, what) = (&self.world, format!("`{}` stopped at {moment}", self.operation));
        let seen = world.contents();
        // A repair mends file by file, and has no switch.
        assert!(seen == self.old || seen == self.new || self.operation == "repair", "{what}: a mixed view: {seen:#?}");
        world.ok("list");
        assert_eq!(world.contents(), seen, "{what}: recovery changed the view");
        assert!(
            !world.path("home/pending").is_symlink() && snapshot(&world.path("home/tmp")).is_empty(),
            "{what}: leftovers"
        );
        assert_eq!(snapshot(&world.path("home/trees/front")), snapshot(&world.path("home/trees/spare")), "{what}");
        if seen == self.old || self.operation == "repair" {
            world.ok(self.operation);
        }
        assert_eq!(world.contents(), self.new, "{what}");
        world.sh("sinew verify; sinew gc --keep 0").never_says("your own file").never_says("stays");
        assert_eq!(std::fs::read_dir(world.path("home/store")).unwrap().count(), world.installed().len(), "{what}");
        assert!(
            self.operation != "repair"
                || snapshot(&world.path("home/set-aside")).values().any(|kept| kept == "changed by the user"),
            "{what}"
        );
    }
}

/// Gives how many steps there were.
fn at_every_step(operation: &'static str, disk_is_full: bool) -> usize {
    let trial = Trial::of(operation);
    let stopped = |step: &usize| {
        let mut command = trial.reset();
        let ran = Ran::of(
            command.env("SINEW_FAIL_AT", step.to_string()).envs(disk_is_full.then_some(("SINEW_FAIL_WITH", "full"))),
        );
        assert!(
            !disk_is_full || ran.code == Some(0) || (ran.code == Some(1) && ran.err.contains("No space left")),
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
    let steps = OPERATIONS.map(|operation| at_every_step(operation, false));
    println!("killed at {} steps: {steps:?}", steps.iter().sum::<usize>());
    assert!(steps.iter().all(|&count| count > 5), "{steps:?}");
}

#[test]
#[cfg_attr(not(debug_assertions), ignore = "release builds have no fail points")]
fn a_full_disk_at_any_step_is_a_clear_error() {
    let operations = if is_long_run() { &OPERATIONS[..] } else { &[OPERATIONS[0], OPERATIONS[5]] };
    let steps: usize = operations.iter().map(|operation| at_every_step(operation, true)).sum();
    println!("full at {steps} steps");
    assert!(steps > 40);
}

#[test]
fn a_kill_at_a_random_moment_leaves_the_old_view_or_the_new() {
    let (mut random, wanted) = (fastrand::Rng::with_seed(1), if is_long_run() { 112 } else { 4 });
    for trial in OPERATIONS.map(Trial::of) {
        let (mut command, mut kills) = (trial.reset(), 0);
        let start = Instant::now();
        Ran::of(&mut command).ok();
        let mut span = start.elapsed();
        while kills < wanted {
            let mut child = trial.reset().stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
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
        let kill_at =
            |words: &str, step: usize| Ran::of(world.sinew_command(words).env("SINEW_FAIL_AT", step.to_string())).code;
        if kill_at(&words, step) == Some(0) {
            return assert!(step > 20);
        }
        (1..).take_while(|&step| kill_at("list", step).is_none()).count();
        assert_eq!(world.installed().len(), usize::from(world.has("bin/tool")), "step {step}");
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
    let calls: Vec<&str> =
        calls.lines().filter(|call| !call.contains(".sinew-tmp-link") || call.contains("rename")).collect();
    let switches: Vec<usize> =
        (0..calls.len()).filter(|&at| calls[at].contains("rename") && calls[at].contains("home/current\"")).collect();
    assert_eq!(switches.len(), 2, "{calls:#?}");
    assert!(
        switches.iter().all(|&at| calls[at - 1].contains("sync")) && calls[switches[0] + 1].contains("sync"),
        "{calls:#?}"
    );
}
