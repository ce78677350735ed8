#![cfg(test)]
//! What holds for all names, versions, paths and URLs.

use super::action::{Link, relative_target};
use super::requirement::Requirement;
use super::version::{compare, compare_exactly};
use super::{secret, text};
use proptest::prelude::*;
use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;

const VERSION: &str = r"(0|1|2|10|01)(\.(0|1|2|10)){0,3}([-~+.]?(a|b|rc|dev|p|post)[0-2]?)?";
const PATH: &str = "[ab]{1,2}(/[ab]{1,2}){0,3}";

/// The same cases on every run.
pub fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases: crate::fuzz::rounds(),
        rng_seed: proptest::test_runner::RngSeed::Fixed(7),
        failure_persistence: None,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn releases_are_totally_ordered(first in VERSION, second in VERSION, third in VERSION) {
        prop_assert_eq!(compare(&first, &second), compare(&second, &first).reverse());
        prop_assert_eq!(compare_exactly(&first, &second).is_eq(), first == second);
        if compare(&first, &second).is_le() && compare(&second, &third).is_le() {
            prop_assert!(compare(&first, &third).is_le());
        }
    }

    #[test]
    fn a_release_is_either_below_a_bound_or_at_least_it(release in VERSION, bound in VERSION) {
        let admits = |sign| format!("tool{sign}{bound}").parse::<Requirement>().unwrap().admits(&release, "");
        prop_assert_ne!(admits("<"), admits(">="));
        prop_assert_ne!(admits("="), admits("!="));
        prop_assert!(!admits("^") || admits(">="));
    }

    #[test]
    fn a_requirement_reads_back_as_it_is_shown(
        written in r"(tool|@example\.org/tool|lib:libtool\.so\.1)(#[12](\.[0-3])?)?(\[devel\])?((>=|<|==|=|!=|\^)[12]\.[0-3](,<9)?|=2\.x)?"
    ) {
        let requirement: Requirement = written.parse().unwrap();
        prop_assert_eq!(requirement.to_string().parse::<Requirement>().unwrap(), requirement);
    }

    #[test]
    fn any_file_name_survives_as_text(bytes in prop::collection::vec(1..=255u8, 0..12)) {
        let name = OsString::from_vec(bytes);
        prop_assert_eq!(text::to_os(&text::from_os(&name)), name);
    }

    #[test]
    fn a_quoted_word_is_that_word_to_a_shell(word in "[ -~]{0,8}") {
        prop_assert_eq!(shlex::split(&text::quote(&word)), Some(vec![word]));
    }

    #[test]
    fn a_relative_link_leads_to_its_destination(path in PATH, destination in PATH) {
        let link = Link { target: relative_target(&path, &destination), path, ..Link::default() };
        prop_assert_eq!(link.destination(), Some(destination));
    }

    #[test]
    fn no_password_is_shown(before in "[a-z ']{0,6}", user in "[a-z]{0,4}", password in "SECRET[a-z%@:/]{0,4}", path in PATH) {
        // That starts the next URL of a list.
        prop_assume!(!password.contains("://"));
        let message = format!("{before} https://{user}:{password}@example.org/{path}?token=SECRET and more");
        let shown = secret::hide(&message);
        prop_assert!(!shown.contains("SECRET") && shown.contains("example.org"), "{}", shown);
    }
}
