//! Running the programs that a plugin's manifest lists.

use crate::machine::{Program, locked, sight};
use crate::model::action::{file_name, parent};
use crate::model::environment::{Environment, Variables};
use crate::model::text;
use crate::plugin::bindings::Answer;
use crate::plugin::bindings::process::Host;
use crate::plugin::bindings::types::{AccessError, Output};
use crate::plugin::guest::Guest;
use crate::sandbox::kernel;
use crate::sandbox::policy::Policy;
use crate::sandbox::run::{self, Stopped};
use std::path::Path;
use std::process::Command;

/// The variables by which a version manager chooses: its own, and those that name a version or a
/// folder.
fn variables_for_shim(environment: &Environment, shim: &Program) -> Variables {
    let manager = format!(
        "{}_",
        file_name(parent(parent(&shim.path)))
            .trim_start_matches('.')
            .to_ascii_uppercase()
    );
    let is_relevant = move |name: &str| {
        name.starts_with(&manager)
            || ["_VERSION", "_ROOT", "_DIR", "_HOME"]
                .iter()
                .any(|end| name.ends_with(end))
    };
    environment.those_where(is_relevant)
}

impl Guest {
    fn checked_run(&mut self, written: &str, args: &[String]) -> Answer<Output> {
        let name = file_name(written);
        if !self
            .grants
            .run
            .iter()
            .any(|grant| grant.covers(name, args, &self.asked))
        {
            let grant = format!("run = [{{ program = {name:?}, args = {args:?} }}]");
            return Err(AccessError::Denied(format!(
                "denied: the manifest lacks the grant {grant}"
            )));
        }
        if self.look.machine.root().is_some() && self.canned.is_none() {
            return Err(AccessError::Denied(
                "denied: nothing in another tree is run".into(),
            ));
        }
        if self.checkout.is_some()
            && self.canned.is_none()
            && let Some(obstacle) = kernel::obstacle()
        {
            return Err(AccessError::Denied(format!(
                "denied: it might run the project's code, and {obstacle}"
            )));
        }
        let program = if written.contains('/') {
            (self
                .programs
                .iter()
                .find(|program| program.path == written)
                .cloned())
            .ok_or_else(|| {
                AccessError::Denied(format!(
                    "denied: {written} is not a path that find-programs gave"
                ))
            })?
        } else {
            self.look
                .on_path(written)
                .ok_or_else(|| AccessError::NotFound(format!("{written} is not on PATH")))?
        };
        let output = match &self.canned {
            Some(canned) => {
                (canned.iter().find_map(|run| run.answer(&program, args))).ok_or_else(|| {
                    AccessError::Failed(format!(
                        "the case does not say what {written} answers to {args:?}"
                    ))
                })?
            }
            None => self.really_run(&program, args)?,
        };
        if program.is_shim {
            self.printed_by_shim = output.stdout.trim().into();
        }
        Ok(Output {
            exit_code: output.exit_code,
            stdout: output.stdout,
            stderr: output.stderr,
        })
    }

    fn really_run(&mut self, program: &Program, args: &[String]) -> Answer<run::Output> {
        self.look.watch_program(program);
        let limit = self.look.machine.environment.time_limit();
        let has_hung = locked(&self.look.machine.hung).contains(&program.real_path);
        let outcome = if has_hung {
            Err(Stopped::TimedOut(limit))
        } else {
            self.confined(program, args, limit)
        };
        outcome.map_err(|stopped| {
            let message = format!("{} {stopped}", program.path);
            self.look.mark_volatile();
            if let Stopped::TimedOut(_) = stopped {
                locked(&self.look.machine.hung).insert(program.real_path.clone());
            }
            // A file that cannot be started at all is known not to be the software.
            let code = if let Stopped::Failed(error) = &stopped {
                error.raw_os_error()
            } else {
                None
            };
            let is_dead = matches!(code, Some(libc::ENOENT | libc::ENOEXEC | libc::EACCES));
            self.failure = self.failure.take().or((!is_dead).then(|| message.clone()));
            AccessError::Failed(message)
        })
    }

    /// What a layer asks about a checkout may run the project's code, and so reads no more than a
    /// build would.
    fn policy(&self, program: &Program, scratch: &Path) -> Policy {
        let mut policy = Policy::for_question(scratch.into());
        if let Some(checkout) = &self.checkout {
            let declared = self
                .grants
                .read
                .iter()
                .flat_map(|path| self.look.expand_folder(path))
                .collect();
            let programs = std::slice::from_ref(program);
            policy.readable =
                sight::readable_for_build(&self.look.machine, programs, declared, &checkout.hidden);
            policy
                .readable
                .extend(sight::all_but(&checkout.path, &checkout.hidden));
        }
        policy
    }

    fn confined(
        &self,
        program: &Program,
        args: &[String],
        limit: std::time::Duration,
    ) -> Result<run::Output, Stopped> {
        // Most programs need no scratch folder, so a machine that cannot make one can still be
        // probed.
        let temporary = tempfile::Builder::new().prefix("sinew-").tempdir();
        let scratch = temporary
            .as_ref()
            .map_or(Path::new("/nonexistent"), |folder| folder.path());
        let checkout = self.checkout.as_ref().map(|checkout| &*checkout.path);
        let fill = |arg: &String| {
            let arg = arg.replace("{scratch}", &text::from_os(scratch));
            text::to_os(&checkout.map_or(arg.clone(), |checkout| {
                arg.replace("{checkout}", &text::from_os(checkout))
            }))
        };
        let mut command = Command::new(text::to_os(&program.path));
        command.args(args.iter().map(fill)).env_clear();
        let environment = self.look.machine.environment;
        if program.is_shim {
            command.envs(variables_for_shim(environment, program));
        }
        command.envs(environment.granted(&["HOME".into(), "LD_LIBRARY_PATH".into()]));
        command.envs(environment.granted(&self.grants.environment));
        command.env(
            "PATH",
            text::to_os(&self.look.machine.search_path("PATH").join(":")),
        );
        command
            .env("LC_ALL", "C")
            .env("TMPDIR", scratch)
            .env("XDG_CACHE_HOME", scratch);
        if checkout.is_some() || !(program.is_shim || self.uses_current_folder) {
            command.current_dir(
                checkout
                    .or(temporary.is_ok().then_some(scratch))
                    .unwrap_or("/".as_ref()),
            );
        }
        self.policy(program, scratch)
            .apply(&mut command)
            .map_err(|error| Stopped::Failed(std::io::Error::other(error)))?;
        let output = run::capture(&mut command, limit);
        if let Ok(folder) = &temporary {
            // Unlike its own clean-up, this gets through folders that the program made read-only.
            let _ = crate::disk::remove_tree(folder.path());
        }
        let output = output?;
        // A failure may be a passing one.
        if output.exit_code != 0
            && !self
                .good_codes
                .iter()
                .any(|&code| i32::from(code) == output.exit_code)
        {
            self.look.mark_volatile();
        }
        Ok(output)
    }
}

impl Host for Guest {
    fn run(&mut self, program: String, args: Vec<String>) -> Answer<Output> {
        self.answer_checked("run", (&program, &args), |guest| {
            guest.checked_run(&program, &args)
        })
    }

    fn can_run(&mut self) -> bool {
        self.answer("can-run", (), |guest| {
            guest.look.machine.root().is_none() || guest.canned.is_some()
        })
    }
}
