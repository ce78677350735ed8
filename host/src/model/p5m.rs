//! The syntax of IPS `.p5m` manifests.

use super::error::{bad_input, ensure_input};
use anyhow::Result;
use serde::Serialize;
use std::collections::BTreeMap;

#[derive(Debug, Default, Serialize)]
pub struct Document {
    pub actions: Vec<Action>,
    /// `<transform …>` and `<include …>` lines.
    pub directives: Vec<Directive>,
}

#[derive(Debug, Serialize)]
#[serde(rename_all = "kebab-case")]
pub struct Action {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub payload: Option<String>,
    pub attributes: BTreeMap<String, Vec<String>>,
    /// A macro that stood before the action, such as `$(i386_ONLY)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub switch: Option<String>,
    pub line: usize,
}

#[derive(Debug, Serialize)]
pub struct Directive {
    pub text: String,
    pub line: usize,
}

impl Action {
    pub fn first(&self, key: &str) -> Option<&str> {
        self.all(key).first().map(String::as_str)
    }

    pub fn all(&self, key: &str) -> &[String] {
        self.attributes.get(key).map_or(&[], Vec::as_slice)
    }
}

/// Each action type, and the attribute that identifies it.
const TYPES: [(&str, &str); 13] = [
    ("set", "name"),
    ("depend", "fmri"),
    ("dir", "path"),
    ("file", "path"),
    ("link", "path"),
    ("hardlink", "path"),
    ("license", "license"),
    ("legacy", "pkg"),
    ("driver", "name"),
    ("user", "username"),
    ("group", "groupname"),
    ("signature", "value"),
    ("unknown", ""),
];
const MACRO_EXPANSIONS: usize = 1000;
const LINE_BYTES: usize = 1 << 20;

/// Physical lines, joined at their backslashes.
#[derive(Default)]
struct Line {
    text: String,
    /// For each piece: its offset in `text`, and its line and column in the file.
    pieces: Vec<(usize, usize, usize)>,
}

/// A mistake, and how much of the line is left at the place.
type Mistake = (usize, String);

impl Line {
    fn place(&self, offset: usize) -> (usize, usize) {
        let &(start, line, column) = self
            .pieces
            .iter()
            .rfind(|(start, ..)| *start <= offset)
            .unwrap_or(&(0, 1, 1));
        (
            line,
            column
                + self
                    .text
                    .get(start..offset)
                    .map_or(0, |text| text.chars().count()),
        )
    }
}

fn logical_lines(text: &str) -> impl Iterator<Item = Line> {
    let mut physical = text.lines().enumerate().peekable();
    std::iter::from_fn(move || {
        physical.peek()?;
        let mut line = Line::default();
        for (index, raw) in physical.by_ref() {
            let piece = raw.trim();
            line.pieces.push((
                line.text.len(),
                index + 1,
                raw.chars().take_while(|c| c.is_whitespace()).count() + 1,
            ));
            line.text
                .push_str(piece.strip_suffix('\\').unwrap_or(piece));
            if !piece.ends_with('\\') {
                break;
            }
        }
        Some(line)
    })
}

/// With `macros`, each is expanded and an undefined one is an error. Without, they stay as text.
pub fn parse(
    text: &str,
    file: &str,
    macros: Option<&BTreeMap<String, String>>,
) -> Result<Document> {
    let mut document = Document::default();
    // Counted first, so that a file over the limit is refused before it takes memory.
    let is_statement =
        |line: &&str| !line.is_empty() && !line.starts_with('#') && !line.ends_with('\\');
    let count = text.lines().map(str::trim).filter(is_statement).count();
    ensure_input!(
        count <= super::limits::FILE_COUNT,
        "{file} is over the limit of 1,000,000 actions"
    );
    for line in logical_lines(text) {
        let number = line.place(0).0;
        let located = |offset: usize, cause: String| {
            let (line, column) = line.place(offset.min(line.text.len()));
            bad_input!("{file}:{line}:{column}: {cause}")
        };
        let expanded = match macros {
            Some(macros) => {
                expand(&line.text, macros).map_err(|(offset, cause)| located(offset, cause))?
            }
            None => line.text.clone(),
        };
        let switch = expanded
            .strip_prefix("$(")
            .and_then(|rest| rest.find(')'))
            .map(|end| &expanded[..end + 3]);
        let body = expanded[switch.map_or(0, str::len)..].trim_start();
        if body.starts_with('<') {
            ensure_input!(
                body.trim_end().ends_with('>'),
                "{}",
                located(0, "the directive lacks its closing `>`".into())
            );
            document.directives.push(Directive {
                text: body.into(),
                line: number,
            });
        } else if !body.is_empty() && !body.starts_with('#') {
            let action = parse_action(body, number)
                .map_err(|(left, cause)| located(expanded.len() - left, cause))?;
            document.actions.push(Action {
                switch: switch.map(str::to_owned),
                ..action
            });
        }
    }
    Ok(document)
}

/// Comments and directives are left alone, since sinew applies neither.
fn expand(line: &str, macros: &BTreeMap<String, String>) -> Result<String, (usize, String)> {
    let mut text = line.to_owned();
    for _ in 0..MACRO_EXPANSIONS {
        let end = text
            .find("$(")
            .and_then(|start| Some(start + text[start..].find(')')?));
        let Some(end) = end.filter(|_| !text.trim_start().starts_with(['#', '<'])) else {
            return Ok(text);
        };
        let start = text[..end].rfind("$(").unwrap_or_default();
        let name = &text[start + 2..end];
        let undefined = || {
            (
                line.find(&text[start..=end]).unwrap_or(0),
                format!("the macro $({name}) is undefined; add -D {name}=VALUE"),
            )
        };
        let value = macros.get(name).ok_or_else(undefined)?;
        text.replace_range(start..=end, value);
        if text.len() > LINE_BYTES {
            break;
        }
    }
    Err((0, "the macros on this line expand without end".into()))
}

fn split_word(text: &str) -> (&str, &str) {
    let (word, rest) = text.split_at(text.find([' ', '\t']).unwrap_or(text.len()));
    (word, rest.trim_start_matches([' ', '\t']))
}

fn parse_action(text: &str, line: usize) -> Result<Action, Mistake> {
    let (kind, mut rest) = split_word(text);
    let unknown = || {
        (
            text.len(),
            format!(
                "`{kind}` is not an action{}",
                super::spelling::did_you_mean(kind, TYPES.map(|(kind, _)| kind))
            ),
        )
    };
    let &(_, key) = TYPES
        .iter()
        .find(|(known, _)| *known == kind)
        .ok_or_else(unknown)?;
    let mut action = Action {
        kind: kind.into(),
        payload: None,
        attributes: BTreeMap::new(),
        switch: None,
        line,
    };
    let (word, after) = split_word(rest);
    if matches!(kind, "file" | "license" | "signature")
        && !word.is_empty()
        && !word.contains(['=', '"', '\''])
    {
        (action.payload, rest) = (Some(word.into()), after);
    }
    while !rest.is_empty() {
        let word = split_word(rest).0;
        let name = word
            .split_once('=')
            .map(|(name, _)| name)
            .filter(|name| !name.is_empty() && !name.contains(['"', '\'']));
        let name = name.ok_or_else(|| (rest.len(), format!("expected key=value, not `{word}`")))?;
        if name == "data" {
            return Err((rest.len(), "the key `data` is forbidden".into()));
        }
        let (value, after) = parse_value(&rest[name.len() + 1..])?;
        action
            .attributes
            .entry(name.into())
            .or_default()
            .push(value);
        rest = after;
    }
    complete(action, key).map_err(|cause| (text.len(), cause))
}

fn parse_value(text: &str) -> Result<(String, &str), Mistake> {
    if !text.starts_with(['"', '\'']) {
        return match split_word(text) {
            ("", _) => Err((
                text.len(),
                "a value must follow `=`; write \"\" for an empty one".into(),
            )),
            (word, rest) => Ok((word.into(), rest)),
        };
    }
    let mut value = String::new();
    let mut rest = text;
    while let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        let mut characters = rest[1..].chars();
        loop {
            match characters
                .next()
                .ok_or_else(|| (rest.len(), format!("the quote {quote} is never closed")))?
            {
                '\\' if characters.as_str().starts_with([quote, '\\']) => {
                    value.extend(characters.next())
                }
                c if c == quote => break,
                c => value.push(c),
            }
        }
        rest = characters.as_str().trim_start_matches([' ', '\t']);
    }
    Ok((value, rest))
}

/// Spells out abbreviations, and checks the identifying attribute.
fn complete(mut action: Action, key: &str) -> Result<Action, String> {
    if action.kind == "set"
        && action.attributes.len() == 1
        && action.first("name").is_none()
        && let Some((name, values)) = action.attributes.pop_first()
    {
        action.attributes = [("name".into(), vec![name]), ("value".into(), values)].into();
    }
    if let Some(hash) = action.first("hash").map(str::to_owned) {
        if action
            .payload
            .as_ref()
            .is_some_and(|payload| *payload != hash)
        {
            return Err("the payload and `hash` disagree".into());
        }
        action.payload = Some(hash);
    }
    for path in action.attributes.get_mut("path").into_iter().flatten() {
        *path = path.trim_start_matches('/').to_owned();
    }
    match action.all(key) {
        _ if key.is_empty() => Ok(action),
        [] => Err(format!("a {} action needs `{key}`", action.kind)),
        [only] if only.is_empty() => Err(format!("`{key}` is empty")),
        [_, _, ..] if key != "fmri" => Err(format!("`{key}` is given more than once")),
        _ => Ok(action),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quoting_joining_and_abbreviation_follow_pkg5() {
        let text = "# c \\\nswallowed\n$(X)set a=\"b \\\"\\n\" \\\n  \
                 'c'\nfile src path=/usr/x k=a=b k=\"\"\n<include x>";
        let document = parse(text, "m", None).unwrap();
        assert_eq!(document.actions[0].all("value"), ["b \"\\nc"]);
        assert_eq!(document.actions[0].switch.as_deref(), Some("$(X)"));
        let file = &document.actions[1];
        assert_eq!(
            (file.payload.as_deref(), file.first("path")),
            (Some("src"), Some("usr/x"))
        );
        assert_eq!(file.all("k"), ["a=b", ""]);
        assert_eq!(document.directives.len(), 1);
    }

    #[test]
    fn survives_damage() {
        let sample = "<include x>\n$(A)file h path=\"usr/a b\" \\\n  \
                 mode=0644\nlink path=a target='b' mediator=m mediator-version=$(B)\nset \
                 name=pkg.fmri value=pkg://p/a/b@1,5-0\ndepend type=require-any fmri=a \
                 fmri=b@2\nlicense x license=y\n";
        let macros = BTreeMap::from([
            ("A".to_owned(), String::new()),
            ("B".to_owned(), "1$(A)".to_owned()),
        ]);
        let convert = |text: &str| {
            crate::model::p5m_package::convert(&parse(text, "f", Some(&macros))?, "f", "f".parse()?)
        };
        assert_eq!(convert(sample).unwrap().files.len(), 2);
        crate::fuzz::mutated_texts(&[sample], |text| {
            drop((parse(text, "f", None), convert(text)))
        });
    }

    #[test]
    fn mistakes_are_placed_on_their_physical_line() {
        let error = |text| parse(text, "m", None).unwrap_err().to_string();
        assert!(
            error("dir path=a\nlink path=b \\\n   target=\"c").starts_with("m:3:11: the quote")
        );
        assert!(
            error("  fiel path=a").starts_with("m:1:3: `fiel` is not an action; did you mean file")
        );
        assert!(error("dir path=").starts_with("m:1:10:"));
        assert!(error("dir path=a path=b").contains("more than once"));
    }

    #[test]
    fn macros_nest_switch_lines_off_and_cannot_loop() {
        let macros = [("OFF", "#"), ("A", "$(B)"), ("B", "b"), ("L", "$(L)")]
            .map(|(k, v)| (k.into(), v.into()))
            .into();
        let document = parse("$(OFF)dir path=$(NONE)\ndir path=$(A)", "m", Some(&macros)).unwrap();
        assert_eq!(
            document
                .actions
                .iter()
                .map(|action| action.first("path"))
                .collect::<Vec<_>>(),
            [Some("b")]
        );
        assert!(
            parse("dir path=$(L)", "m", Some(&macros))
                .unwrap_err()
                .to_string()
                .contains("without end")
        );
    }
}
