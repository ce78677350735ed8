//! Tagging a package's files: by convention for source installs, and by the `[[files]]` rules of
//! its sinew.toml.

use crate::model::action::{self, LinkKind, Tags, is_under};
use crate::model::error::ensure_input;
use crate::model::package::Manifest;
use crate::model::project::FileRule;
use anyhow::Result;
use std::collections::{HashMap, HashSet};

fn is_licence(path: &str) -> bool {
    let name = action::file_name(path).to_ascii_uppercase();
    let in_manual = is_under(path, "share/man") || is_under(path, "include");
    !in_manual
        && ["LICEN", "COPYING", "COPYRIGHT", "NOTICE", "UNLICENSE"]
            .iter()
            .any(|word| name.starts_with(word) || name.contains(&format!(".{word}")))
}

pub fn conventional_tags(path: &str) -> Tags {
    let parts: Vec<&str> = path.split('/').collect();
    let is_html = path.ends_with(".html") || path.ends_with(".htm") || parts.contains(&"html");
    let tags: &[(&str, &str)] = match parts[..] {
        _ if is_licence(path) => &[],
        ["share", "man", locale, section, _, ..]
            if section.starts_with("man") && !locale.starts_with("man") =>
        {
            &[("doc.man", "true"), ("l10n", locale)]
        }
        ["share", "man", ..] => &[("doc.man", "true")],
        ["share", "info", ..] => &[("doc.info", "true")],
        ["share", "gtk-doc", ..] => &[("doc.html", "true")],
        ["share", "doc", ..] if is_html => &[("doc.html", "true")],
        // Both tags, so that `doc=false` and `doc.*=false` each turn these off.
        ["share", "doc", ..] => &[("doc", "true"), ("doc.other", "true")],
        ["share", "locale", locale, _, ..] => &[("l10n", locale)],
        ["include", ..] | ["share", "pkgconfig" | "aclocal", ..] => &[("devel", "true")],
        ["lib" | "lib64", "pkgconfig" | "cmake", ..] | ["lib", _, "pkgconfig", _] => {
            &[("devel", "true")]
        }
        ["lib" | "lib64", name] if name.ends_with(".a") => &[("devel", "true")],
        _ => &[],
    };
    tags.iter()
        .map(|(name, value)| (format!("facet.{name}"), vec![(*value).to_owned()]))
        .collect()
}

pub fn tag_by_convention(manifest: &mut Manifest) {
    let files = manifest
        .files
        .iter_mut()
        .map(|file| (&file.path, &mut file.tags));
    let found_links = manifest
        .links
        .iter_mut()
        .filter(|link| link.kind == LinkKind::Found);
    for (path, tags) in files.chain(found_links.map(|link| (&link.path, &mut link.tags))) {
        *tags = conventional_tags(path);
    }
}

/// Tags what is public of an environment, and the files behind that. The rest may be needed for it
/// to run, whatever it looks like.
pub fn tag_environment(manifest: &mut Manifest, folder: &str) {
    let outer = manifest
        .links
        .iter()
        .filter(|link| !manifest.is_private(&link.path));
    let public: HashSet<String> = outer.map(|link| link.path.clone()).collect();
    let files = manifest
        .files
        .iter_mut()
        .map(|file| (&file.path, &mut file.tags));
    for (path, tags) in files.chain(
        manifest
            .links
            .iter_mut()
            .map(|link| (&link.path, &mut link.tags)),
    ) {
        let inner = path
            .strip_prefix(folder)
            .and_then(|rest| rest.strip_prefix('/'))
            .unwrap_or(path);
        if public.contains(inner) {
            *tags = conventional_tags(inner);
        }
    }
}

/// A link that was found among the files comes and goes with the file that it leads to.
pub fn tag_found_links(manifest: &mut Manifest) {
    let mut tags_by_path: HashMap<&str, Option<&Tags>> = HashMap::new();
    for file in &manifest.files {
        tags_by_path
            .entry(&file.path)
            .and_modify(|tags| *tags = None)
            .or_insert(Some(&file.tags));
    }
    for link in manifest
        .links
        .iter_mut()
        .filter(|link| link.kind == LinkKind::Found)
    {
        let inherited = link
            .destination()
            .and_then(|path| *tags_by_path.get(&*path)?);
        for (name, values) in inherited.into_iter().flatten() {
            link.tags
                .entry(name.clone())
                .or_insert_with(|| values.clone());
        }
    }
}

/// Returns the patterns that matched nothing. Files keep their order.
pub fn apply_rules<'r>(manifest: &mut Manifest, rules: &'r [FileRule]) -> Result<Vec<&'r str>> {
    let options = glob::MatchOptions {
        require_literal_separator: true,
        ..glob::MatchOptions::new()
    };
    let files = manifest
        .files
        .iter_mut()
        .map(|file| (&mut file.path, &mut file.tags));
    let folders = manifest
        .folders
        .iter_mut()
        .map(|folder| (&mut folder.path, &mut folder.tags));
    let found_links = manifest
        .links
        .iter_mut()
        .filter(|link| link.kind == LinkKind::Found);
    let all = files
        .chain(folders)
        .chain(found_links.map(|link| (&mut link.path, &mut link.tags)));
    let mut actions: Vec<(String, &mut String, &mut Tags)> =
        all.map(|(path, tags)| (path.clone(), path, tags)).collect();
    let mut unmatched = Vec::new();
    for rule in rules {
        let tidy = action::tidy_path(&rule.pattern);
        let pattern = glob::Pattern::new(&tidy)?;
        let literal_folder = action::parent(tidy.split(['*', '?', '[']).next().unwrap_or_default());
        let mut count = 0;
        for (source, path, tags) in &mut actions {
            if !pattern.matches_with(source, options) && !is_under(source, &tidy) {
                continue;
            }
            count += 1;
            tags.extend(rule.tags.0.clone());
            if let Some(new_path) = &rule.path {
                // A pattern or a folder moves what it matches into the new path.
                let moved_folder = if is_under(source, &tidy) {
                    &tidy
                } else {
                    literal_folder
                };
                **path =
                    action::tidy_path(&format!("{new_path}/{}", &source[moved_folder.len()..]));
                ensure_input!(
                    !path.is_empty(),
                    "the rule for `{tidy}` gives an empty path"
                );
            }
        }
        if count == 0 {
            unmatched.push(&*rule.pattern);
        }
    }
    Ok(unmatched)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decide::select::describe_tags;

    #[test]
    fn conventions() {
        for (path, tags) in [
            (
                "share/man/de/man1/a.1",
                "tagged facet.doc.man=true facet.l10n=de",
            ),
            ("share/doc/a/html/style.css", "tagged facet.doc.html=true"),
            (
                "share/locale/pt_BR/LC_MESSAGES/a.mo",
                "tagged facet.l10n=pt_BR",
            ),
            ("lib/liba.a", "tagged facet.devel=true"),
            ("share/doc/a/COPYING", "untagged"),
            ("share/doc/a/license.html", "untagged"),
            ("share/locale/locale.alias", "untagged"),
            ("lib/liba.so.1", "untagged"),
        ] {
            assert_eq!(describe_tags(&conventional_tags(path)), tags, "{path}");
        }
    }
}
