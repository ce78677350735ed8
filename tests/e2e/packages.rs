//! Keys, `pack`, and lone package files.

use crate::support::World;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::io::Read;

fn with_key() -> World {
    let world = World::new();
    world.ok("key new key --no-password");
    world
}

#[test]
fn a_lone_package_is_refused_until_its_whole_key_is_trusted() {
    let world = with_key();
    world
        .ok(&format!(
            "pack {} --key key -o out",
            world.tool("tool", "1", "")
        ))
        .says("out/tool-1-any.package");
    world
        .sinew("install out/tool-1-any.package")
        .exits(1)
        .says(world.read("key.pub").lines().nth(1).unwrap())
        .says("--yes");
    assert!(world.installed().is_empty());
    world.sh("sinew key trust key.pub; sinew install out/tool-1-any.package; sinew key new other --no-password; sinew pack ./tool-1 --key other -o second");
    assert_eq!(world.run("tool"), "tool 1");
    // Another key under the right token's name is not that key.
    let token = world.json("show second/tool-1-any.package")["publisher"]
        .as_str()
        .unwrap()
        .to_owned();
    world
        .write(format!("home/trusted/{token}.pub"), world.read("key.pub"))
        .sinew("install second/tool-1-any.package")
        .exits(1);
    world.ok("install second/tool-1-any.package --yes");
    assert_eq!(world.json("mediator -a tool").as_array().unwrap().len(), 2);
    world
        .ok("key forget --dry-run key.pub")
        .says("would forget");
    world.ok("key forget key.pub").says("forgotten");
    world
        .sinew("key new key --no-password")
        .exits(1)
        .says("never overwritten");
}

#[test]
#[ignore = "needs minisign"]
fn keys_and_signatures_are_minisigns() {
    let world = with_key();
    world.publish(&[world.tool("tool", "1", "")]);
    world.sh("minisign -Vm repo/index.json -p key.pub; tar -xf repo/tool-1-any.package; minisign -Vm manifest.json -p key.pub; minisign -Sm manifest.json -s key");
    world.sh("minisign -GW -s theirs -p theirs.pub; sinew repo index repo --key theirs; sinew repo add main repo --key theirs.pub");
    world.sinew("key new locked").exits(2).says("--no-password");
    world.set("SINEW_KEY_PASSWORD", "sesame").sh(
        "sinew key new locked; echo sesame | minisign -Sm manifest.json -s locked; sinew pack ./tool-1 --key locked",
    );
    world
        .set("SINEW_KEY_PASSWORD", "wrong")
        .sinew("pack ./tool-1 --key locked")
        .exits(1)
        .says("cannot open locked");
}

fn data_reader(world: &World) {
    let source = "#include <stdio.h>\nint main(void) { FILE *f = fopen(PREFIX \"/share/word\", \"r\"); char w[9]; return !f || puts(fgets(w, 9, f)) < 0; }\n";
    let makefile = "install:\n\tcc -g -O2 -DPREFIX='\"$(PREFIX)\"' main.c -lm -o $(PREFIX)/bin/reader\n\tprintf hello >$(PREFIX)/share/word\n\
                    \tprintf '#!/bin/sh\\necho $(PREFIX)' >$(PREFIX)/bin/where; chmod +x $(PREFIX)/bin/where\n\techo $(PREFIX) | gzip -n >$(PREFIX)/share/page.gz\n";
    world.files("reader-1", &[("Makefile", makefile), ("main.c", source)]);
}

#[test]
fn a_build_packs_the_same_twice_and_runs_under_another_home() {
    let world = with_key();
    data_reader(&world);
    let packed = world
        .ok("pack ./reader-1 --key key -o one --json")
        .says("share/page.gz cannot be moved")
        .json();
    assert!(
        packed["requires"].to_string().contains("lib:libc.so.6")
            && packed["requires"].to_string().contains("glibc>=2.")
    );
    world
        .set(
            "SINEW_HOME",
            &world.text(&format!("{}/home", "long".repeat(20))),
        )
        .sh("touch reader-1/*; sinew pack ./reader-1 --key key -o two; cmp one/* two/*");
    world.sh("rm -r reader-1; sinew install --yes one/*; sinew verify");
    assert_eq!(
        [world.run("reader"), world.run("where")],
        ["hello", world.prefix("reader").to_str().unwrap()]
    );
    world
        .set("SINEW_HOME", &world.text(&"deep/".repeat(50)))
        .sinew(&format!("install --yes {}", packed["path"]))
        .exits(1)
        .says("bin/reader cannot be moved");
}

#[test]
fn a_python_program_packs_and_moves() {
    let world = with_key();
    world
        .python_project("tool")
        .sh("sinew pack ./tool --key key; sinew install --yes tool-1.0-*.package");
    assert_eq!(world.run("tool"), "from python");
    world.assert_sound_with_no_user_files();
}

#[test]
fn a_standalone_installer_needs_no_sinew() {
    let world = with_key();
    world.ok(&format!(
        "pack {} --key key --standalone",
        world.tool("tool", "1", "")
    ));
    world
        .sh("rm -r tool-1 *.package; PATH=/usr/bin:/bin; ./tool-1-any.run; ./tool-1-any.run list")
        .says("requested");
    assert_eq!(world.run("tool"), "tool 1");
}

#[test]
fn a_bundled_skeleton_serves_only_its_own_package_and_needs_consent() {
    let world = with_key();
    world.write("frob.toml", "name = '@example.org/frob'\nrevision = 1\nsummary = 's'\n[program]\nnames = 'frob'\nargs = '-v'\nversion = '(\\d+)'");
    world.sh(&format!(
        "sinew plugin add frob.toml --yes; sinew pack {} --key key",
        world.tool("tool", "1", "requires = 'frob>=2'")
    ));
    world
        .set("SINEW_HOME", &world.text("other"))
        .write("bin/frob", "#!/bin/sh\necho 3\n")
        .ok("key trust key.pub");
    world
        .sinew("install tool-1-any.package")
        .exits(1)
        .says("run `frob -v`")
        .says("--yes");
    world.sh("sinew install --yes tool-1-any.package; sinew verify");
    world
        .sinew("require @example.org/frob")
        .exits(1)
        .says("no skeleton");
    world
        .sinew(&format!(
            "install {}",
            world.tool("another", "1", "requires = 'frob'")
        ))
        .exits(1);
    world
        .write("bin/frob", "#!/bin/sh\necho 1\n")
        .sinew("verify")
        .exits(1)
        .says("it needs frob>=2: what is here is release 1");
}

fn tar_of(members: &[(&str, tar::EntryType, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, kind, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(*kind);
        header.set_size(content.len() as u64);
        header.set_mode(0o644);
        [
            tar::Header::set_uid,
            tar::Header::set_gid,
            tar::Header::set_mtime,
        ]
        .iter()
        .for_each(|set| set(&mut header, 0));
        archive.append_data(&mut header, name, *content).unwrap();
    }
    archive.into_inner().unwrap()
}

/// A properly signed package that `pack` would never make: `tool-1-any.package` with another
/// manifest or payload.
fn forge(world: &World, edit: impl FnOnce(&mut Value), payload: Option<Vec<u8>>) {
    let mut original =
        tar::Archive::new(std::fs::File::open(world.path("tool-1-any.package")).unwrap());
    let parts: Vec<Vec<u8>> = original
        .entries()
        .unwrap()
        .map(|member| {
            std::io::BufReader::new(member.unwrap())
                .bytes()
                .map(Result::unwrap)
                .collect()
        })
        .collect();
    let mut manifest = serde_json::from_slice(&parts[0]).unwrap();
    edit(&mut manifest);
    let manifest = manifest.to_string().into_bytes();
    let payload = payload.map_or(parts[3].clone(), |plain| {
        zstd::encode_all(&*plain, 1).unwrap()
    });
    let secret = minisign::SecretKey::from_bytes(
        &STANDARD
            .decode(world.read("key").lines().nth(1).unwrap())
            .unwrap(),
    )
    .unwrap();
    let signature = minisign::sign(
        None,
        &secret,
        &*manifest,
        Some(&format!("payload sha256:{:x}", Sha256::digest(&payload))),
        Some("signature from sinew"),
    )
    .unwrap()
    .to_bytes();
    let members = [
        ("manifest.json", &manifest),
        ("manifest.json.minisig", &signature),
        ("publisher.pub", &parts[2]),
        ("payload.tar.zst", &payload),
    ];
    world.write(
        "forged.package",
        tar_of(&members.map(|(name, content)| (name, tar::EntryType::Regular, &**content))),
    );
}

#[test]
fn hostile_and_damaged_packages_are_refused_with_nothing_installed() {
    let world = with_key();
    world.sh(&format!(
        "sinew pack {} --key key; sinew key trust key.pub",
        world.payload("tool", "1", "", &[("file", "content")])
    ));
    let refused = |why: &str| drop(world.sinew("install forged.package").exits(1).says(why));
    let links =
        |path: &str, target: &str| json!([{"path": path, "target": target, "kind": "found"}]);
    for (key, value, why) in [
        (
            "/files/0/path",
            json!("../../planted"),
            "outside the prefix",
        ),
        (
            "/files/0/path",
            json!(world.text("planted")),
            "outside the prefix",
        ),
        ("/files/0/mode", json!(0o4755), "setuid"),
        ("/files/0/size", json!(3), "not the declared 3"),
        ("/files/0/size", json!(1u64 << 50), "over the limit"),
        (
            "/package/publisher",
            json!("0".repeat(32)),
            "another publisher",
        ),
        ("/package/name", json!("../x"), "not a name"),
        ("/format", json!(2), "format 2, which is newer"),
    ] {
        forge(
            &world,
            |manifest| *manifest.pointer_mut(key).unwrap() = value,
            None,
        );
        refused(why);
    }
    for (link, why) in [
        (links("out", "/etc"), "leads outside"),
        (links("out", "../.."), "leads outside"),
        (links("file/x", "y"), "not a folder"),
    ] {
        forge(&world, |manifest| manifest["links"] = link, None);
        refused(why);
    }
    let hash = format!("{:x}", Sha256::digest("content"));
    for (kind, content, why) in [
        (tar::EntryType::Char, "", "not a regular file"),
        (
            tar::EntryType::Regular,
            "CONTENT",
            "does not match its recorded hash",
        ),
    ] {
        forge(
            &world,
            |_| (),
            Some(tar_of(&[(&hash, kind, content.as_bytes())])),
        );
        refused(why);
    }
    let whole = std::fs::read(world.path("tool-1-any.package")).unwrap();
    world.write("forged.package", &whole[..whole.len() - 512]);
    refused("truncated");
    world.sh("sed 's/\"version\": \"1\"/\"version\": \"2\"/' tool-1-any.package >forged.package");
    refused("signature does not match");
    assert!(
        world.installed().is_empty()
            && !world.path("planted").exists()
            && crate::support::snapshot(&world.path("home/store")).is_empty()
    );
    forge(&world, |_| (), None);
    world.ok("install forged.package");
}
