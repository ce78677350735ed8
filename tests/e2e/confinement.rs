//! What a build can and cannot do.

use crate::support::fixtures::script;
use crate::support::{Ran, World, as_ordinary_user};
use rustix::process::{Pid, Signal, kill_process};
use std::process::Stdio;

fn build(world: &World, commands: &str) -> Ran {
    world.files(
        "project",
        &[
            (
                "Makefile",
                "install:\n\tcp tool $(PREFIX)/bin\n\tsh -e steps\n",
            ),
            ("tool", &script("hello")),
            ("steps", commands),
        ],
    );
    world.sinew("install ./project")
}

#[test]
fn a_write_outside_is_refused_and_the_path_is_named() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("other", "1", "")));
    world
        .write("user/.profile", "mine")
        .set("HOME", &world.text("user"));
    let other = format!("{}/bin/other", world.prefix("other").display());
    for path in [
        world.text("outside"),
        world.text("project/written"),
        world.text("user/.profile"),
        world.text("cache/planted"),
        world.text("home/view/bin/planted"),
        other,
    ] {
        let before = std::fs::read(&path).ok();
        build(&world, &format!("echo x >{path}"))
            .exits(1)
            .says("was refused")
            .says(&path);
        assert_eq!(std::fs::read(&path).ok(), before);
    }
    build(&world, "echo x >>~/.profile")
        .exits(1)
        .says(&world.text("user/.profile"));
    assert_eq!(world.installed(), ["other 1"]);
}

#[test]
fn a_build_sees_neither_the_home_folder_nor_the_environment_nor_the_network() {
    let world = World::new();
    let tcp = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let _local = std::os::unix::net::UnixListener::bind(world.path("socket")).unwrap();
    world
        .write("user/secret", "password")
        .set("HOME", &world.text("user"))
        .set("TOKEN", "hidden")
        .set("CFLAGS", "-O1")
        .set("PATH", "/usr/bin:/bin");
    build(
        &world,
        "[ -z \"$TOKEN\" ]; [ $CFLAGS = -O1 ]; grep -q 'NoNewPrivs:.1' /proc/self/status",
    )
    .ok();
    build(&world, &format!("cat {}", world.text("user/secret")))
        .exits(1)
        .says("Permission denied")
        .never_says("password");
    build(
        &world,
        &format!(
            "bash -c ': </dev/tcp/127.0.0.1/{}'",
            tcp.local_addr().unwrap().port()
        ),
    )
    .exits(1)
    .says("Permission denied");
    let python = |code: &str| {
        build(
            &world,
            &format!("python3 -c \"from socket import *; {code}\""),
        )
    };
    let socket = world.text("socket");
    for refused in [
        format!("socket(AF_UNIX).connect('{socket}')"),
        format!("import os; os.symlink('{socket}', 'own'); socket(AF_UNIX).connect('own')"),
        "socket(AF_UNIX).connect(chr(0) + 'abstract')".into(),
        "socket(AF_UNIX, SOCK_DGRAM)".into(),
        "socketpair(AF_UNIX, SOCK_DGRAM)".into(),
        "import os; os.listdir('/dev')".into(),
    ] {
        python(&refused).exits(1).says("Permission denied");
    }
    python("s = socket(AF_UNIX); s.bind('own'); s.listen(); c = socket(AF_UNIX); c.connect('own'); c.send(b'x'); assert s.accept()[0].recv(1) == b'x'").ok();
    world
        .write(
            "project/steps",
            format!("echo x >{}", world.text("outside")),
        )
        .ok("install ./project --no-confine");
    assert!(world.path("outside").exists());
}

#[test]
#[ignore = "needs user namespaces"]
fn a_build_gets_a_tmp_of_its_own() {
    let world = World::new();
    let elsewhere = tempfile::tempdir_in("/var/tmp").unwrap();
    world
        .set(
            "SINEW_HOME",
            &format!("{}/home", elsewhere.path().display()),
        )
        .set(
            "SINEW_CACHE",
            &format!("{}/cache", elsewhere.path().display()),
        );
    let name = format!("/tmp/sinew-test-own-{}", std::process::id());
    build(
        world.set("PATH", "/usr/bin:/bin"),
        &format!("echo x >{name}; [ -s {name} ]"),
    )
    .ok();
    assert!(!std::path::Path::new(&name).exists());
}

#[test]
fn ctrl_c_stops_the_whole_process_tree() {
    let world = World::new();
    let marker = format!("1000.{}", std::process::id());
    world.files(
        "project",
        &[(
            "Makefile",
            &format!(
                "install:\n\tsetsid sh -c 'trap \"\" INT TERM; sleep {marker}' & sleep {marker}\n"
            ),
        )],
    );
    let sleepers = || crate::processes::sleepers(&marker);
    // Tests that run in the background inherit an ignored SIGINT, which sinew would honour.
    let mut install = world.command("env");
    install.args([
        "--default-signal=INT",
        crate::support::SINEW,
        "install",
        "./project",
    ]);
    let mut child = install.stderr(Stdio::null()).spawn().unwrap();
    while sleepers() < 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    // A long build holds up neither readers nor a switch.
    world
        .ok(&format!("install {}", world.tool("other", "1", "")))
        .never_says("waiting");
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!((child.wait().unwrap().code(), sleepers()), (Some(130), 0));
    assert_eq!(
        std::fs::read_dir(world.path("home/store")).unwrap().count(),
        1
    );
}

#[test]
fn an_ordinary_user_can_do_it_all() {
    let world = World::new();
    world.files(
        "project",
        &[
            (
                "Makefile",
                "install:\n\tinstall -o root tool $(PREFIX)/bin\n\tmkdir -m 555 $(PREFIX)/lib/x\n",
            ),
            ("tool", &script("hello")),
        ],
    );
    let script = "sinew require make; sinew install ./project; home/view/bin/tool; sinew verify; sinew remove project; sinew gc --keep 0; [ -z \"$(ls home/store)\" ]";
    as_ordinary_user(&world, script).ok().says("hello");
}
