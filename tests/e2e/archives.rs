//! An archive is read as its own tools read it, or refused by name.

use crate::support::World;
use crate::support::fixtures::script;

fn source() -> World {
    let world = World::new();
    world.payload(
        "tool",
        "1",
        "",
        &[("bin/tool", &script("works")), ("share/holes", "start")],
    );
    world.sh("truncate -s 1M tool-1/files/share/holes; echo end >>tool-1/files/share/holes; touch .DS_Store tool-1/PKG-INFO");
    world
}

#[test]
#[ignore = "needs bsdtar, zstd and zip"]
fn archives_as_their_tools_write_them() {
    let world = source();
    let backslashes = "python3 -c \"
import os, zipfile
with zipfile.ZipFile('archive', 'w') as archive:
    for folder, _, names in os.walk('tool-1'):
        for name in names:
            member = zipfile.ZipInfo(os.path.join(folder, name).replace('/', chr(92)))
            member.create_system = 0
            archive.writestr(member, open(os.path.join(folder, name), 'rb').read())\"";
    for command in [
        "bsdtar czf - tool-1 >archive",
        "bsdtar cjf - tool-1 >archive",
        "bsdtar cJf - tool-1 >archive",
        "bsdtar --zstd -cf - tool-1 >archive",
        "tar czf archive .DS_Store tool-1",
        "tar -C tool-1 -cf archive PKG-INFO sinew.toml files",
        "tar --sparse --format=posix -cf archive tool-1",
        "tar --sparse --format=gnu -cf archive tool-1",
        "tar --format=v7 -cf archive tool-1",
        "tar --label=one --listed-incremental=state -cf archive tool-1",
        "tar cf - tool-1 | split -b 99999 --filter=gzip >archive",
        "zip -qr - tool-1 | cat >archive",
        backslashes,
    ] {
        world.sh(&format!("rm -f archive; {command}; sinew install ./archive; cmp tool-1/files/share/holes home/view/share/holes"));
        assert_eq!(world.run("tool"), "works", "{command}");
        world.ok("remove tool");
    }
}

#[test]
fn what_is_not_read_is_named() {
    let world = source();
    for (command, reason) in [
        (
            "tar --sparse-version=0.1 --format=posix -cf archive tool-1",
            "sparse file in a format before 1.0",
        ),
        (
            "tar czf archive tool-1; echo more >>archive",
            "something follows its compressed data",
        ),
        ("printf 'LZIP\\001' >archive", "it is an lzip file"),
        (
            "ar rc archive tool-1/sinew.toml",
            "a Debian package or an ar archive",
        ),
        ("printf 'MZ\\220' >archive", "a program for Windows"),
    ] {
        world.sh(&format!("rm -f archive; {command}"));
        world.sinew("install ./archive").exits(2).says(reason);
    }
}
