//! Installing with pip, into a virtual environment that stays out of the view.

use sinew_sdk::layer::{BuildPlan, Command, Context, Need};

const ENVIRONMENT: &str = "libexec/venv";
/// Defines `find_pip`.
pub const FIND_PIP: &str = include_str!("pip.sh");

/// Puts `compile.py` in the scratch folder. It compiles the folder that it is given.
pub fn with_compile_script(plan: BuildPlan) -> BuildPlan {
    plan.write("compile.py", include_str!("compile.py"))
}

/// What pip is to install.
pub enum Target<'a> {
    Checkout,
    /// With the arguments that ask for it.
    Named {
        name: &'a str,
        arguments: &'a [String],
    },
}

/// `interpreter` is the requirement on Python.
pub fn plan(context: &Context, interpreter: &str, target: Target) -> BuildPlan {
    let environment = format!("{}/{ENVIRONMENT}", context.prefix);
    let python = format!("{environment}/bin/python3");
    let script = format!("{}/expose.py", context.scratch);
    let (own, arguments) = match target {
        Target::Checkout => (&*context.source, &[".".to_owned()][..]),
        Target::Named { name, arguments } => (name, arguments),
    };
    // The user's options are written for pip.
    let may_use_uv = matches!(target, Target::Named { .. }) && context.options.is_empty();
    let install = Command::shell(
        "installing with pip",
        &[FIND_PIP, include_str!("install.sh")].concat(),
    )
    .args([&environment])
    .args(&context.options)
    .args(arguments)
    .env("MAY_USE_UV", if may_use_uv { "yes" } else { "" })
    .env("CARGO_HOME", format!("{}/cargo", context.cache));
    let expose = Command::new("linking its commands", &python).args([
        "-I",
        "-B",
        &script,
        &context.prefix,
        own,
        &context.report,
    ]);
    let compile = Command::new("compiling", &python).args([
        "-IBS".to_owned(),
        format!("{}/compile.py", context.scratch),
        format!("{environment}/lib"),
    ]);
    with_compile_script(BuildPlan::new())
        .needs([Need::interpreter(interpreter, "python3", 2)])
        .private(ENVIRONMENT)
        .run(install.with_network())
        .write("expose.py", include_str!("expose.py"))
        .run(expose)
        .run(compile.may_fail())
}
