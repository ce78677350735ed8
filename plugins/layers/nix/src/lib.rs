//! The Nix layer.

use layer_common::syntax::{self, Language, Token};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Result, files, process};

pub struct Nix;

/// The flake's package.
#[derive(Default)]
struct Package {
    /// Empty for the default one.
    attribute: String,
    name: String,
    version: String,
}

/// What Nix says, if it can evaluate the flake with no network.
fn evaluated() -> Option<Option<Package>> {
    let manifest: toml::Table = include_str!("../plugin.toml").parse().ok()?;
    let arguments: Vec<&str> = manifest["grants"]["run"][0]["args"]
        .as_array()?
        .iter()
        .filter_map(toml::Value::as_str)
        .collect();
    let output = process::run("nix", &arguments)
        .ok()
        .filter(process::Output::succeeded)?;
    let mut lines = output.stdout.lines().map(str::to_owned);
    let is_package = lines.next()? == "package";
    let [attribute, name, version] = [(); 3].map(|()| lines.next().unwrap_or_default());
    Some(is_package.then_some(Package {
        attribute,
        name,
        version,
    }))
}

/// Whether a Nix file, or one that it imports, sets a package output. A shell's `packages` is a
/// list, and is not one.
fn sets_package(path: &str, depth: u8) -> bool {
    let tokens = syntax::tokens(&files::read_text(path).unwrap_or_default(), Language::Nix);
    let is_in_shell = |at: usize| {
        let mut depth = 0;
        let opens = |token: &Token| {
            depth +=
                isize::from(*token == Token::Mark('}')) - isize::from(*token == Token::Mark('{'));
            depth < 0
        };
        tokens[..at]
            .iter()
            .rposition(opens)
            .and_then(|open| tokens[..open].last()?.value())
            .is_some_and(|function| function.starts_with("mkShell"))
    };
    let is_output = |(at, token): (usize, &Token)| match &tokens[at + 1..] {
        _ if token.is_word("defaultPackage") => true,
        _ if !token.is_word("packages")
            || at
                .checked_sub(1)
                .is_some_and(|before| tokens[before] == Token::Mark('.')) =>
        {
            false
        }
        _ if is_in_shell(at) => false,
        [Token::Mark('='), value, ..] => *value != Token::Mark('[') && !value.is_word("with"),
        rest => rest.first() == Some(&Token::Mark('.')),
    };
    let imported = |at: usize| {
        let mut after_word = false;
        let pieces = tokens[at..].iter().map_while(|token| match token {
            Token::Mark(mark @ ('.' | '/')) => Some((mark.to_string(), false)),
            Token::Word(word) => Some((word.clone(), true)),
            _ => None,
        });
        let file: String = pieces
            .take_while(|(_, is_word)| !(std::mem::replace(&mut after_word, *is_word) && *is_word))
            .map(|(piece, _)| piece)
            .collect();
        let file = format!(
            "{}/{}",
            files::folder_of(path),
            file.split("./")
                .find(|first| !first.is_empty())
                .unwrap_or_default()
        );
        if files::is_folder(&file) {
            format!("{file}/default.nix")
        } else {
            file
        }
    };
    let is_imported = |at: usize| {
        tokens[..at]
            .rsplit(|token| *token == Token::Mark(';'))
            .next()
            .is_some_and(|statement| {
                statement
                    .iter()
                    .any(|token| token.is_word("import") || token.is_word("imports"))
            })
    };
    let mut imports = (0..tokens.len())
        .filter(|&at| {
            tokens[at..].starts_with(&[Token::Mark('.'), Token::Mark('/')]) && is_imported(at)
        })
        .map(imported);
    tokens.iter().enumerate().any(is_output)
        || (depth < 2 && imports.any(|file| sets_package(&file, depth + 1)))
}

fn package() -> Option<Package> {
    evaluated().unwrap_or_else(|| sets_package("flake.nix", 0).then(Package::default))
}

impl Layer for Nix {
    fn supports() -> Result<Support> {
        let stated = |text: String| Some(text).filter(|text| !text.is_empty());
        Ok(package().map_or(
            Support::no("the flake has no default package for this system"),
            |package| Support::project(stated(package.name), stated(package.version)),
        ))
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("nix-flake").whole_project())
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let attribute = package().unwrap_or_default().attribute;
        let build = Command::shell("building with Nix", include_str!("build.sh"))
            .args([attribute, context.jobs.to_string()])
            .args(&context.options);
        Ok(BuildPlan::new()
            .plain_paths()
            .needs([Need::build("cmd:nix")])
            .private("libexec/nix")
            .run(build.with_network()))
    }
}

sinew_sdk::export_layer!(Nix);
