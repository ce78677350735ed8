//! IPS manifests.

use crate::support::fixtures::script;
use crate::support::{World, public_case};
use serde_json::{Value, json};
use std::collections::BTreeMap;

const MANIFEST: &str = r#"<transform file -> default mode 0444>
set name=pkg.fmri value=pkg:/runtime/tool@$(VERSION),5.11-0.1
set name=variant.arch value=i386 value=aarch64 value=sparc
dir path=usr/share/empty
file path=usr/bin/tool-$(VERSION) mode=0555
file 8e7247b269fd116345abbf1aa9000a3d81ed871b chash=1fe5 group=bin mode=0644 \
    path=usr/include/sys/regset.h variant.arch=sparc facet.devel=true
hardlink path=usr/bin/same target=tool-$(VERSION)
link path=usr/bin/tool target=/usr/bin/tool-$(VERSION) mediator=tool mediator-version=$(VERSION)
license tool.license license="A 'kind' licence"
depend type=require-any fmri=absent fmri=library/helper@1.0
depend type=incorporate fmri=entire@11
user username=tool
"#;

fn with_manifest() -> World {
    let world = World::new();
    world
        .write("tool.p5m", MANIFEST)
        .write("tool.license", "text")
        .files("proto/usr", &[("bin/tool-1.2", &script("hello")), ("include/sys/regset.h", "")]);
    world
}

#[test]
fn a_manifest_installs_and_what_is_not_applied_is_reported() {
    let world = with_manifest();
    assert_eq!(world.json("show tool.p5m")["actions"][3]["attributes"]["path"], json!(["usr/bin/tool-$(VERSION)"]));
    world.write("TOOL.P5M", MANIFEST).ok("show TOOL.P5M").says("hardlink");
    world.sinew("install tool.p5m --proto proto").exits(2).says("tool.p5m:2:").says("VERSION");
    let words = format!("install tool.p5m --proto proto -D VERSION=1.2 {}", world.tool("library.helper", "1.1", ""));
    world.ok(&words).says("tool.p5m:1: <transform").says("depend type=incorporate").says("user tool");
    assert_eq!([world.run("tool"), world.run("same")], ["hello", "hello"]);
    assert!(
        world.view("share/empty").is_dir()
            && world.has("share/licenses/runtime.tool/tool.license")
            && !world.has("include")
    );
    world.ok("why runtime.tool").says("library.helper 1.1");
    world.sh("sinew key new key --no-password; sinew pack tool.p5m --proto proto -D VERSION=1.2 --key key; sinew install --yes runtime.tool-1.2-any.package");
}

#[test]
fn mistakes_give_the_place() {
    let world = with_manifest();
    world
        .write("bad.p5m", "# fine\nfile path=a \\\n  mode=\"0644\n")
        .sinew("show bad.p5m")
        .exits(2)
        .says("bad.p5m:3:8");
    for action in [
        "file path=usr/../../x",
        "link path=usr/a target=../../../etc",
        "file ../tool.p5m path=a",
        "file path=usr/bin/tool-1.2 mode=4555",
        "file path=absent",
    ] {
        world.write("bad.p5m", action).sinew("install bad.p5m --proto proto").exits(2).says("bad.p5m:1");
    }
    assert!(world.installed().is_empty());
}

#[test]
fn the_public_manifests_parse_to_the_real_parsers_counts() {
    let (world, Some(folder)) = (World::new(), public_case("p5m")) else { return };
    let expected: Value = serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
    assert_eq!(expected["files"].as_object().unwrap().len(), 35);
    for (file, expected) in expected["files"].as_object().unwrap() {
        let shown = world.ok(&format!("show {} --json", folder.join(file).display())).json();
        let (actions, mut counts) = (shown["actions"].as_array().unwrap(), BTreeMap::<&str, usize>::new());
        actions.iter().for_each(|action| *counts.entry(action["type"].as_str().unwrap()).or_default() += 1);
        let mediated = actions
            .iter()
            .filter(|action| {
                !action["attributes"]["mediator"].is_null() && action["type"].as_str().unwrap().ends_with("link")
            })
            .count();
        assert_eq!(
            (json!(counts), json!(mediated)),
            (expected["actions"].clone(), expected["mediated_links"].clone()),
            "{file}"
        );
    }
}

#[test]
fn three_automakes_install_together_and_mediate() {
    let (world, Some(folder)) = (World::new(), public_case("p5m")) else { return };
    for version in ["1.11", "1.15", "1.16"] {
        let file = folder.join(format!("oi-automake-{version}.p5m"));
        let text = std::fs::read_to_string(&file).unwrap();
        let value = |name: &str| if name.contains("VERSION") { version } else { "text" };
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
            let source = action["payload"].as_str().or(action["attributes"]["path"][0].as_str()).unwrap();
            let source =
                macros.iter().fold(source.to_owned(), |path, (name, value)| path.replace(&format!("$({name})"), value));
            world.write(format!("proto/{source}"), script(&source));
        }
        let defines: String = macros
            .iter()
            .map(|(name, value)| {
                format!(
                    " -D {name}={}",
                    if *name == "COMPONENT_FMRI" { format!("automake-{version}") } else { value.to_string() }
                )
            })
            .collect();
        world.write("proto/text", "licence").ok(&format!("install {} --proto proto{defines}", file.display()));
    }
    assert_eq!((world.installed().len(), world.target("bin/automake").unwrap()), (3, "automake-1.16".into()));
    world.ok("set-mediator -V 1.11 automake");
    assert!(world.run("aclocal").ends_with("aclocal-1.11"));
}
