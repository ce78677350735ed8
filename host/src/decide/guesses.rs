//! What conda-forge may call the package that has a part. Each counts only once the part is found
//! in it.

use crate::model::{name, text};

const MOST_GUESSES: usize = 4;
/// Parts of Python itself that some distros ship apart.
const OF_PYTHON: [&str; 6] = ["ensurepip", "venv", "pip", "sqlite3", "ssl", "tkinter"];

/// `gtk+-3.0` as `gtk+`, and `libfoo2` as `libfoo`.
fn without_version(name: &str) -> &str {
    name.trim_end_matches(|c: char| c.is_ascii_digit() || "-_.".contains(c))
}

/// `on_debian` is the package that has the part there.
pub fn package_names(scheme: &str, part: &str, on_debian: Option<&str>) -> Vec<String> {
    let part = part.to_ascii_lowercase();
    let of_debian =
        on_debian.map(|package| package.trim_end_matches("-dev").trim_end_matches("-bin"));
    let with_and_without_lib = |own: &str| {
        let stems = of_debian
            .into_iter()
            .chain([own])
            .flat_map(|name| [name, without_version(name)]);
        let bare = stems.map(|stem| stem.trim_start_matches("lib"));
        bare.flat_map(|bare| [format!("lib{bare}"), bare.to_owned()])
            .collect::<Vec<_>>()
    };
    let names = match scheme {
        "python" if OF_PYTHON.contains(&part.as_str()) => vec!["python".into()],
        "python" => {
            let stem = of_debian
                .and_then(|package| package.strip_prefix("python3-"))
                .unwrap_or(&part);
            vec![format!("py{stem}"), stem.into(), format!("python-{stem}")]
        }
        "perl" => vec![format!("perl-{}", part.replace("::", "-"))],
        "cmd" => [&*part]
            .into_iter()
            .chain(of_debian)
            .map(str::to_owned)
            .collect(),
        "m4" => of_debian
            .into_iter()
            .flat_map(|package| [package.to_owned(), without_version(package).to_owned()])
            .collect(),
        "header" => with_and_without_lib(part.split(['/', '.']).next().unwrap_or_default()),
        _ => with_and_without_lib(part.split(".so").next().unwrap_or_default()),
    };
    let mut names = text::distinct(
        names
            .into_iter()
            .filter(|name| name::is_word(name) && name != "lib"),
    );
    names.truncate(MOST_GUESSES);
    names
}
