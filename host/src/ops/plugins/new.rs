//! `sinew plugin new`.

use crate::decide::drafting::{self, Sample};
use crate::disk;
use crate::machine::confine::Policy;
use crate::machine::{Machine, run};
use crate::model::action::{file_name, parent};
use crate::model::error::{bad_input, ensure_input};
use crate::model::name::Name;
use crate::model::text;
use crate::ops::App;
pub use crate::plugin::Kind;
use crate::plugin::embedded::{self, Embedded};
use anyhow::{Result, ensure};
use std::path::Path;

const SDK: &str = ".sinew/sdk";

fn template(which: &str, name: &str) -> Vec<(String, Vec<u8>)> {
    let fill = |file: &Embedded| {
        // Names that cargo and git would act on are disguised while they are templates.
        let path = file.name.strip_prefix(which)?.strip_prefix('/')?.trim_end_matches(".in").replace("dot-", ".");
        let crate_name: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
        Some((
            path,
            String::from_utf8_lossy(file.bytes)
                .replace("{{name}}", name)
                .replace("{{crate}}", &format!("sinew-{crate_name}"))
                .into_bytes(),
        ))
    };
    embedded::TEMPLATES.iter().filter_map(fill).collect()
}

/// The SDK goes into the plugin's folder, so that building needs neither a checkout nor a published crate.
fn rust_files(name: &str) -> impl Iterator<Item = (String, Vec<u8>)> {
    let under = |folder: &'static str, files: &'static [Embedded]| {
        files.iter().map(move |file| (format!("{SDK}/{folder}/{}", file.name), file.bytes.to_vec()))
    };
    let sdk = under("src", embedded::SDK)
        .chain(under("wit", embedded::WIT))
        .chain([(format!("{SDK}/Cargo.toml"), embedded::SDK_MANIFEST.to_vec())]);
    sdk.chain(template("rust", name))
}

fn sample(path: &Path) -> Result<Sample> {
    let (look, path) = (Machine::running().look(), text::from_os(std::path::absolute(path)?));
    let real = look.real_path(&path).ok_or_else(|| bad_input!("there is no file {path}"))?;
    let package =
        look.machine.distro().family.zip(look.owner_of(&real)).map(|(family, (package, _))| (family.key, package));
    if let Some(elf) = look.elf(&real).filter(|elf| elf.soname.is_some() || file_name(&real).contains(".so")) {
        let soname = elf.soname.unwrap_or_else(|| file_name(&path).into());
        let stem = drafting::stem(&soname);
        let names = [stem.to_owned(), format!("lib{stem}"), format!("{stem}lib")];
        let beside = |name: &String| {
            look.is_file(&format!("{}/pkgconfig/{name}.pc", parent(&real))) || !look.find_pkg_config(name).is_empty()
        };
        let mut headers = names.iter().flat_map(|name| [format!("{name}.h"), format!("{name}/{name}.h")]);
        let header = headers.find(|header| {
            look.is_file(&format!("{}/include/{header}", parent(parent(&real))))
                || !look.find_headers(header).is_empty()
        });
        return Ok(Sample::Library {
            pkg_config: names.iter().find(|name| beside(name)).cloned(),
            header,
            soname,
            package,
        });
    }
    ensure_input!(look.program_at(&path).is_some(), "{path} is neither a shared library nor a program");
    let banner = |flag: &'static str| {
        let mut command = std::process::Command::new(text::to_os(&path));
        Policy::for_question("/dev/null".into()).apply(command.arg(flag).env("LC_ALL", "C")).ok()?;
        let output = run::capture(&mut command, run::time_limit()).ok().filter(|output| output.exit_code == 0)?;
        Some((
            flag,
            output
                .stdout
                .lines()
                .chain(output.stderr.lines())
                .find(|line| drafting::release_in(line).is_some())?
                .to_owned(),
        ))
    };
    Ok(Sample::Program {
        name: file_name(&path).into(),
        banner: ["--version", "-version", "-V", "version"].into_iter().find_map(banner),
        package,
    })
}

/// Gives the files that it wrote, apart from the SDK's.
pub fn new(app: &App, kind: Kind, folder: &Path, is_declarative: bool, from: Option<&Path>) -> Result<Vec<String>> {
    ensure_input!(kind == Kind::Skeleton || !(is_declarative || from.is_some()), "only a skeleton can be declarative");
    ensure!(
        disk::names_in(folder)?.is_empty() && !folder.is_file(),
        "{} is not empty; choose a new folder",
        folder.display()
    );
    let name = Name::from_loose(file_name(&text::from_os(disk::places::resolved(folder))));
    let files: Vec<(String, Vec<u8>)> = match (from, is_declarative, kind) {
        (Some(path), ..) => {
            drafting::draft(&sample(path)?).into_iter().map(|(path, text)| (path.into(), text.into_bytes())).collect()
        }
        (None, true, _) => template("declarative", &name),
        (None, false, Kind::Skeleton) => template("skeleton", &name).into_iter().chain(rust_files(&name)).collect(),
        (None, false, Kind::Layer) => template("layer", &name).into_iter().chain(rust_files(&name)).collect(),
    };
    if !app.manner.dry_run {
        files.iter().try_for_each(|(path, bytes)| disk::write_whole(&folder.join(path), bytes, 0o644))?;
        app.console.notice(&format!("next: sinew plugin test {}", text::quote(&text::from_os(folder))));
    }
    Ok(files
        .iter()
        .filter(|(path, _)| !path.starts_with(SDK))
        .map(|(path, _)| format!("write {}", folder.join(path).display()))
        .collect())
}
