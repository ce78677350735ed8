//! Archives, URLs and git.

use crate::support::World;
use crate::support::fixtures::script;
use crate::support::server::Server;

fn with_source(folder: &str) -> World {
    let world = World::new();
    world.files(
        folder,
        &[
            ("Makefile", "install:\n\tcp tool $(PREFIX)/bin\n"),
            ("tool", &script("hello")),
        ],
    );
    world
}

#[test]
fn every_kind_of_archive_installs_and_is_named_by_its_folder() {
    let world = with_source("tool-1.2");
    world.sh("tar -cf a.tar tool-1.2; python3 -c \"
import bz2, gzip, lzma, shutil
for ending, module in ('gz', gzip), ('xz', lzma), ('bz2', bz2): open('a.tar.' + ending, 'wb').write(module.compress(open('a.tar', 'rb').read()))
shutil.make_archive('a', 'zip', '.', 'tool-1.2')\"");
    world.write(
        "a.tar.zst",
        zstd::encode_all(std::fs::File::open(world.path("a.tar")).unwrap(), 1).unwrap(),
    );
    for archive in [
        "a.tar",
        "a.tar.gz",
        "a.tar.xz",
        "a.tar.bz2",
        "a.tar.zst",
        "a.zip",
    ] {
        world.ok(&format!("install {archive}"));
        assert_eq!(
            (world.run("tool"), world.installed()),
            ("hello".into(), vec!["tool 1.2".into()])
        );
        assert_eq!(
            world.json("show tool")[0]["origin"]["location"],
            world.text(archive)
        );
    }
    world.sh("head -c 150 a.tar.gz >cut.tar.gz");
    world
        .sinew("install cut.tar.gz")
        .exits(2)
        .says("cannot unpack");
}

#[test]
fn a_url_is_checked_against_its_checksum() {
    let world = with_source("tool-1.2");
    let sum = world
        .sh("tar -czf a.tar.gz tool-1.2; sha256sum a.tar.gz")
        .out[..64]
        .to_owned();
    let url = format!("{}/a.tar.gz", Server::of(world.top.clone()).url);
    world
        .sinew(&format!("install {url} --sha256 {}", "0".repeat(64)))
        .exits(1)
        .says(&sum);
    assert!(world.installed().is_empty());
    world.ok(&format!("install {url}#sha256={sum}"));
    assert_eq!(world.run("tool"), "hello");
}

#[test]
fn an_archive_cannot_write_outside_itself() {
    let world = World::new();
    world.sh(&format!(
        "python3 -c \"
import io, tarfile
def pack(file, *members):
    with tarfile.open(file, 'w') as archive:
        for name, kind, target in members:
            info = tarfile.TarInfo(name); info.type = kind; info.linkname = target
            archive.addfile(info, io.BytesIO())
pack('up.tar', ('../../../../planted', b'0', ''))
pack('absolute.tar', ('{0}/planted', b'0', ''))
pack('link.tar', ('out', b'2', '{0}'), ('out/planted', b'0', ''))
pack('hard.tar', ('in', b'1', '{0}/up.tar'))
pack('device.tar', ('null', b'3', ''))\"",
        world.top.display()
    ));
    for archive in ["up", "absolute", "link", "hard", "device"] {
        world
            .sinew(&format!("install {archive}.tar"))
            .exits(2)
            .says("its member");
    }
    assert!(!world.path("planted").exists());
}

#[test]
#[ignore = "needs git"]
fn a_git_ref_is_built_and_a_branch_is_followed_by_update() {
    let world = with_source("tool");
    let commit = "git -c user.name=test -c user.email=test@example.org commit -qam change";
    world.sh(&format!("cd tool; git init -qb main; git add .; {commit}; git tag v1.0; sed -i s/hello/second/ tool; {commit}; git tag v2.0"));
    world.ok(&format!("install file://{} --ref v1.0", world.text("tool")));
    assert_eq!(
        (world.run("tool"), world.installed()),
        ("hello".into(), vec!["tool 1.0".into()])
    );
    world
        .sinew("install ./tool --ref=--upload-pack=touch")
        .exits(2)
        .says("cannot start with");
    world.sh(&format!("sinew remove tool; sinew install file://$PWD/tool#main; cd tool; sed -i s/second/third/ tool; {commit}; git tag v3.0"));
    world.ok("update");
    assert_eq!(
        (world.run("tool"), world.installed()),
        ("third".into(), vec!["tool 3.0".into()])
    );
}

#[test]
fn an_edited_checkout_replaces_its_build_and_a_broken_one_does_not() {
    let world = with_source("tool");
    world.ok("install ./tool");
    world.ok("update").says("nothing to do");
    world
        .write("tool/tool", script("edited"))
        .ok("install ./tool")
        .says("replace tool 0");
    world.write("tool/tool", script("updated")).ok("update");
    world
        .write("tool/Makefile", "install:\n\tfalse\n")
        .sinew("install ./tool")
        .exits(1);
    assert_eq!(
        (world.run("tool"), world.installed().len()),
        ("updated".into(), 1)
    );
    world.ok("rollback");
    assert_eq!(world.run("tool"), "edited");
}
