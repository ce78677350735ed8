//! The CMake layer.

use layer_common::syntax::{self, Call, Language, Token};
use layer_common::{
    BUILT_PROGRAMS, MAKE_INSTALL, at_least, compiler_needs, literal, pkg_config_needs, run_path,
};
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

/// CMake cannot put a run path into a static program, and need not if it links with the final one.
const INSTALL: &str = r#"
said=$(cmake --install "$1" 2>&1) && { printf '%s\n' "$said"; exit; }
printf '%s\n' "$said"
case $said in *RPATH_CHANGE*) ;; *) exit 1 ;; esac
cmake -DCMAKE_BUILD_WITH_INSTALL_RPATH=ON "$1"
cmake --build "$1"
cmake --install "$1""#;

pub struct CMake;

fn tokens() -> Result<Vec<Token>> {
    Ok(syntax::tokens(
        &files::read_text("CMakeLists.txt")?,
        Language::CMake,
    ))
}

/// With the lists of the folders that are added whatever happens.
fn with_subfolders(own: Vec<Token>, folder: &str, depth: usize) -> Vec<Token> {
    let mut all = own.clone();
    for call in syntax::calls(&own)
        .iter()
        .filter(|call| call.name == "add_subdirectory" && !call.is_conditional && depth < 3)
    {
        let inner = format!("{folder}/{}", call.values().first().unwrap_or(&"?"));
        if let Ok(text) = files::read_text(&format!("{inner}/CMakeLists.txt")) {
            all.extend(with_subfolders(
                syntax::tokens(&text, Language::CMake),
                &inner,
                depth + 1,
            ));
        }
    }
    all
}

fn values_of<'t>(calls: &[Call<'t>], name: &str) -> Option<Vec<&'t str>> {
    calls
        .iter()
        .find(|call| call.name == name)
        .map(Call::values)
}

fn after<'t>(values: &[&'t str], keyword: &str) -> Option<&'t str> {
    values
        .iter()
        .skip_while(|value| **value != keyword)
        .nth(1)
        .copied()
}

/// A value, or what the variable that it names is set to.
fn resolved<'t>(calls: &[Call<'t>], value: &'t str) -> Option<&'t str> {
    let Some(variable) = value
        .strip_prefix("${")
        .and_then(|rest| rest.strip_suffix('}'))
    else {
        return literal(value);
    };
    let mut settings = calls
        .iter()
        .filter(|call| call.name == "set")
        .map(Call::values);
    settings
        .find(|values| values.first() == Some(&variable))
        .and_then(|values| literal(values.get(1)?))
}

fn needs(calls: &[Call]) -> Vec<Need> {
    let lowest = values_of(calls, "cmake_minimum_required")
        .and_then(|values| after(&values, "VERSION")?.split("...").next());
    let project = values_of(calls, "project").unwrap_or_default();
    let languages = (1..project.len()).filter(|&at| {
        !PROJECT_KEYWORDS.contains(&project[at]) && !PROJECT_KEYWORDS.contains(&project[at - 1])
    });
    let languages: Vec<&str> = languages.map(|at| project[at]).collect();
    let mut needs = vec![
        Need::build(at_least("cmake", lowest)),
        Need::build("cmd:make"),
    ];
    needs.extend(compiler_needs(if languages.is_empty() {
        vec!["C", "CXX"]
    } else {
        languages
    }));
    for call in calls
        .iter()
        .filter(|call| !call.is_conditional && call.values().contains(&"REQUIRED"))
    {
        match (&*call.name, &call.values()[..]) {
            // The version that follows is the Find module's own, and need not be a release.
            ("find_package", [package, ..]) => {
                let package = package.to_lowercase();
                let program = PROGRAMS.iter().find(|(name, _)| *name == package);

                let is_by_configuration = call
                    .values()
                    .iter()
                    .any(|word| ["CONFIG", "NO_MODULE"].contains(word));
                if is_by_configuration {
                    needs.push(Need::guess(format!("cmake:{}", call.values()[0])));
                    continue;
                }
                needs.push(program.map_or_else(
                    || Need::guess(format!("{package}[devel]")),
                    |(_, program)| Need::guess(*program),
                ));
            }
            ("pkg_check_modules", [_, rest @ ..]) => {
                let modules = rest.iter().filter(|word| {
                    word.contains(|c: char| c.is_ascii_lowercase() || c.is_ascii_digit())
                });
                needs.extend(modules.flat_map(|module| pkg_config_needs(module)));
            }
            _ => {}
        }
    }
    needs.extend(required_libraries(calls));
    needs
}

/// Those that a project looks for itself, and says that it cannot do without.
fn required_libraries(calls: &[Call]) -> Vec<Need> {
    let always = || calls.iter().filter(|call| !call.is_conditional);
    let is_checked = |variable: &str| {
        always().any(|call| {
            call.name == "find_package_handle_standard_args" && call.values().contains(&variable)
        })
    };
    let need = |call: &Call| {
        let values = call.values();
        let name = literal(after(&values, "NAMES").or(values.get(1).copied())?)?;
        let is_required = values.contains(&"REQUIRED") || is_checked(values.first()?);
        is_required
            .then(|| Need::guess(format!("lib:lib{}[devel]", name.trim_start_matches("lib"))))
    };
    always()
        .filter(|call| call.name == "find_library")
        .filter_map(need)
        .collect()
}

fn may_install(calls: &[Call]) -> bool {
    calls.iter().any(|call| {
        call.name.contains("install")
            || ["add_subdirectory", "include", "subdirs", "find_package"].contains(&&*call.name)
    })
}

impl Layer for CMake {
    fn supports() -> Result<Support> {
        let tokens = tokens()?;
        let calls = syntax::calls(&tokens);
        if !may_install(&calls) && values_of(&calls, "add_executable").is_none() {
            return Ok(Support::no(
                "CMakeLists.txt has no install command, and builds no program",
            ));
        }
        let project = values_of(&calls, "project").unwrap_or_default();
        let [name, version] = [project.first().copied(), after(&project, "VERSION")]
            .map(|value| resolved(&calls, value?));
        Ok(Support::project(name, version))
    }

    fn capabilities() -> Result<CapabilitySet> {
        let may_install = may_install(&syntax::calls(&tokens()?));
        Ok(CapabilitySet::offering(if may_install {
            MAKE_INSTALL
        } else {
            BUILT_PROGRAMS
        }))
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
            .needs(needs(&syntax::calls(&with_subfolders(tokens()?, ".", 0))))
            // A cache from building in the checkout itself would override the build folder.
            .run(Command::new("preparing", "rm").args(["-f", "CMakeCache.txt"]))
            .run(
                Command::new("configuring", "cmake")
                    // Without this, CMake 4 refuses every project that was written for one below
                    // 3.5.
                    .env("CMAKE_POLICY_VERSION_MINIMUM", "3.5")
                    .args(["--no-warn-unused-cli", "-S", ".", "-B", &build])
                    .args(settings)
                    .args(&context.options),
            )
            .run(Command::new("building", "cmake").args([
                "--build",
                &build,
                "--parallel",
                &context.jobs.to_string(),
            ]))
            .run(
                Command::shell("installing", INSTALL)
                    .args([&build])
                    .env("DESTDIR", &context.stage),
            ))
    }
}

sinew_sdk::export_layer!(CMake);
