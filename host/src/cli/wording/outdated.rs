//! What is out of date, and why `update` would or would not move it.

use crate::model::outdated::{Difference, Hold, Outdated, StayReason};
use crate::model::text::{quote, some_of};

pub fn why_it_stays(reason: StayReason) -> &'static str {
    match reason {
        StayReason::Frozen => "it is frozen",
        StayReason::Pinned => "its mediator is pinned to it",
        StayReason::BesideNewer => "it was installed beside a newer version",
    }
}

fn difference(difference: &Difference) -> String {
    match difference {
        Difference::Newer(version) => format!("{version} is out"),
        Difference::OtherPublisher(version) => {
            format!("{version} is on offer from another publisher")
        }
        Difference::Withdrawn(reason) => format!("it is withdrawn ({reason})"),
        Difference::Changed => "its repository now has other content under this version".into(),
        Difference::SourceChanged => "its source has changed".into(),
        Difference::Vanished => "its repository no longer has it".into(),
    }
}

pub fn reason(row: &Outdated) -> String {
    let name = &row.package.name;
    let own = quote(&format!("{name}={}", row.package.version)).to_string();
    let dependents = some_of(&row.dependents, 5);
    let way = if row.dependents.is_empty() {
        format!("`sinew remove {own} && sinew install {name}` takes what is on offer")
    } else {
        format!("to take what is on offer, remove it together with {dependents}, and install again")
    };
    let Some(hold) = &row.hold else {
        return "`sinew update` moves it".into();
    };
    match (hold, &row.difference) {
        (Hold::Chosen(reason), _) => why_it_stays(*reason).into(),
        (Hold::Fixed, _) => {
            format!("{dependents} asks for this version, and that release does not stand in for it")
        }
        (Hold::Blocked, _) => "that release is blocked; `sinew block` lists the blocks".into(),
        (Hold::OutsidePolicy, _) => format!(
            "it is only required, and that release does not say that it is compatible; \
             `sinew install {own} && sinew update {name}` takes it all the same"
        ),
        (Hold::NothingFits, Difference::Newer(version)) => format!(
            "that release cannot take its place; `sinew install --dry-run {}` says more",
            quote(&format!("{name}={version}"))
        ),
        (Hold::NothingFits, _) => "nothing can take its place".into(),
        (Hold::NotItsJob, Difference::Vanished) => format!("it could not be fetched again; {way}"),
        (Hold::NotItsJob, Difference::Changed) => {
            format!("a version is never replaced unasked; {way}")
        }
        (Hold::NotItsJob, _) => format!("a package never changes publisher unasked; {way}"),
    }
}

pub fn line(row: &Outdated) -> String {
    let verb = if row.hold.is_some() { " stays" } else { "" };
    format!(
        "{}{verb}: {}; {}",
        row.package,
        difference(&row.difference),
        reason(row)
    )
}
