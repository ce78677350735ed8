//! Which of a package's commands it is of no use without.

use crate::model::package::Identity;

/// Those of the commands that cannot start which make the package a failure: the one named after
/// it, or else all, if it is nothing but commands and none is left.
pub fn vital<'c>(package: &Identity, all: &[&'c str], broken: &[&'c str]) -> Vec<&'c str> {
    let is_main = |command: &&str| command.eq_ignore_ascii_case(package.name.short());
    if all.iter().any(is_main) {
        return broken.iter().copied().filter(is_main).collect();
    }
    let is_library = package.provides.iter().any(|feature| {
        ["lib:", "header:", "pc:"]
            .iter()
            .any(|scheme| feature.starts_with(scheme))
    });
    if is_library || broken.len() < all.len() {
        Vec::new()
    } else {
        broken.to_vec()
    }
}
