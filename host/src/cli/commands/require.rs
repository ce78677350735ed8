//! `sinew require`.

use crate::cli::options::{InstallArgs, Tree};
use crate::cli::report::{Report, or_hint};
use crate::cli::setup::Setup;
use crate::cli::table::{lines, table};
use crate::cli::wording::lacks::fixes;
use crate::decide::typed;
use crate::installer::InstallOptions;
use crate::model::console::Reporter;
use crate::model::failure::is_interruption;
use crate::model::finding::Verdict;
use crate::model::notice::Notice;
use crate::model::requirement::{Bound, Operator, Requirement};
use crate::model::text;
use crate::ops::require::GetMissing;
use crate::probe::Answers;
use anyhow::Result;
use clap::ArgMatches;

#[derive(clap::Args)]
pub struct Args {
    /// Such as zlib, 'gcc>=11,<14', libpng/16, 'libpng[devel]' or cmd:make
    #[arg(required = true, value_name = "REQ")]
    requirements: Vec<String>,
    /// The interface that the next requirement must offer
    #[arg(short, long, value_name = "N")]
    interface: Vec<String>,
    /// The series, such as 2.x, that the next requirement must be in
    #[arg(short, long, value_name = "SERIES")]
    matches: Vec<String>,
    /// The next requirement must be LOW or later, and below HIGH
    #[arg(short, long, num_args = 2, value_names = ["LOW", "HIGH"])]
    between: Vec<String>,
    /// Get what is missing, without root
    #[arg(long, conflicts_with = "root")]
    install: bool,
    /// Print nothing; only the exit code tells
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    tree: Tree,
    #[command(flatten)]
    getting: InstallArgs,
}

/// Gets what is not met. A failure is only noted, since the answers that follow show it.
pub(super) fn get_missing(setup: &Setup, answers: &Answers, args: InstallArgs) -> Result<()> {
    let Some(goal) = GetMissing::among(answers) else {
        return Ok(());
    };
    let options = InstallOptions {
        links_what_is_fetched: true,
        ..args.into_options()?
    };
    match setup.with_installer(options, |installer| {
        super::install::reach_with_advice(setup, installer, &goal)
    }) {
        Ok(outcome) => {
            for change in outcome.changes {
                setup.console.notice(if setup.global.dry_run {
                    Notice::AlsoWould(change)
                } else {
                    Notice::AlsoChanged(change)
                });
            }
        }
        Err(error) if is_interruption(&error) => return Err(error),
        Err(error) => setup.console.notice(Notice::Failed(error)),
    }
    Ok(())
}

pub(super) fn parse_all(written: &[String]) -> Result<Vec<Requirement>> {
    written.iter().map(|text| typed::parse(text)).collect()
}

/// `-i`, `-m` and `-b` each apply to the requirement after them, or to the last if none follows.
fn requirements(args: &Args, matches: &ArgMatches) -> Result<Vec<Requirement>> {
    let mut all = parse_all(&args.requirements)?;
    let places = |id: &str| matches.indices_of(id).into_iter().flatten();
    let own_places: Vec<usize> = places("requirements").collect();
    let subjects = |id| {
        places(id).map(|place| {
            own_places
                .partition_point(|&own| own < place)
                .min(own_places.len() - 1)
        })
    };
    for (subject, interface) in subjects("interface").zip(&args.interface) {
        all[subject].set_interface(interface)?;
    }
    for (subject, series) in subjects("matches").zip(&args.matches) {
        all[subject].bounds.push(Bound::series(series)?);
    }
    let operators = [Operator::AtLeast, Operator::Below].into_iter().cycle();
    for ((subject, version), operator) in subjects("between").zip(&args.between).zip(operators) {
        all[subject].bounds.push(Bound {
            operator,
            version: version.parse()?,
        });
    }
    Ok(all)
}

pub fn run(setup: &Setup, args: Args, matches: &ArgMatches) -> Result<bool> {
    let all = requirements(&args, matches)?;
    let judge = || setup.with_judge(args.tree.root.as_deref(), |judge| judge.require(&all));
    let mut answers = judge()?;
    if args.install && !answers.ok {
        get_missing(setup, &answers, args.getting)?;
        answers = judge()?;
    }
    // Each result is known by what the user wrote, unless an option added to it.
    for ((verdict, requirement), written) in
        answers.results.iter_mut().zip(&all).zip(args.requirements)
    {
        if written.parse::<Requirement>().is_err() {
            verdict
                .read_as
                .get_or_insert_with(|| requirement.to_string());
        }
        if typed::parse(&written)? == *requirement {
            verdict.requirement = written;
        }
    }
    if args.quiet {
        Ok(answers.ok)
    } else {
        setup.print(&answers)
    }
}

/// Why each verdict is not met, in full: these lines are never cut to fit.
pub(super) fn explanations<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> String {
    let mut text = String::new();
    for verdict in verdicts {
        text += &text::escape_lines(&format!(
            "{}: {}\n",
            verdict.requirement,
            verdict.reason.as_deref().unwrap_or_default()
        ));
        text += &lines(verdict.notes.iter().map(|note| format!("  {note}")));
    }
    text
}

fn row(verdict: &Verdict) -> [String; 5] {
    let found = verdict.found.first();
    [
        verdict.status.word().into(),
        verdict.requirement.clone(),
        found
            .and_then(|found| found.version.clone())
            .unwrap_or_default(),
        found.map(|found| found.path.clone()).unwrap_or_default(),
        found
            .map(|found| format!("({})", found.evidence))
            .unwrap_or_default(),
    ]
}

impl Report for Answers {
    fn text(&self) -> String {
        let readings = self.results.iter().filter_map(|verdict| {
            Some(format!(
                "{} was read as {}",
                verdict.requirement,
                verdict.read_as.as_ref()?
            ))
        });
        let trouble = lines(readings)
            + &explanations(self.results.iter().filter(|verdict| !verdict.is_met()))
            + &lines(fixes(self.fix.as_ref(), &self.results))
            + &lines(
                self.rootless_fix
                    .iter()
                    .map(|fix| format!("without root: {fix}")),
            );
        let table = or_hint(
            table(None, &[4], self.results.iter().map(row)),
            "it needs nothing",
        );
        if trouble.is_empty() {
            table
        } else {
            format!("{table}\n{trouble}")
        }
    }

    fn is_ok(&self) -> bool {
        self.ok
    }
}
