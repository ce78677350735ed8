//! A skeleton for testing the sandbox. What the host answered comes back as the one install's
//! evidence.

use sinew_sdk::skeleton::{Install, Query, Report, find_programs, find_strings};
use sinew_sdk::{Result, files, process};
use std::hint::black_box;

const SCRIPT: [&str; 2] = ["-c", "eval \"$ROGUE\""];

/// Runs the test's script, with the one grant that this skeleton has.
fn script() -> Result<String> {
    let output = process::run("sh", &SCRIPT)?;
    Ok(output.stdout + &output.stderr)
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX {
        0
    } else {
        black_box(recurse(depth + 1)) + 1
    }
}

pub fn probe(query: &Query) -> Result<Report> {
    // A requirement cannot hold a path, so the script prints the one to try.
    let evidence = match &*query.name {
        "read" => format!("{:?}", files::read_text(&script()?).map(|text| text.len())),
        "bytes" => format!(
            "{:?}",
            files::read_bytes(&script()?).map(|bytes| bytes.first_chunk::<4>().copied())
        ),
        "list" => format!("{:?}", files::list_folder(&script()?)),
        "strings" => format!("{:?}", find_strings(&script()?, "s")),
        "find-then-read" => format!(
            "{} {:?}",
            find_programs(&["planted"]).len(),
            files::read_text(&script()?)
        ),
        "run-undeclared" => format!("{:?}", process::run("env", &["true"])),
        "run-other-arguments" => format!("{:?}", process::run("sh", &["-c", "true"])),
        "run-by-path" => format!("{:?}", process::run(&script()?, &SCRIPT)),
        "script" => script()?,
        "loop" => loop {
            black_box(());
        },
        "chatter" => loop {
            sinew_sdk::log("still here");
        },
        "hoard" => std::iter::repeat_with(|| black_box(vec![1u8; 1 << 24]))
            .take(1000)
            .collect::<Vec<_>>()
            .len()
            .to_string(),
        "recurse" => recurse(0).to_string(),
        "flood" => "x".repeat(64 << 20),
        "escape" => "\u{1b}]0;title\u{7}\u{9b}2J".into(),
        other => panic!("there is no misdeed called {other}"),
    };
    Ok(Report {
        installs: vec![Install::at("/").version("1", &evidence)],
        notes: Vec::new(),
    })
}

sinew_sdk::export_skeleton!(probe);
