//! The linker that `host/release` uses, on a program that links in a moment.

use crate::support::{World, checkout};

/// Pointers close together and far apart, for both kinds of packed word.
const PROGRAM: &str = r#"
#include <stdio.h>
static char target[2];
#define TEN(x) x, x, x, x, x, x, x, x, x, x
char *close_together[] = {TEN(TEN(target)), 0, TEN(TEN(target + 1))};
struct { char *first; char gap[9000]; char *last; } far_apart = {target, {1}, target + 1};
int main(void) {
    int right = close_together[100] == 0 && far_apart.first == target && far_apart.last == target + 1;
    for (int at = 0; at < 100; at++) right &= close_together[at] == target && close_together[101 + at] == target + 1;
    puts(right ? "right" : "wrong");
}
"#;

#[test]
#[ignore = "needs musl-gcc"]
fn packed_relocations_are_applied_once() {
    let world = World::new();
    world.write("program.c", PROGRAM);
    let musl = "/usr/lib/x86_64-linux-musl";
    for (flag, is_packed) in [("", true), ("-Wl,-z,nopack-relative-relocs", false)] {
        let ran = world.sh(&format!(
            "musl-gcc -fPIE -c program.c; \
             '{}' program.o -static-pie -nodefaultlibs -B{musl} -L{musl} -lc {flag} -o program; \
             ./program; readelf --dynamic program",
            checkout("host/link-hot-first").display()
        ));
        assert!(ran.out.starts_with("right\n"), "{}", ran.out);
        assert_eq!(ran.out.contains("(RELR)"), is_packed, "{}", ran.out);
    }
}
