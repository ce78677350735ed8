//! The part of a project's own cargo and rustup settings that is safe to use while there is a
//! network.

use layer_common::{literal, parsed, text_of};
use sinew_sdk::{Result, files};
use std::fmt::Write;
use toml::{Table, Value};

fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' | '\0'..='\x1f' | '\x7f' => format!("\\u{:04x}", u32::from(c)),
        plain => plain.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(items) => format!(
            "[{}]",
            items.iter().map(inline).collect::<Vec<_>>().join(", ")
        ),
        Value::Table(table) => {
            let pairs: Vec<String> = table
                .iter()
                .map(|(key, value)| format!("{} = {}", quoted(key), inline(value)))
                .collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        Value::Boolean(flag) => flag.to_string(),
        Value::Integer(number) => number.to_string(),
        Value::Float(_) | Value::Datetime(_) => quoted(""),
    }
}

/// The settings that say where crates come from. None of them names a program.
pub fn for_cargo(folder: &str) -> Result<String> {
    let older = format!("{folder}/.cargo/config");
    let path = if files::is_file(&older) {
        older
    } else {
        older + ".toml"
    };
    let own: Table = parsed(&path)?;
    let mut safe = String::new();
    for key in ["source", "patch", "paths", "resolver"] {
        if let Some(value) = own.get(key) {
            let _ = writeln!(safe, "{key} = {}", inline(value));
        }
    }
    for (name, registry) in own
        .get("registries")
        .and_then(Value::as_table)
        .into_iter()
        .flatten()
    {
        if let Some(index) = registry.get("index") {
            let _ = writeln!(
                safe,
                "registries.{}.index = {}",
                quoted(name),
                inline(index)
            );
        }
    }
    Ok(safe)
}

/// The toolchain that the project names, unless it is one of the project's own files.
pub fn for_rustup(folder: &str) -> Result<Option<String>> {
    let older = text_of(&format!("{folder}/rust-toolchain"))?;
    let Some(text) = older.or(text_of(&format!("{folder}/rust-toolchain.toml"))?) else {
        return Ok(None);
    };
    let table = text.parse::<Table>().unwrap_or_default();
    let channel = table
        .get("toolchain")
        .and_then(|toolchain| toolchain.get("channel")?.as_str());
    let name =
        literal(channel.unwrap_or(&text)).filter(|name| name.starts_with(char::is_alphanumeric));
    Ok(name.map(|name| format!("[toolchain]\nchannel = {}\n", quoted(name))))
}
