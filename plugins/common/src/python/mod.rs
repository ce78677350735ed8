//! Installing with pip, into a virtual environment that stays out of the view.

use sinew_sdk::layer::{BuildPlan, Command, Context, Need};

const ENVIRONMENT: &str = "libexec/venv";
/// Defines `find_pip`.
pub const FIND_PIP: &str = include_str!("pip.sh");

/// Bytecode that goes by hashes is never rewritten, whatever happens to the files' times.
pub const COMPILE: &str = r#"
compile_with() { "$1" -I -B -m compileall -qq -f --invalidation-mode=checked-hash -j "$3" "$2"; }
# Using every core needs semaphores or sockets, which some machines do not give a build.
compile_bytecode() { compile_with "$1" "$2" 0 2>/dev/null || compile_with "$1" "$2" 1; }
"#;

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
    let compile = Command::shell("compiling", &format!("{COMPILE}compile_bytecode \"$@\""))
        .args([python, format!("{environment}/lib")]);
    BuildPlan::new()
        .needs([Need::interpreter(interpreter, "python3", 2)])
        .private(ENVIRONMENT)
        .run(install.with_network())
        .write("expose.py", include_str!("expose.py"))
        .run(expose)
        .run(compile.may_fail())
}
