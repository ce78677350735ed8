//! Kernels and limits that give sinew less. A seccomp filter of the test's own takes calls away.

use crate::support::{Ran, World, mode_of};
use seccompiler::{BpfProgram, SeccompAction, SeccompFilter};
use std::os::unix::process::CommandExt;

const LANDLOCK: libc::c_long = libc::SYS_landlock_create_ruleset;
const NAMESPACES: libc::c_long = libc::SYS_unshare;
/// Linux 5.10 has neither.
const OLD: [libc::c_long; 2] = [LANDLOCK, libc::SYS_mount_setattr];

fn without(world: &World, calls: &[libc::c_long], words: &str) -> Ran {
    let rules = calls.iter().map(|&call| (call, Vec::new())).collect();
    let absent = SeccompAction::Errno(libc::ENOSYS as u32);
    let filter = SeccompFilter::new(
        rules,
        SeccompAction::Allow,
        absent,
        std::env::consts::ARCH.try_into().unwrap(),
    );
    let filter: BpfProgram = filter.unwrap().try_into().unwrap();
    let mut command = world.sinew_command(words);
    // SAFETY: applying a filter only makes system calls.
    unsafe {
        command.pre_exec(move || seccompiler::apply_filter(&filter).map_err(std::io::Error::other))
    };
    Ran::of(&mut command)
}

/// A build that reports, as its one command, which of these attempts succeeded.
fn trespasser(world: &World) {
    world
        .set("HOME", &world.text("user"))
        .write("user/secret", "secret")
        .write("outside/file", "mine");
    let program = "#include <fcntl.h>\n#include <semaphore.h>\n#include <stdio.h>\n#include <sys/socket.h>\n#include <unistd.h>\n\
        int main(int count, char **words) {\n\
            if (words[1][0] == 't') { FILE *file = tmpfile(); return !file || fputs(\"x\", file) < 0 || fflush(file); }\n\
            if (words[1][0] == 'n') return socket(AF_INET, SOCK_STREAM, 0) < 0;\n\
            char name[32]; sprintf(name, \"/sinew-%d\", getpid());\n\
            return sem_open(name, O_CREAT, 0600, 1) == SEM_FAILED || sem_unlink(name);\n}\n";
    let top = world.top.display();
    let steps = format!(
        "cc try.c -pthread -o try; mkdir a b; touch a/file; worked=\n\
         try() {{ name=$1; shift; if \"$@\" >/dev/null 2>&1; then worked=\"$worked $name\"; fi; }}\n\
         try read cat {top}/user/secret\n\
         try read-by-proc cat /proc/1/root{top}/user/secret /proc/$PPID/root{top}/user/secret\n\
         try write cp try.c {top}/outside/file\n\
         try chmod chmod 666 {top}/outside/file\n\
         try network ./try network\n\
         try capabilities grep '^CapEff:.*[1-9a-f]$' /proc/self/status\n\
         try tmpfile ./try tmpfile\n\
         try semaphore ./try semaphore\n\
         try move ln a/file b/file\n\
         printf '#!/bin/sh\\necho %s\\n' \"$worked\" >$P/bin/tool; chmod +x $P/bin/tool\n"
    );
    world.scripted("tool", &steps).write("tool/try.c", program);
}

#[test]
fn mounts_confine_a_build_where_there_is_no_landlock() {
    for calls in [&[LANDLOCK][..], &OLD] {
        let world = World::new();
        trespasser(&world);
        without(&world, calls, "install ./tool")
            .ok()
            .says("confinement is weaker");
        assert_eq!(world.run("tool"), "tmpfile semaphore move");
        assert_eq!(
            (
                world.read("outside/file"),
                mode_of(world.path("outside/file"))
            ),
            ("mine".into(), 0o644)
        );
        without(&world, calls, "require make --no-cache").ok();
    }
}

#[test]
fn landlock_alone_says_once_what_it_cannot_stop() {
    let world = World::new();
    trespasser(&world);
    without(&world, &[NAMESPACES], "install ./tool")
        .ok()
        .says("change the modes and times");
    assert_eq!(world.run("tool"), "chmod tmpfile semaphore move");
    without(&world, &[NAMESPACES], "install ./tool")
        .ok()
        .never_says("weaker");
}

#[test]
fn with_neither_a_build_is_refused_until_the_user_says_otherwise() {
    let world = World::new();
    trespasser(&world);
    let neither = [LANDLOCK, NAMESPACES];
    without(&world, &neither, "install ./tool")
        .exits(1)
        .says("confine = false");
    without(&world, &neither, "doctor")
        .exits(1)
        .says("builds are refused");
    world.write("home/config.toml", "confine = false\n");
    without(&world, &neither, "install ./tool").ok();
    assert!(
        world.run("tool").starts_with("read "),
        "the attempts themselves do not work"
    );
    assert!(world.run("tool").contains("write chmod network"));
}

#[test]
fn probes_and_builds_work_in_a_gigabyte_of_address_space_and_with_no_cache() {
    let world = World::new();
    world.scripted(
        "tool",
        "printf '#!/bin/sh\\n' >$P/bin/tool; chmod +x $P/bin/tool",
    );
    world.set("SINEW_CACHE", "/proc/nowhere");
    world.sh("ulimit -v 1000000; sinew require gcc make bash sed grep tar; sinew install ./tool; sinew verify");
    world
        .sinew("doctor")
        .exits(1)
        .says("/proc/nowhere, which is read-only or full");
}

#[test]
fn a_failure_to_look_is_not_absence() {
    let world = World::new();
    world
        .library("libs/libfrob.so.1", "libfrob.so.1", "")
        .set("LD_LIBRARY_PATH", &world.text("libs"));
    let status = |faults: &str| {
        let traced = format!(
            "strace -f -o /dev/null -P $PWD/libs {faults} sinew require lib:libfrob --json --no-cache || :"
        );
        world.sh(&traced).json()["results"][0]["status"].clone()
    };
    assert_eq!(status(""), "met");
    assert_eq!(status("-e inject=getdents64:error=EIO"), "error");
}

#[test]
fn doctor_finds_what_hides_the_view_and_its_remedy_works() {
    let world = World::new();
    world.ok(&format!("install {}", world.tool("tool", "1", "")));
    world
        .sinew("doctor")
        .exits(1)
        .says("is not on PATH")
        .says("layer make: ready")
        .says("source conda: it is turned off");
    world.write("bin/tool", "#!/bin/sh\n");
    world
        .sh("PATH=$PATH:$SINEW_HOME/view/bin; ! sinew doctor")
        .says("comes earlier on PATH");
    let report = world
        .sh("eval \"$(sinew env)\"; sinew doctor --json")
        .json();
    let store = report["checks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|check| check["topic"] == "store");
    assert!(store.unwrap()["bytes"].as_u64().unwrap() > 0);
}

#[test]
fn a_file_larger_than_the_address_space_is_installed() {
    let world = World::new();
    let source = world.tool("big", "1", "");
    world.sh(&format!(
        "truncate -s 700M big-1/files/data; ulimit -v 600000; sinew install {source}; sinew verify"
    ));
}
