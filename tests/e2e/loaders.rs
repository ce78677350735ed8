//! That `check` agrees with each program's own loader, which these tests also run.

use crate::support::World;

const SOURCES: &str = "echo 'int f(void) { return 0; }' >f.c; echo 'int f(void); int g(void) { return f(); }' >g.c
    echo 'int f(void); int main(void) { return f(); }' >use-f.c; echo 'int g(void); int main(void) { return g(); }' >use-g.c";

fn assert_agrees(world: &World, starts: bool) {
    let ran = world.command(world.path("tool")).output().unwrap();
    assert_eq!(ran.status.success(), starts);
    world.sinew("check tool").exits(i32::from(!starts));
}

#[test]
fn glibc_stops_at_a_file_that_is_no_library() {
    let world = World::new();
    world.sh(SOURCES);
    world.library("second/libf.so.1", "libf.so.1", "");
    world.sh("cc use-f.c second/libf.so.1 -Wl,-rpath,'$ORIGIN/first:$ORIGIN/second' -o tool");
    assert_agrees(&world, true);
    world.write("first/libf.so.1", "libf.so.1.0");
    assert_agrees(&world, false);
    world.sinew("check tool").exits(1).says("first/libf.so.1");
}

#[test]
fn glibc_fills_in_the_platform() {
    let world = World::new();
    world.sh(SOURCES);
    world.library("libf.so.1", "libf.so.1", "");
    world.sh("cc use-f.c libf.so.1 -Wl,-rpath,'$ORIGIN/$PLATFORM' -o tool");
    assert_agrees(&world, false);
    world.sh("for name in $(uname -m) haswell xeon_phi; do mkdir $name; cp libf.so.1 $name; done");
    assert_agrees(&world, true);
}

#[test]
#[ignore = "needs musl-gcc"]
fn musl_hands_down_a_run_path_and_never_looks_in_glibcs_folders() {
    let world = World::new();
    world.sh(SOURCES);
    world.sh("mkdir lib; musl-gcc -shared -fPIC f.c -o lib/libf.so; musl-gcc -shared -fPIC g.c -Llib -lf -o lib/libg.so
        musl-gcc use-g.c -Llib -lg -Wl,-rpath-link,lib,--enable-new-dtags,-rpath,'$ORIGIN/lib' -o tool");
    assert_agrees(&world, true);
    world.sh("musl-gcc -shared -fPIC f.c -Wl,-soname,libgcc_s.so.1 -o stub.so; musl-gcc use-f.c stub.so -o tool");
    assert_agrees(&world, false);
}

#[test]
fn a_folder_in_ld_so_conf_counts_only_through_the_cache() {
    let world = World::new();
    world.sh(SOURCES);
    world.library("root/opt/lib/libf.so.1", "libf.so.1", "");
    world.write("root/etc/ld.so.conf", "/opt/lib\n");
    world.sh("cc use-f.c root/opt/lib/libf.so.1 -o root/tool");
    world
        .sinew("check --root root root/tool")
        .exits(1)
        .says("not in the loader's cache")
        .says("ldconfig");
}

#[test]
fn a_sysroot_with_no_shell_is_known_by_its_c_library() {
    let world = World::new();
    for name in ["libc.so.6", "libf.so.1"] {
        let path = format!("root/usr/lib/{name}");
        let mut bytes = std::fs::read(world.library(&path, name, "").path(&path)).unwrap();
        // e_machine becomes LoongArch's.
        bytes[18..20].copy_from_slice(&258u16.to_le_bytes());
        world.write(&path, bytes);
    }
    world.ok("require --root root lib:libf.so.1");
}
