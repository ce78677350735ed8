//! Finds libraries, and dates each from evidence that belongs to the same install.

use crate::header::joined_macros;
use crate::settings::Settings;
use crate::template::Values;
use sinew_sdk::files::{self, folder_of, name_of};
use sinew_sdk::skeleton::{self as machine, Install, Library, PkgConfig, Report};
use sinew_sdk::{Optional, Result};

/// A release, and where it came from.
type Evidence = Option<(String, String)>;

pub fn probe(settings: &Settings) -> Result<Report> {
    let sonames = settings.texts("sonames");
    if sonames.is_empty() {
        return Ok(Report {
            installs: header_only(settings)?.into_iter().collect(),
            notes: Vec::new(),
        });
    }
    let mut libraries: Vec<Library> = Vec::new();
    for library in sonames.into_iter().flat_map(machine::find_libraries) {
        if libraries
            .iter()
            .all(|known| known.real_path != library.real_path)
        {
            libraries.push(library);
        }
    }
    let mut report = Report::default();
    for library in &libraries {
        match settings.text("needs-text") {
            Some(text) if machine::find_strings(&library.real_path, text)?.is_empty() => {
                report.notes.push(format!(
                    "{} is some other library of that name",
                    library.path
                ));
            }
            _ => report
                .installs
                .push(examine(library, &libraries, settings)?),
        }
    }
    if libraries.is_empty() {
        let headers = Values::default().fill_all(&settings.texts("header"));
        let stray = headers
            .iter()
            .flat_map(|header| machine::find_headers(header))
            .next();
        report
            .notes
            .extend(stray.map(|header| format!("{header} is there, but its library is not")));
    }
    Ok(report)
}

fn examine(library: &Library, all: &[Library], settings: &Settings) -> Result<Install> {
    let values = Values {
        release: None,
        soname: Some(&library.soname),
    };
    let link_target = link_target(library, &values, settings);
    let is_linkable = link_target.as_ref() == Some(&library.real_path);
    let has_rival = all
        .iter()
        .any(|other| other.prefix == library.prefix && other.soname != library.soname);
    let owns_headers = is_linkable || (link_target.is_none() && !has_rival);

    let mut install = Install::at(&library.path);
    let mut evidence = None;
    if owns_headers {
        let pkg_config = values
            .fill_all(&settings.texts("pkg-config"))
            .iter()
            .find_map(|name| {
                let mut paths = library
                    .pkg_config_folders
                    .iter()
                    .map(|folder| format!("{folder}/{name}.pc"));
                paths.find_map(|path| machine::read_pkg_config(&path).ok())
            });
        let mut folders = library.include_folders.clone();
        let own_folders = pkg_config.iter().flat_map(|file| &file.include_folders);
        folders.extend(
            own_folders
                .filter(|folder| folder.starts_with(&library.prefix))
                .cloned(),
        );
        let locate = |key: &str| -> Vec<String> {
            let names = values.fill_all(&settings.texts(key));
            let paths = names
                .iter()
                .flat_map(|name| folders.iter().map(move |folder| format!("{folder}/{name}")));
            paths.filter(|path| files::is_file(path)).collect()
        };
        let headers = locate("header");
        install.devel = is_linkable && (!headers.is_empty() || !settings.has("header"));
        let version_headers = if settings.has("version-header") {
            locate("version-header")
        } else {
            headers
        };
        evidence = from_development_files(&version_headers, pkg_config.as_ref(), settings)?;
    }
    if evidence.is_none() {
        evidence = from_library_file(library, settings)?;
    }
    Ok(finish(
        install,
        evidence,
        &library.real_path,
        Some(&library.soname),
        settings,
    ))
}

/// Where `-l` leads. On a split /usr the link is under /usr/lib although the library is under /lib,
/// and a compiler keeps the links to its own libraries in its own folder.
fn link_target(library: &Library, values: &Values, settings: &Settings) -> Option<String> {
    let folder = folder_of(&library.path);
    values
        .fill_all(&settings.texts_or("link", "lib{stem}.so"))
        .iter()
        .find_map(|name| {
            let usual = [folder.to_owned(), format!("/usr{folder}")].into_iter();
            let elsewhere = settings
                .texts("link-folders")
                .into_iter()
                .flat_map(|pattern| expand(&library.prefix, pattern));
            usual
                .chain(elsewhere)
                .find_map(|folder| machine::link_target(&format!("{folder}/{name}")).ok())
        })
}

/// The folders under a prefix that match a pattern in which `*` is a whole name.
fn expand(prefix: &str, pattern: &str) -> Vec<String> {
    pattern
        .split('/')
        .fold(vec![prefix.to_owned()], |folders, part| {
            let within = |folder: String| {
                let names = if part == "*" {
                    files::list_folder(&folder).unwrap_or_default()
                } else {
                    vec![part.to_owned()]
                };
                names
                    .into_iter()
                    .map(move |name| format!("{folder}/{name}"))
            };
            folders.into_iter().flat_map(within).collect()
        })
}

fn header_only(settings: &Settings) -> Result<Option<Install>> {
    let pkg_config = settings
        .texts("pkg-config")
        .into_iter()
        .flat_map(machine::find_pkg_config)
        .next();
    let locate = |name: &str| {
        let listed = pkg_config
            .iter()
            .flat_map(|file| &file.include_folders)
            .map(|folder| format!("{folder}/{name}"));
        machine::find_headers(name)
            .into_iter()
            .chain(listed)
            .find(|path| files::is_file(path))
    };
    let Some((name, header)) = settings
        .texts("header")
        .into_iter()
        .find_map(|name| Some((name, locate(name)?)))
    else {
        return Ok(None);
    };
    let include_folder = header.strip_suffix(name).unwrap_or_default();
    let version_headers: Vec<String> = (settings.texts_or("version-header", name).iter())
        .map(|name| format!("{include_folder}{name}"))
        .filter(|path| files::is_file(path))
        .collect();
    let prefix = header.split("/include/").next().unwrap_or_default();
    let is_own = |file: &&PkgConfig| {
        ["lib", "share"]
            .iter()
            .any(|part| file.path.starts_with(&format!("{prefix}/{part}")))
    };
    let evidence = from_development_files(
        &version_headers,
        pkg_config.as_ref().filter(is_own),
        settings,
    )?;
    Ok(Some(finish(
        Install {
            devel: true,
            ..Install::at(&header)
        },
        evidence,
        &header,
        None,
        settings,
    )))
}

fn finish(
    install: Install,
    evidence: Evidence,
    file: &str,
    soname: Option<&str>,
    settings: &Settings,
) -> Install {
    let mut install = match evidence {
        Some((release, source)) => install.version(&release, &source),
        None => crate::with_distro_release(install, file, settings),
    };
    let default = if soname.is_some() {
        "{abi}"
    } else {
        "{major}.{minor}"
    };
    let values = Values {
        release: install.version.as_deref(),
        soname,
    };
    install.interfaces = values.interfaces(&settings.texts_or("interface", default));
    install
}

fn from_development_files(
    headers: &[String],
    pkg_config: Option<&PkgConfig>,
    settings: &Settings,
) -> Result<Evidence> {
    let macros = settings.texts("version-macro");
    let macro_patterns = settings.patterns("macro-version")?;
    let text_patterns = settings.patterns("header-version")?;
    for header in headers
        .iter()
        .filter(|_| !macros.is_empty() || !text_patterns.is_empty())
    {
        let Some(text) = files::read_text(header).optional()? else {
            continue;
        };
        let from_macros =
            joined_macros(&text, &macros).and_then(|value| macro_patterns.refine(&value));
        if let Some(release) = from_macros.or_else(|| text_patterns.release(&text)) {
            return Ok(Some((release, name_of(header).to_owned())));
        }
    }
    if settings.flag("pkg-config-version") == Some(false) {
        return Ok(None);
    }
    let patterns = settings.patterns("pkg-config-version")?;
    Ok(pkg_config.and_then(|file| {
        Some((
            patterns.refine(file.version.as_ref()?)?,
            name_of(&file.path).to_owned(),
        ))
    }))
}

fn from_library_file(library: &Library, settings: &Settings) -> Result<Evidence> {
    let file_name = name_of(&library.real_path);
    if let Some(embedded) = settings.table("embedded") {
        let strings = machine::find_strings(
            &library.real_path,
            embedded.text("marker").unwrap_or_default(),
        )?;
        if let Some(release) = embedded.patterns("version")?.release(&strings.join("\n")) {
            return Ok(Some((release, format!("text in {file_name}"))));
        }
    }
    if let Some(release) = settings.patterns("file-version")?.release(file_name) {
        return Ok(Some((release, format!("the file name {file_name}"))));
    }
    let Some(prefix) = settings.text("symbol-version") else {
        return Ok(None);
    };
    let symbols = machine::symbol_versions(&library.real_path)?;
    let numbers = |release: &str| {
        release
            .split('.')
            .map(str::parse)
            .collect::<Result<Vec<u32>, _>>()
            .ok()
    };
    let releases = symbols
        .iter()
        .filter_map(|symbol| symbol.strip_prefix(prefix));
    let greatest = releases
        .filter_map(|release| Some((numbers(release)?, release)))
        .max();
    Ok(greatest.map(|(_, release)| {
        (
            release.to_owned(),
            format!("symbol versions in {file_name}"),
        )
    }))
}
