//! Finds programs, and tells them from impostors and dead shims by their banners.

use crate::pattern::{Match, Patterns};
use crate::settings::Settings;
use crate::template::Values;
use sinew_sdk::files::{self, name_of};
use sinew_sdk::skeleton::{Install, Program, Report, find_programs};
use sinew_sdk::{Error, Result, process};

pub fn probe(name: &str, settings: &Settings) -> Result<Report> {
    let names = settings.texts("names");
    let mut programs = find_programs(&[names.clone(), settings.texts("versioned")].concat());
    // A version manager has a shim for every version that it knows, and each is slow. `folders`
    // finds the real ones.
    programs.retain(|program| !program.shim || names.contains(&name_of(&program.path)));
    if settings.flag("first-only") == Some(true) {
        programs.truncate(1);
    }
    let examiner = Examiner {
        name,
        settings,
        args: settings
            .texts("args")
            .iter()
            .map(|arg| arg.replace("{name}", name))
            .collect(),
        version: settings.patterns("version")?,
        reject: settings.patterns("reject")?,
    };
    let mut report = Report::default();
    let mut seen = Vec::new();
    let mut answering_shims = Vec::new();
    for program in programs {
        let shim_folder = program
            .shim
            .then(|| files::folder_of(&program.path).to_owned());
        if seen.contains(&program.real_path) && !program.shim
            || shim_folder
                .as_ref()
                .is_some_and(|folder| answering_shims.contains(folder))
        {
            continue;
        }
        match examiner.examine(program) {
            Ok((install, real_path)) => {
                seen.push(real_path);
                answering_shims.extend(shim_folder);
                report.installs.push(install);
            }
            Err(reason) => report.notes.push(reason.to_string()),
        }
    }
    Ok(report)
}

struct Examiner<'a> {
    name: &'a str,
    settings: &'a Settings,
    args: Vec<String>,
    version: Patterns,
    reject: Patterns,
}

impl Examiner<'_> {
    /// The install and its real path, or why this is not the program.
    fn examine(&self, program: Program) -> Result<(Install, String)> {
        let has_banner = !self.args.is_empty() || !self.version.is_empty();
        let banner = match (has_banner, process::can_run()) {
            (false, _) => Match::default(),
            (true, true) => self.read_banner(&program)?,
            (true, false) => self.judge_by_name(&program)?,
        };
        let program = self.behind_shim(&program).unwrap_or(program);
        let mut install = Install::at(banner.path.as_deref().unwrap_or(&program.path));
        if let Some(release) = &banner.release {
            let shown_args = self
                .args
                .iter()
                .filter(|arg| arg.len() < 20)
                .map(String::as_str);
            let command: Vec<&str> = [name_of(&program.path)]
                .into_iter()
                .chain(shown_args)
                .collect();
            install = install.version(release, &command.join(" "));
        }
        // A banner without a number is a development build, which the distro's version would not
        // describe either.
        if !program.shim && (self.version.is_empty() || !process::can_run()) {
            install = crate::with_distro_release(install, &program.real_path, self.settings);
        }
        let values = Values {
            release: install.version.as_deref(),
            soname: None,
        };
        let interfaces = values.interfaces(&self.settings.texts_or("interface", "{major}.{minor}"));
        let headers = values.fill_all(&self.settings.texts("devel"));
        install.devel = headers
            .iter()
            .any(|header| files::is_file(&format!("{}/{header}", program.prefix)));
        install.interfaces = interfaces;
        Ok((install, program.real_path))
    }

    fn read_banner(&self, program: &Program) -> Result<Match> {
        let output = process::run(&program.path, &self.args)?;
        let text = plain(&format!("{}\n{}", output.stdout, output.stderr));
        let said = text
            .lines()
            .map(str::trim)
            .find(|line| !line.is_empty())
            .unwrap_or("nothing");
        let said: String = said.chars().take(100).collect();
        let ran_well = if self.settings.has("exit-codes") {
            self.settings.has_number("exit-codes", output.exit_code)
        } else {
            output.succeeded()
        };
        if !ran_well {
            return Err(Error::new(format!(
                "{} exited with {} and said: {said}",
                program.path, output.exit_code
            )));
        }
        let recognised = if self.version.is_empty() {
            Some(Match::default())
        } else {
            self.version.find(&text)
        };
        (recognised.filter(|_| self.reject.find(&text).is_none())).ok_or_else(|| {
            Error::new(format!(
                "{} is some other program; it said: {said}",
                program.path
            ))
        })
    }

    /// Where nothing can be run, the name of the file that a link leads to is all there is to go
    /// by.
    fn judge_by_name(&self, program: &Program) -> Result<Match> {
        if self
            .settings
            .texts("args")
            .iter()
            .any(|arg| arg.contains("{name}"))
        {
            return Err(Error::new(
                "only running the interpreter could tell, and nothing in another tree is run",
            ));
        }
        let real_name = name_of(&program.real_path);
        let listed = [
            self.settings.texts("names"),
            self.settings.texts("real-names"),
        ]
        .concat();
        let mut own_names = listed
            .into_iter()
            .chain([self.name, name_of(&program.path)]);
        if own_names.any(|name| real_name.contains(name)) {
            Ok(Match::default())
        } else {
            Err(Error::new(format!(
                "{} leads to {real_name}, some other program",
                program.path
            )))
        }
    }

    fn behind_shim(&self, shim: &Program) -> Option<Program> {
        if !shim.shim || !self.settings.has("locate") {
            return None;
        }
        let output = process::run(&shim.path, &self.settings.texts("locate")).ok()?;
        find_programs(&[output.stdout.trim()]).into_iter().next()
    }
}

fn plain(text: &str) -> String {
    layer_common::output::without_colours(text).replace('\r', "")
}
