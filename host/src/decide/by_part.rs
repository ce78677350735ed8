//! Asking a distro's own tool for a part, where no name of a package is known.

use crate::model::text;

/// What the tool installs in place of a package's name. `family` is as under a skeleton's
/// `[distro]`.
pub fn capability(
    family: &str,
    scheme: &str,
    name: &str,
    devel: bool,
    is_64_bit: bool,
) -> Option<String> {
    let is_soname = name.contains(".so.") && !devel;
    let width = if is_64_bit { "()(64bit)" } else { "" };
    Some(match (family, scheme) {
        ("fedora" | "opensuse", "pc") => format!("pkgconfig({name})"),
        ("fedora" | "opensuse", "cmake" | "perl") => format!("{scheme}({name})"),
        ("fedora" | "opensuse", "lib") if is_soname => format!("{name}{width}"),
        ("fedora", "cmd") => format!("/usr/bin/{name}"),
        ("fedora", "header") => format!("/usr/include/{name}"),
        ("alpine" | "void", "pc" | "cmd") => format!("{scheme}:{name}"),
        ("alpine", "lib") if is_soname => format!("so:{name}"),
        _ => return None,
    })
}

/// Whether a word is one of those above, and no package's name.
pub fn is_capability(word: &str) -> bool {
    word.contains(['(', ':', '/']) || word.contains(".so.")
}

/// A pattern for the end of the path of the file that a part is.
fn file_of(scheme: &str, name: &str, devel: bool) -> Option<String> {
    Some(match scheme {
        "header" => format!("include/{name}"),
        "pc" => format!("pkgconfig/{name}.pc"),
        "cmd" => format!("bin/{name}"),
        "cmake" => format!("{name}Config.cmake"),
        "lib" if name.contains(".so.") && !devel => name.into(),
        "lib" => format!("{}.so", name.split(".so").next()?),
        "perl" => format!("{}.pm", name.replace("::", "/")),
        "python" => format!("site-packages/{}", name.split('.').next()?),
        _ => return None,
    })
}

/// The command that tells which package has a part.
pub fn look_up(family: &str, scheme: &str, name: &str, devel: bool) -> Option<String> {
    let file = file_of(scheme, name, devel)?;
    let ending = if scheme == "python" { "[./]" } else { "$" };
    let expression = format!("/{}{ending}", file.replace('.', "\\.").replace('+', "\\+"));
    Some(match family {
        "arch" => text::command_line(&["pacman", "-Fx", &expression]),
        "nixos" => text::command_line(&["nix-locate", "--regex", &expression]),
        "void" => text::command_line(&["xbps-query", "-R", "--regex", "-o", &expression]),
        "fedora" => text::command_line(&["dnf", "provides", &format!("*/{file}")]),
        _ => return None,
    })
}
