//! Concurrent runs, damaged files and unhelpful surroundings.

use crate::support::{World, as_ordinary_user, snapshot};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

#[test]
fn twelve_writers_all_finish_and_readers_never_wait() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("first", "1", "")));
    let lock = std::fs::File::open(world.path("home/lock")).unwrap();
    lock.lock().unwrap();
    let start = |number| {
        world
            .sinew_command(&format!(
                "install {}",
                world.tool(&format!("tool{number}"), "1", "")
            ))
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let mut writers: Vec<_> = (0..12).map(start).collect();
    for writer in &mut writers {
        assert!(
            BufReader::new(writer.stderr.as_mut().unwrap())
                .lines()
                .next()
                .unwrap()
                .unwrap()
                .contains("waiting for the lock")
        );
    }
    world.sh("sinew list; sinew mediator; sinew history; sinew verify; sinew require first; sinew run first; sinew remove first --dry-run");
    lock.unlock().unwrap();
    assert!(
        writers
            .into_iter()
            .all(|writer| writer.wait_with_output().unwrap().status.success())
    );
    assert_eq!(
        (world.installed().len(), world.ok("verify").code),
        (13, Some(0))
    );
}

#[test]
fn a_command_never_goes_missing_during_a_switch() {
    let world = World::new();
    world.ok(&format!(
        "install {} {}",
        world.tool("tool", "1", ""),
        world.tool("tool", "2", "")
    ));
    let switches = format!(
        "for n in $(seq 25); do {0} set-mediator -V 1 tool; {0} set-mediator -V 2 tool; done >/dev/null",
        crate::support::SINEW
    );
    let mut switcher = world
        .command("sh")
        .args(["-ec", &switches])
        .spawn()
        .unwrap();
    let mut seen = std::collections::HashSet::new();
    while switcher.try_wait().unwrap().is_none() {
        seen.insert(world.read(world.view("bin/tool")));
    }
    assert!(switcher.wait().unwrap().success() && seen.len() == 2);
}

#[test]
fn a_deleted_or_corrupt_cache_is_made_again() {
    let world = World::new();
    world
        .set("SINEW_SYSTEM", &world.text("none"))
        .offer(&[world.tool("tool", "1", "")]);
    let answers = || {
        world
            .sh("sinew require glibc; sinew show tool; sinew install --dry-run tool")
            .out
    };
    let expected = answers();
    for damage in [
        |bytes: &mut Vec<u8>| bytes.truncate(bytes.len() / 2),
        |bytes: &mut Vec<u8>| {
            bytes
                .iter_mut()
                .skip(70)
                .step_by(61)
                .for_each(|byte| *byte ^= 1)
        },
    ] {
        let files: Vec<_> = snapshot(&world.path("cache"))
            .into_keys()
            .map(|path| world.path("cache").join(path))
            .filter(|path| path.is_file())
            .collect();
        assert!(
            files
                .iter()
                .any(|file| file.to_string_lossy().contains("compiled/"))
        );
        for file in files {
            let mut bytes = std::fs::read(&file).unwrap();
            damage(&mut bytes);
            world.write(file, bytes);
        }
        assert_eq!(answers(), expected);
    }
    world.sh("rm -r cache; touch cache");
    assert_eq!(answers(), expected);
}

#[test]
fn a_damaged_generation_is_named_and_repair_steps_past_it() {
    for damage in [
        "echo '{' >home/generations/2.json",
        "rm home/generations/2.json",
        "sed -i s/requested/frozen/ $(grep -l two home/package-lists/*)",
    ] {
        let world = World::new();
        world.sh(&format!(
            "sinew install {}; sinew install {}; echo x >home/claims; {damage}",
            world.tool("one", "1", ""),
            world.tool("two", "1", "")
        ));
        assert_eq!(world.run("two"), "two 1");
        ["list", "remove one", "gc"]
            .iter()
            .for_each(|words| drop(world.sinew(words).exits(1).says("sinew repair")));
        world.ok("repair").says("return to generation 1");
        world.sh("sinew verify; sinew history; sinew gc --keep 0");
        assert_eq!(
            (world.installed(), world.has("bin/two")),
            (vec!["one 1".into()], false)
        );
    }
}

#[test]
fn a_read_only_home_can_be_read_and_refuses_changes_clearly() {
    let world = World::new();
    let source = world.tool("tool", "1", "");
    let script = format!(
        "sinew install {source}; chmod -R a-w home; trap 'chmod -R u+w home' EXIT; sinew list; sinew verify; sinew require tool; sinew remove tool"
    );
    as_ordinary_user(&world, &script)
        .exits(1)
        .says("all is as recorded")
        .says("Permission denied")
        .says("SINEW_HOME");
}

#[test]
fn a_closed_pipe_or_a_full_output_is_no_panic() {
    let world = World::new();
    for words in [
        "search lib",
        "--help",
        "completions bash",
        &format!("install {}", world.tool("tool", "1", "")),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert!(
            world
                .sinew_command(words)
                .stdout(writer.try_clone().unwrap())
                .stderr(writer)
                .status()
                .unwrap()
                .success(),
            "{words}"
        );
    }
    world.sh("! sinew list >/dev/full").says("No space left");
}
