use sinew_sdk::skeleton::{find_programs, Install, Query, Report};
use sinew_sdk::{process, Result};

/// Finds every install. sinew compares them with the requirement.
pub fn probe(_: &Query) -> Result<Report> {
    let mut report = Report::default();
    for program in find_programs(&["{{name}}"]) {
        if !process::can_run() {
            report.installs.push(Install::at(&program.path));
            continue;
        }
        let banner = process::run(&program.path, &["--version"])?.stdout;
        match banner.trim().strip_prefix("{{name}} ") {
            Some(release) => report.installs.push(Install::at(&program.path).version(release, "{{name}} --version")),
            None => report.notes.push(format!("{} is some other program", program.path)),
        }
    }
    Ok(report)
}

sinew_sdk::export_skeleton!(probe);
