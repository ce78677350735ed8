//! Installing with pip, into a virtual environment that stays out of the view.

use sinew_sdk::layer::{BuildPlan, Command, Context, Need};

const ENVIRONMENT: &str = "libexec/venv";
/// Defines `find_pip`.
pub const FIND_PIP: &str = include_str!("pip.sh");
/// Neither waits for the other. What cannot be compiled is no reason to fail.
const FINISH: &str = r#"
"$1/bin/python3" -IBS "$SINEW_SCRATCH/compile.py" "$1/lib" ${3:+"$3"} &
"$1/bin/python3" -IB "$SINEW_SCRATCH/expose.py" "$SINEW_PREFIX" "$2" "$SINEW_REPORT"
wait"#;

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
    let (own, arguments) = match target {
        Target::Checkout => (&*context.source, &[".".to_owned()][..]),
        Target::Named { name, arguments } => (name, arguments),
    };
    let is_named = matches!(target, Target::Named { .. });
    // The user's options are written for pip.
    let may_use_uv = is_named && context.options.is_empty();
    let install = Command::shell(
        "installing with pip",
        &[FIND_PIP, include_str!("install.sh")].concat(),
    )
    .args([&environment])
    .args(&context.options)
    .args(arguments)
    .env("MAY_USE_UV", if may_use_uv { "yes" } else { "" })
    .env("CARGO_HOME", format!("{}/cargo", context.cache));
    // A checkout's own modules change from one build to the next.
    let kept_bytecode = is_named.then(|| format!("{}/bytecode", context.cache));
    let finish = Command::shell("compiling and linking", FINISH)
        .args([&*environment, own])
        .args(kept_bytecode);
    with_compile_script(BuildPlan::new())
        .needs([Need::interpreter(interpreter, "python3", 2)])
        .private(ENVIRONMENT)
        .run(install.with_network())
        .write("expose.py", include_str!("expose.py"))
        .run(finish)
}
