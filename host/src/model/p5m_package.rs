//! Turning a parsed `.p5m` into a package.

use super::action::{self, Folder, Link, LinkKind, Tags};
use super::dependency::{Dependency, Need};
use super::error::{bad_input, ensure_input};
use super::mediation::{Mediation, Offer};
use super::name::Name;
use super::p5m::{Action, Document};
use super::package::{ANY_ARCH, Identity, Manifest};
use super::requirement::Requirement;
use super::version::Version;
use anyhow::Result;

pub struct Converted {
    /// All but its files.
    pub manifest: Manifest,
    pub files: Vec<WantedFile>,
    /// What sinew does not apply, a line each.
    pub not_applied: Vec<String>,
}

pub struct WantedFile {
    /// Where it may be in the proto folder, the likeliest first.
    pub sources: Vec<String>,
    pub path: String,
    pub mode: Option<u32>,
    pub tags: Tags,
    pub line: usize,
    pub is_licence: bool,
}

/// `fallback` names the package if the manifest has no FMRI.
pub fn convert(document: &Document, file: &str, fallback: Name) -> Result<Converted> {
    let manifest = Manifest::new(Identity::local(fallback, Version::zero(), ANY_ARCH));
    let directives = document
        .directives
        .iter()
        .map(|directive| format!("{file}:{}: {}", directive.line, directive.text));
    let mut converted = Converted {
        manifest,
        files: Vec::new(),
        not_applied: directives.collect(),
    };
    // The name comes first, since licences are filed under it.
    let (settings, rest): (Vec<_>, Vec<_>) = document
        .actions
        .iter()
        .partition(|action| action.kind == "set");
    for action in settings.into_iter().chain(rest) {
        let place = format!("{file}:{}", action.line);
        let skipped = converted
            .add(action)
            .map_err(|cause| bad_input!("{place}: {cause}"))?;
        converted
            .not_applied
            .extend(skipped.map(|what| format!("{place}: {what}")));
    }
    Ok(converted)
}

/// `pkg://publisher/runtime/python@3.9,5.11-0.1` is `runtime.python` and `3.9`.
fn split_fmri(fmri: &str) -> Result<(Name, Option<Version>)> {
    let rest = fmri.strip_prefix("pkg:").unwrap_or(fmri);
    let rest = rest.strip_prefix("//").map_or(rest, |rest| {
        rest.split_once('/').map_or("", |(_, name)| name)
    });
    let (name, version) = rest.split_once('@').unwrap_or((rest, ""));
    let release = version
        .split([',', '-', ':'])
        .next()
        .filter(|release| !release.is_empty());
    Ok((
        name.trim_start_matches('/').replace('/', ".").parse()?,
        release.map(str::parse).transpose()?,
    ))
}

fn onto_prefix(path: &str) -> String {
    let path = action::tidy_path(path.trim_start_matches('/'));
    if path == "usr" {
        String::new()
    } else {
        path.strip_prefix("usr/").unwrap_or(&path).to_owned()
    }
}

fn tags_of(action: &Action) -> Tags {
    let is_tag = |name: &String| name.starts_with("facet.") || name.starts_with("variant.");
    action
        .attributes
        .iter()
        .filter(|(name, _)| is_tag(name))
        .map(|(name, values)| (name.clone(), values.clone()))
        .collect()
}

impl Converted {
    /// Returns what could not be applied.
    fn add(&mut self, action: &Action) -> Result<Option<String>> {
        let written = action.first("path").unwrap_or_default();
        let tags = tags_of(action);
        let path = onto_prefix(written);
        match action.kind.as_str() {
            "set" => self.set(action)?,
            "dir" if path.is_empty() => {}
            "dir" => {
                action::check_path(&path)?;
                let mode = action
                    .first("mode")
                    .and_then(|mode| u32::from_str_radix(mode, 8).ok());
                self.manifest.folders.push(Folder {
                    tags,
                    ..Folder::with_mode(path, mode.unwrap_or(0o755))
                });
            }
            "file" => return self.add_file(action, written, path),
            "license" => {
                let source = action
                    .payload
                    .as_deref()
                    .or(action.first("license"))
                    .unwrap_or_default();
                let path = format!(
                    "share/licenses/{}/{}",
                    self.manifest.package.name.short(),
                    action::file_name(source)
                );
                if !self
                    .files
                    .iter()
                    .any(|file| file.path == path && file.tags == tags)
                {
                    return self.add_file(action, source, path);
                }
            }
            "link" | "hardlink" => self.manifest.links.push(link(action, written)?),
            "depend" => return self.depend(action),
            kind => {
                let name = ["name", "username", "groupname", "pkg"]
                    .iter()
                    .find_map(|key| action.first(key));
                return Ok(Some(format!("{kind} {}", name.unwrap_or("action"))));
            }
        }
        Ok(None)
    }

    fn set(&mut self, action: &Action) -> Result<()> {
        let value = action.first("value").unwrap_or_default();
        match action.first("name").unwrap_or_default() {
            "pkg.fmri" => {
                let (name, version) = split_fmri(value)?;
                self.manifest.package.name = name;
                self.manifest.package.version = version.unwrap_or_else(Version::zero);
            }
            "pkg.summary" => self.manifest.summary = value.into(),
            name if name.starts_with("variant.") => {
                self.manifest
                    .variants
                    .entry(name.into())
                    .or_default()
                    .extend_from_slice(action.all("value"));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_file(&mut self, action: &Action, written: &str, path: String) -> Result<Option<String>> {
        action::check_path(&path)?;
        let octal = |mode| {
            u32::from_str_radix(mode, 8).map_err(|_| bad_input!("`{mode}` is not an octal mode"))
        };
        let mode = action.first("mode").map(octal).transpose()?;
        ensure_input!(
            mode.is_none_or(|mode| mode & !0o1777 == 0),
            "{path} is setuid or setgid, which sinew refuses"
        );
        let payload = action
            .payload
            .as_deref()
            .filter(|payload| *payload != "NOHASH");
        let sources: Vec<String> = payload
            .into_iter()
            .chain([written])
            .map(action::tidy_path)
            .collect();
        let leaves =
            |source: &String| source.starts_with('/') || source.split('/').any(|part| part == "..");
        ensure_input!(
            !sources.iter().any(leaves),
            "the payload of {path} is outside the proto folder"
        );
        self.files.push(WantedFile {
            sources,
            path,
            mode,
            tags: tags_of(action),
            line: action.line,
            is_licence: action.kind == "license",
        });
        Ok(None)
    }

    fn depend(&mut self, action: &Action) -> Result<Option<String>> {
        let kind = action.first("type").unwrap_or("(no type)");
        let fmris = action.all("fmri");
        if !matches!(kind, "require" | "require-any") || fmris.iter().any(|fmri| fmri == "__TBD") {
            return Ok(Some(format!(
                "depend type={kind} fmri={}",
                fmris.join(" fmri=")
            )));
        }
        let requirement = |fmri: &String| -> Result<Requirement> {
            let (name, version) = split_fmri(fmri)?;
            version
                .map_or(name.to_string(), |version| format!("{name}>={version}"))
                .parse()
        };
        let all = fmris.iter().map(requirement).collect::<Result<Vec<_>>>()?;
        let needs = match kind {
            "require" => all.into_iter().map(Need::from).collect(),
            _ => vec![Need::Flexible {
                any_of: all,
                except: Vec::new(),
            }],
        };
        self.manifest
            .requires
            .extend(needs.into_iter().map(|need| Dependency {
                tags: tags_of(action),
                ..need.into()
            }));
        Ok(None)
    }
}

fn link(action: &Action, written: &str) -> Result<Link> {
    let target = action
        .first("target")
        .ok_or_else(|| bad_input!("the link {written} has no target"))?;
    let path = onto_prefix(written);
    action::check_path(&path)?;
    // Where it leads in the image decides, because dropping `usr/` moves one end or the other.
    let in_image = Link {
        path: action::tidy_path(written),
        target: target.into(),
        ..Link::default()
    };
    let destination = if target.starts_with('/') {
        Some(target.to_owned())
    } else {
        in_image.destination()
    };
    let destination = onto_prefix(
        &destination.ok_or_else(|| bad_input!("the link {written} leads outside the prefix"))?,
    );
    let as_written = Link { path, ..in_image };
    let target = if as_written.destination().as_ref() == Some(&destination) && !as_written.escapes()
    {
        as_written.target
    } else {
        action::relative_target(&as_written.path, &destination)
    };
    let single = |key: &str| match action.all(key) {
        [_, _, ..] => Err(bad_input!("`{key}` is given more than once")),
        values => Ok(values.first().cloned()),
    };
    let offer = Offer {
        version: single("mediator-version")?,
        implementation: single("mediator-implementation")?,
    };
    let link = Link {
        path: as_written.path,
        target,
        kind: if action.kind == "hardlink" {
            LinkKind::Hard
        } else {
            LinkKind::Symbolic
        },
        mediation: Mediation::from_attributes(
            single("mediator")?,
            offer,
            single("mediator-priority")?.as_deref(),
        )?,
        tags: tags_of(action),
    };
    link.check().map(|()| link)
}
