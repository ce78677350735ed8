//! A coded skeleton, for software whose interfaces cannot be read off its release.

use sinew_sdk::skeleton::{Install, Query, Report, find_programs};
use sinew_sdk::{Result, process};

/// Release 1.5 added the second interface, and 2.0 dropped the first.
fn interfaces(release: &str) -> &'static [u32] {
    match release
        .split('.')
        .map_while(|part| part.parse().ok())
        .collect::<Vec<u32>>()[..]
    {
        [1] | [1, ..5, ..] => &[1],
        [1, ..] => &[1, 2],
        [2, ..] => &[2],
        _ => &[],
    }
}

pub fn probe(_: &Query) -> Result<Report> {
    let mut report = Report::default();
    for program in find_programs(&["gnome-scripts"]) {
        let banner = process::run(&program.path, &["--version"])?.stdout;
        if let Some(release) = banner.trim().strip_prefix("gnome-scripts ") {
            let install = Install::at(&program.path).version(release, "gnome-scripts --version");
            report
                .installs
                .push(interfaces(release).iter().fold(install, Install::interface));
        }
    }
    Ok(report)
}

sinew_sdk::export_skeleton!(probe);
