//! The CMake layer.

use layer_common::syntax::{self, Call, Language, Token};
use layer_common::{MAKE_INSTALL, at_least, compiler_needs, literal, pkg_config_needs, run_path};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};

/// Packages whose Find modules look for a program, and that program's name.
const PROGRAMS: [(&str, &str); 11] = [
    ("bison", "bison"),
    ("flex", "flex"),
    ("perl", "perl"),
    ("git", "git"),
    ("doxygen", "doxygen"),
    ("pkgconfig", "cmd:pkg-config"),
    ("python", "python3"),
    ("python3", "python3"),
    ("gettext", "cmd:msgfmt"),
    ("java", "java"),
    ("swig", "swig"),
];
const PROJECT_KEYWORDS: [&str; 3] = ["VERSION", "DESCRIPTION", "HOMEPAGE_URL"];

pub struct CMake;

fn tokens() -> Result<Vec<Token>> {
    Ok(syntax::tokens(&files::read_text("CMakeLists.txt")?, Language::CMake))
}

fn values_of<'t>(calls: &[Call<'t>], name: &str) -> Option<Vec<&'t str>> {
    calls.iter().find(|call| call.name == name).map(Call::values)
}

fn after<'t>(values: &[&'t str], keyword: &str) -> Option<&'t str> {
    values.iter().skip_while(|value| **value != keyword).nth(1).copied()
}

/// A value, or what the variable that it names is set to.
fn resolved<'t>(calls: &[Call<'t>], value: &'t str) -> Option<&'t str> {
    let Some(variable) = value.strip_prefix("${").and_then(|rest| rest.strip_suffix('}')) else {
        return literal(value);
    };
    let mut settings = calls.iter().filter(|call| call.name == "set").map(Call::values);
    settings.find(|values| values.first() == Some(&variable)).and_then(|values| literal(values.get(1)?))
}

fn needs(calls: &[Call]) -> Vec<Need> {
    let lowest =
        values_of(calls, "cmake_minimum_required").and_then(|values| after(&values, "VERSION")?.split("...").next());
    let project = values_of(calls, "project").unwrap_or_default();
    let languages = (1..project.len())
        .filter(|&at| !PROJECT_KEYWORDS.contains(&project[at]) && !PROJECT_KEYWORDS.contains(&project[at - 1]));
    let languages: Vec<&str> = languages.map(|at| project[at]).collect();
    let mut needs = vec![Need::build(at_least("cmake", lowest)), Need::build("cmd:make")];
    needs.extend(compiler_needs(if languages.is_empty() { vec!["C", "CXX"] } else { languages }));
    for call in calls.iter().filter(|call| !call.is_conditional && call.values().contains(&"REQUIRED")) {
        match (&*call.name, &call.values()[..]) {
            ("find_package", [package, rest @ ..]) => {
                let (package, lowest) = (package.to_lowercase(), rest.first().copied());
                let program = PROGRAMS.iter().find(|(name, _)| *name == package);
                needs.push(program.map_or_else(
                    || Need::build(at_least(&format!("{package}[devel]"), lowest)).if_known(),
                    |(_, program)| Need::build(*program),
                ));
            }
            ("pkg_check_modules", [_, rest @ ..]) => {
                let modules =
                    rest.iter().filter(|word| word.contains(|c: char| c.is_ascii_lowercase() || c.is_ascii_digit()));
                needs.extend(modules.flat_map(|module| pkg_config_needs(module)));
            }
            _ => {}
        }
    }
    needs
}

impl Layer for CMake {
    fn supports() -> Result<Support> {
        let tokens = tokens()?;
        let calls = syntax::calls(&tokens);
        let may_install = calls.iter().any(|call| {
            call.name.contains("install")
                || ["add_subdirectory", "include", "subdirs", "find_package"].contains(&&*call.name)
        });
        if !may_install {
            return Ok(Support::no("CMakeLists.txt has no install command"));
        }
        let project = values_of(&calls, "project").unwrap_or_default();
        let [name, version] =
            [project.first().copied(), after(&project, "VERSION")].map(|value| resolved(&calls, value?));
        Ok(Support::project(name, version))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering(MAKE_INSTALL))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let build = format!("{}/build", context.scratch);
        let settings = [
            format!("-DCMAKE_INSTALL_PREFIX={}", context.prefix),
            format!("-DCMAKE_INSTALL_RPATH={}", run_path(context).join(";")),
            "-DCMAKE_INSTALL_LIBDIR=lib".into(),
            "-DCMAKE_BUILD_TYPE=Release".into(),
            "-DBUILD_TESTING=OFF".into(),
        ];
        Ok(BuildPlan::new()
            .needs(needs(&syntax::calls(&tokens()?)))
            // A cache from building in the checkout itself would override the build folder.
            .run(Command::new("preparing", "rm").args(["-f", "CMakeCache.txt"]))
            .run(
                Command::new("configuring", "cmake")
                    .args(["--no-warn-unused-cli", "-S", ".", "-B", &build])
                    .args(settings)
                    .args(&context.options),
            )
            .run(Command::new("building", "cmake").args(["--build", &build, "--parallel", &context.jobs.to_string()]))
            .run(Command::new("installing", "cmake").args(["--install", &build]).env("DESTDIR", &context.stage)))
    }
}

sinew_sdk::export_layer!(CMake);
