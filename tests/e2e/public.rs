//! Cases made from other projects' files, which are not kept in this repository.
//! `SINEW_PUBLIC_CASES` names their folder.

use crate::probing::first;
use crate::support::World;
use crate::support::fixtures::script;
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::PathBuf;

fn public_case(path: &str) -> PathBuf {
    let folder =
        std::env::var_os("SINEW_PUBLIC_CASES").expect("SINEW_PUBLIC_CASES names no folder");
    PathBuf::from(folder).join(path).canonicalize().unwrap()
}

fn step_words(step: &Value) -> String {
    let names = |list: &Value, form: fn(&str) -> String| {
        list.as_array()
            .unwrap()
            .iter()
            .map(|name| form(name.as_str().unwrap()))
            .collect::<Vec<_>>()
            .join(" ")
    };
    let flags = |pin: &Value| {
        let halves = [("-V", "version"), ("-I", "implementation")]
            .into_iter()
            .filter(|(_, key)| !pin[key].is_null() && pin[key] != false);
        halves
            .map(|(flag, key)| format!("{flag} {} ", pin[key].as_str().unwrap_or_default()))
            .collect::<String>()
            + pin["mediator"].as_str().unwrap()
    };
    match step
        .as_object()
        .unwrap()
        .iter()
        .find(|(key, _)| !["expect", "fails"].contains(&key.as_str()))
        .unwrap()
    {
        (key, list) if key == "install" => {
            format!("install {}", names(list, |name| format!("./{name}-1")))
        }
        (key, list) if key == "remove" => format!("remove {}", names(list, str::to_owned)),
        (key, pin) if key == "set" => format!("set-mediator --force {}", flags(pin)),
        (_, pin) => format!("unset-mediator {}", flags(pin)),
    }
}

#[test]
#[ignore = "needs SINEW_PUBLIC_CASES"]
fn every_mediation_case_gives_its_links() {
    let file = public_case("mediation.json");
    for case in serde_json::from_slice::<Vec<Value>>(&std::fs::read(file).unwrap()).unwrap() {
        let world = World::new();
        for (name, links) in case["packages"].as_object().unwrap() {
            let table = |link: &Value| {
                "[[link]]\n".to_owned()
                    + &link
                        .as_object()
                        .unwrap()
                        .iter()
                        .map(|(key, value)| format!("{key} = {value}\n"))
                        .collect::<String>()
            };
            world.payload(
                name,
                "1",
                &links
                    .as_array()
                    .unwrap()
                    .iter()
                    .map(table)
                    .collect::<String>(),
                &[],
            );
        }
        for step in case["steps"].as_array().unwrap() {
            let ran = world.sinew(&step_words(step));
            let allowed = if step["fails"] == true { 1..=2 } else { 0..=0 };
            assert!(
                ran.code.is_some_and(|code| allowed.contains(&code)),
                "{}: {step}: {ran:?}",
                case["name"]
            );
            for (path, target) in step["expect"].as_object().unwrap() {
                assert_eq!(
                    world.target(path).as_deref(),
                    target.as_str(),
                    "{}: {step}",
                    case["name"]
                );
            }
        }
    }
}

#[test]
#[ignore = "needs SINEW_PUBLIC_CASES"]
fn the_public_trap_trees_get_the_right_answers() {
    let world = World::new();
    let builder = public_case("fake-roots.sh");
    world.sh(&format!("sh {} roots", builder.display()));
    let trees = [
        ("01", "lib:libfoo", 1),
        ("01b", "lib:libfoo", 0),
        ("02", "lib:libfoo", 0),
        ("03", "lib:libfoo", 1),
        ("04", "lib:libfoo", 0),
        ("05", "lib:libfoo", 1),
        ("09", "lib:libfoo", 1),
        ("12", "'readline[devel]'", 1),
    ];
    for (tree, requirement, installs) in trees {
        assert_eq!(
            first(&world, &format!("--root roots/{tree} {requirement}"))["found"]
                .as_array()
                .unwrap()
                .len(),
            installs,
            "{tree}"
        );
    }
    assert_eq!(
        first(&world, "--root roots/11 libssl")["found"][0]["version"],
        Value::Null
    );
    world.library("roots/10/usr/lib/libfreetype.so.6", "libfreetype.so.6", "");
    assert_eq!(
        first(&world, "--root roots/10 freetype")["found"][0]["version"],
        "2.6.1"
    );
    world
        .set("PATH", &world.text("roots/07/usr/bin"))
        .set("LC_ALL", "de_DE.UTF-8");
    assert_eq!(first(&world, "gcc")["found"][0]["version"], "13.3.1");
    world
        .set(
            "PATH",
            &format!("{0}/shims:{0}/usr/bin", world.text("roots/08")),
        )
        .set("HOME", &world.text("nobody"))
        .set("PYENV_ROOT", "");
    assert_eq!(
        first(&world, "python")["found"]
            .as_array()
            .unwrap()
            .iter()
            .map(|found| &found["version"])
            .collect::<Vec<_>>(),
        ["3.7.3"]
    );
}

#[test]
#[ignore = "needs SINEW_PUBLIC_CASES"]
fn every_public_banner_gives_its_release() {
    let file = public_case("banners.json");
    for sample in serde_json::from_slice::<Vec<Value>>(&std::fs::read(file).unwrap()).unwrap() {
        let world = World::new();
        let tool = sample["tool"].as_str().unwrap();
        let redirection = if sample["stream"] == "stderr" {
            ">&2"
        } else {
            ""
        };
        world.write("banner", sample["text"].as_str().unwrap());
        world.write(
            format!("bin/{tool}"),
            format!(
                "#!/bin/sh\n/bin/cat {} {redirection}\nexit {}\n",
                world.text("banner"),
                sample["exit"]
            ),
        );
        world
            .set("PATH", &world.text("bin"))
            .set("HOME", &world.text("nobody"))
            .set("PYENV_ROOT", "");
        let result = first(&world, tool);
        let own = result["found"]
            .as_array()
            .unwrap()
            .iter()
            .find(|found| found["path"] == world.text(&format!("bin/{tool}")));
        let expected = match sample["version"].as_str() {
            // Java 1.8 is Java 8, and a development build's number is no release.
            Some(release) if tool == "java" => {
                json!(release.trim_start_matches("1.").replace('_', "."))
            }
            Some(build) if build.starts_with("N-") => Value::Null,
            _ => sample["version"].clone(),
        };
        assert_eq!(
            own.map_or(&Value::Null, |found| &found["version"]),
            &expected,
            "{sample}\n{result}"
        );
        // Finding nothing is right only for an impostor, or for a program that failed.
        assert!(
            own.is_some() || !sample["null_reason"].is_null(),
            "{sample}\n{result}"
        );
        assert!(result["status"] != "error", "{sample}\n{result}");
    }
}

#[test]
#[ignore = "needs SINEW_PUBLIC_CASES"]
fn the_public_manifests_parse_to_the_real_parsers_counts() {
    let world = World::new();
    let folder = public_case("p5m");
    let expected: Value =
        serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    assert_eq!(expected["files"].as_object().unwrap().len(), 35);
    for (file, expected) in expected["files"].as_object().unwrap() {
        let shown = world
            .ok(&format!("show {} --json", folder.join(file).display()))
            .json();
        let actions = shown["actions"].as_array().unwrap();
        let mut counts = BTreeMap::<&str, usize>::new();
        actions
            .iter()
            .for_each(|action| *counts.entry(action["type"].as_str().unwrap()).or_default() += 1);
        let mediated = actions
            .iter()
            .filter(|action| {
                !action["attributes"]["mediator"].is_null()
                    && action["type"].as_str().unwrap().ends_with("link")
            })
            .count();
        assert_eq!(
            (json!(counts), json!(mediated)),
            (
                expected["actions"].clone(),
                expected["mediated_links"].clone()
            ),
            "{file}"
        );
    }
}

#[test]
#[ignore = "needs SINEW_PUBLIC_CASES"]
fn three_automakes_install_together_and_mediate() {
    let world = World::new();
    let folder = public_case("p5m");
    for version in ["1.11", "1.15", "1.16"] {
        let file = folder.join(format!("oi-automake-{version}.p5m"));
        let text = std::fs::read_to_string(&file).unwrap();
        let value = |name: &str| {
            if name.contains("VERSION") {
                version
            } else {
                "text"
            }
        };
        let macros: BTreeMap<&str, &str> = text
            .split("$(")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap())
            .map(|name| (name, value(name)))
            .collect();
        for action in world.json(&format!("show {}", file.display()))["actions"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|action| action["type"] == "file")
        {
            let source = action["payload"]
                .as_str()
                .or(action["attributes"]["path"][0].as_str())
                .unwrap();
            let source = macros
                .iter()
                .fold(source.to_owned(), |path, (name, value)| {
                    path.replace(&format!("$({name})"), value)
                });
            world.write(format!("proto/{source}"), script(&source));
        }
        let defines: String = macros
            .iter()
            .map(|(name, value)| {
                format!(
                    " -D {name}={}",
                    if *name == "COMPONENT_FMRI" {
                        format!("automake-{version}")
                    } else {
                        value.to_string()
                    }
                )
            })
            .collect();
        world.write("proto/text", "licence").ok(&format!(
            "install {} --proto proto{defines}",
            file.display()
        ));
    }
    assert_eq!(
        (
            world.installed().len(),
            world.target("bin/automake").unwrap()
        ),
        (3, "automake-1.16".into())
    );
    world.ok("set-mediator -V 1.11 automake");
    assert!(world.run("aclocal").ends_with("aclocal-1.11"));
}
