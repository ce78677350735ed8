//! IPS manifests.

use crate::support::World;
use crate::support::fixtures::script;
use serde_json::json;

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
        .files(
            "proto/usr",
            &[
                ("bin/tool-1.2", &script("hello")),
                ("include/sys/regset.h", ""),
            ],
        );
    world
}

#[test]
fn a_manifest_installs_and_what_is_not_applied_is_reported() {
    let world = with_manifest();
    assert_eq!(
        world.json("show tool.p5m")["actions"][3]["attributes"]["path"],
        json!(["usr/bin/tool-$(VERSION)"])
    );
    world
        .write("TOOL.P5M", MANIFEST)
        .ok("show TOOL.P5M")
        .says("hardlink");
    world
        .sinew("install tool.p5m --proto proto")
        .exits(2)
        .says("tool.p5m:2:")
        .says("VERSION");
    let words = format!(
        "install tool.p5m --proto proto -D VERSION=1.2 {}",
        world.tool("library.helper", "1.1", "")
    );
    world
        .ok(&words)
        .says("tool.p5m:1: <transform")
        .says("depend type=incorporate")
        .says("user tool");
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
        world
            .write("bad.p5m", action)
            .sinew("install bad.p5m --proto proto")
            .exits(2)
            .says("bad.p5m:1");
    }
    assert!(world.installed().is_empty());
}
