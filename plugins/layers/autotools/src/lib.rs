//! The autotools layer. It also drives a hand-written `configure`.

mod m4;

use layer_common::{
    MAKE_INSTALL, compiler_needs, is_for_bsd, literal, pkg_config_needs, run_path, text_of,
    usual_folders, with_link_flags, without_ldconfig,
};
use sinew_sdk::Result;
use sinew_sdk::files::{self, FileKind};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};

/// A checkout's file times often make shipped files look stale, and these are then needed in one
/// exact version. If the build fails as it stands, it goes on without them.
const NO_REGENERATION: [&str; 4] = ["ACLOCAL=:", "AUTOCONF=:", "AUTOMAKE=:", "AUTOHEADER=:"];

pub struct Autotools;

fn macros() -> Result<Option<Vec<m4::Macro>>> {
    Ok(text_of("configure.ac")?
        .or(text_of("configure.in")?)
        .map(|text| m4::top_level_macros(&text)))
}

/// A hand-written `configure` may come with a Makefile for BSD make.
fn make_program() -> &'static str {
    let has_bsd_makefile = files::read_text("Makefile").is_ok_and(|text| is_for_bsd(&text));
    if has_bsd_makefile && !files::is_file("GNUmakefile") {
        "bmake"
    } else {
        "make"
    }
}

fn needs(macros: &[m4::Macro], must_generate: bool) -> Vec<Need> {
    let has = |names: &[&str]| macros.iter().any(|one| names.contains(&&*one.name));
    let mut needs = vec![Need::build(format!("cmd:{}", make_program()))];
    needs.extend(compiler_needs(
        [("AC_PROG_CC", "c"), ("AC_PROG_CXX", "cxx")]
            .into_iter()
            .filter(|(name, _)| has(&[name]))
            .map(|(_, language)| language),
    ));
    // With a fourth argument, the project has its own answer to a module that is missing.
    let checks = macros
        .iter()
        .filter(|one| one.name == "PKG_CHECK_MODULES" && one.arguments.len() < 4);
    needs.extend(
        checks
            .filter_map(|check| check.arguments.get(1))
            .filter(|modules| !modules.contains('('))
            .flat_map(|modules| pkg_config_needs(modules)),
    );
    let tools = [
        ("autoconf", true),
        ("automake", has(&["AM_INIT_AUTOMAKE"])),
        ("cmd:libtoolize", has(&["LT_INIT", "AC_PROG_LIBTOOL"])),
        ("cmd:autopoint", has(&["AM_GNU_GETTEXT_VERSION"])),
    ];
    needs.extend(
        tools
            .into_iter()
            .filter(|(_, is_used)| must_generate && *is_used)
            .map(|(tool, _)| Need::guess(tool)),
    );
    needs
}

/// The variable that a hand-written `configure` takes in place of `--prefix`.
fn prefix_variable(script: &str) -> Option<&'static str> {
    let takes_flag = script.contains("-prefix") || script.contains("-*prefix");
    ["PREFIX", "prefix"]
        .into_iter()
        .find(|name| !takes_flag && script.contains(&format!("{name}=")))
}

impl Layer for Autotools {
    fn supports() -> Result<Support> {
        let macros = macros()?;
        let script = text_of("configure")?;
        let init = macros.iter().flatten().find(|one| one.name == "AC_INIT");
        if script.is_none() && init.is_none() {
            return Ok(Support::no(
                "no configure script, and no configure.ac that calls AC_INIT",
            ));
        }
        let generated = |name: &str| {
            script
                .iter()
                .flat_map(|script| script.lines())
                .find_map(|line| {
                    literal(
                        line.strip_prefix(name)?
                            .strip_prefix('=')?
                            .trim_matches(['\'', '"']),
                    )
                })
        };
        // The oldest form of AC_INIT has one argument, and that is a source file.
        let stated = |at: usize| {
            let written = init
                .filter(|init| init.arguments.len() > 1)?
                .arguments
                .get(at)?;
            Some(
                m4::expand(written, macros.as_deref()?)
                    .trim_start_matches("GNU ")
                    .to_lowercase()
                    .replace(' ', "-"),
            )
        };
        let name = generated("PACKAGE_TARNAME")
            .map(str::to_owned)
            .or(stated(3))
            .or(stated(0));
        let version = generated("PACKAGE_VERSION")
            .map(str::to_owned)
            .or(stated(1).filter(|version| {
                version
                    .trim_start_matches('v')
                    .starts_with(|c: char| c.is_ascii_digit())
            }));
        Ok(Support::project(
            name.filter(|name| literal(name).is_some()),
            version.filter(|version| literal(version).is_some()),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering(MAKE_INSTALL))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let macros = macros()?;
        let script = files::kind_of("configure").ok();
        let mut plan = without_ldconfig(BuildPlan::new())
            .plain_paths()
            .needs(needs(
                macros.as_deref().unwrap_or_default(),
                script.is_none(),
            ));
        if script.is_none() {
            let own = ["autogen.sh", "bootstrap.sh", "bootstrap"]
                .into_iter()
                .find(|name| files::is_file(name));
            let generate = own.map_or(vec!["autoreconf", "--force", "--install"], |name| {
                vec!["sh", "-c", "chmod +x \"$0\" && exec \"./$0\"", name]
            });
            plan = plan.run(
                Command::new("generating configure", generate[0])
                    .args(&generate[1..])
                    .env("NOCONFIGURE", "1"),
            );
        }
        // A hand-written script may take LDFLAGS in place of its own, so it is left to the linker's
        // default run path.
        let configure = match macros {
            Some(_) => with_link_flags(
                "configuring",
                &format!("-Wl,-rpath,{}", run_path(context).join(":")),
            )
            .args(["env"]),
            None => Command::new("configuring", "env"),
        };
        if script == Some(FileKind::File) {
            plan = plan.run(Command::new("preparing", "chmod").args(["+x", "configure"]));
        }
        let variable = prefix_variable(&text_of("configure")?.unwrap_or_default());
        let destination = format!("{}={}", variable.unwrap_or("--prefix"), context.prefix);
        // Such a script may as well read it from the environment, or leave it to make.
        let setting = variable.map(|_| &destination);
        plan = plan.run(usual_folders(context));
        plan = plan.run(
            configure
                .args(setting)
                .args(["./configure", &destination])
                .args(&context.options),
        );
        let make = |title| {
            Command::new(title, make_program())
                .args(setting)
                .args(NO_REGENERATION.iter().filter(|_| script.is_some()))
        };
        if files::is_file("config.status") {
            plan = plan.run(make("cleaning").args(["clean"]).may_fail());
        }
        let jobs = [format!("-j{}", context.jobs)];
        plan = plan
            .run(
                Command::new("building", make_program())
                    .args(setting)
                    .args(&jobs)
                    .may_fail(),
            )
            .run(make("finishing the build"));
        Ok(plan.run(make("installing").args(["install", &format!("DESTDIR={}", context.stage)])))
    }
}

sinew_sdk::export_layer!(Autotools);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;
