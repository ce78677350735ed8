//! The Meson layer.

use layer_common::syntax::{self, Call, Language, Token};
use layer_common::{
    MAKE_INSTALL, at_least, compiler_needs, literal, pkg_config_needs, run_path, with_link_flags,
};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files};

/// Dependencies that Meson finds by means of its own, so that a missing pkg-config file proves
/// nothing.
const FOUND_OTHERWISE: [&str; 24] = [
    "threads",
    "openmp",
    "boost",
    "dl",
    "iconv",
    "intl",
    "curses",
    "mpi",
    "llvm",
    "python3",
    "gtest",
    "gmock",
    "qt5",
    "qt6",
    "gl",
    "vulkan",
    "cuda",
    "pcap",
    "cups",
    "libgcrypt",
    "gpgme",
    "hdf5",
    "zlib",
    "atomic",
];

pub struct Meson;

fn tokens() -> Result<Vec<Token>> {
    Ok(syntax::tokens(
        &files::read_text("meson.build")?,
        Language::Python,
    ))
}

/// With the files of the folders that are entered whatever happens.
fn with_subfolders(own: Vec<Token>, folder: &str, depth: usize) -> Vec<Token> {
    let mut all = own.clone();
    for call in syntax::calls(&own)
        .iter()
        .filter(|call| call.name == "subdir" && !call.is_conditional && depth < 3)
    {
        let inner = format!("{folder}/{}", first_text(call).unwrap_or("?"));
        // One that may leave early needs nothing for sure.
        if let Some(text) = files::read_text(&format!("{inner}/meson.build"))
            .ok()
            .filter(|text| !text.contains("subdir_done"))
        {
            all.extend(with_subfolders(
                syntax::tokens(&text, Language::Python),
                &inner,
                depth + 1,
            ));
        }
    }
    all
}

fn first_text<'t>(call: &Call<'t>) -> Option<&'t str> {
    if let [Token::Text(text)] = call.arguments().first()? {
        Some(text)
    } else {
        None
    }
}

fn lowest<'t>(call: &Call<'t>, keyword: &str) -> Option<&'t str> {
    call.keyword_text(keyword)?.strip_prefix(">=")
}

fn needs(calls: &[Call]) -> Vec<Need> {
    let mut needs = Vec::new();
    for call in calls.iter().filter(|call| !call.is_conditional) {
        let is_required = call
            .keyword("required")
            .is_none_or(|value| matches!(value, [word] if word.is_word("true")));
        let names: Vec<&[Token]> = call
            .arguments()
            .into_iter()
            .filter(|argument| !argument.is_empty() && argument.get(1) != Some(&Token::Mark(':')))
            .collect();
        match (&*call.name, first_text(call)) {
            ("project", _) => {
                needs.extend([
                    Need::build(at_least("meson", lowest(call, "meson_version"))),
                    Need::build("ninja"),
                ]);
                needs.extend(compiler_needs(
                    names
                        .iter()
                        .skip(1)
                        .flat_map(|argument| argument.iter().filter_map(Token::value)),
                ));
            }
            ("find_program", Some(name))
                if is_required
                    && names.len() == 1
                    && !name.contains(['/', '.'])
                    && !files::is_file(name) =>
            {
                needs.push(Need::guess(format!("cmd:{name}")));
            }
            ("dependency", Some(name))
                if is_required && names.len() == 1 && !FOUND_OTHERWISE.contains(&name) =>
            {
                let has_other_way = ["fallback", "method", "modules"]
                    .iter()
                    .any(|keyword| call.keyword(keyword).is_some())
                    || files::is_folder("subprojects");
                needs.extend(
                    pkg_config_needs(&at_least(name, lowest(call, "version")))
                        .into_iter()
                        .filter(|_| !has_other_way),
                );
            }
            _ => {}
        }
    }
    needs
}

impl Layer for Meson {
    fn supports() -> Result<Support> {
        let tokens = tokens()?;
        let Some(project) = syntax::calls(&tokens)
            .into_iter()
            .find(|call| call.name == "project")
        else {
            return Ok(Support::no("meson.build does not call project()"));
        };
        Ok(Support::project(
            first_text(&project),
            project.keyword_text("version").and_then(literal),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering(MAKE_INSTALL))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let build = format!("{}/build", context.scratch);
        // Meson strips its own run paths when it installs, and keeps those from LDFLAGS, which it
        // splits as a shell does.
        let flags = run_path(context)
            .map(|folder| format!("'-Wl,-rpath,{}'", folder.replace('\'', r"'\''")))
            .join(" ");
        let is_set = |name: &str| {
            context.options.iter().any(|option| {
                option
                    .replace('_', "-")
                    .trim_start_matches(['-', 'D'])
                    .starts_with(name)
            })
        };
        let defaults = [
            ("libdir", "lib"),
            ("buildtype", "release"),
            ("wrap-mode", "nodownload"),
        ]
        .into_iter()
        .filter(|(name, _)| !is_set(name));
        let setup = with_link_flags("configuring", &flags).args([
            "meson",
            "setup",
            &build,
            "--prefix",
            &context.prefix,
        ]);
        Ok(BuildPlan::new()
            .needs(needs(&syntax::calls(&with_subfolders(tokens()?, ".", 0))))
            .run(
                setup
                    .args(defaults.map(|(name, value)| format!("--{name}={value}")))
                    .args(&context.options),
            )
            .run(Command::new("building", "meson").args([
                "compile",
                "-C",
                &build,
                "-j",
                &context.jobs.to_string(),
            ]))
            .run(
                Command::new("installing", "meson")
                    .args(["install", "-C", &build, "--no-rebuild"])
                    .env("DESTDIR", &context.stage),
            ))
    }
}

sinew_sdk::export_layer!(Meson);
