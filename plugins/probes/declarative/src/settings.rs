//! One part's table. The host has checked its keys and types, and has turned single values into
//! lists.

use crate::pattern::Patterns;
use miniserde::json::{self, Number, Object, Value};
use sinew_sdk::Result;

pub struct Settings(Object);

impl Settings {
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self(json::from_str(text)?))
    }

    fn list(&self, key: &str) -> &[Value] {
        match self.0.get(key) {
            Some(Value::Array(values)) => values,
            _ => &[],
        }
    }

    pub fn has(&self, key: &str) -> bool {
        !matches!(self.0.get(key), None | Some(Value::Null))
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.0.get(key).and_then(text_of)
    }

    pub fn texts(&self, key: &str) -> Vec<&str> {
        self.list(key).iter().filter_map(text_of).collect()
    }

    pub fn texts_or<'a>(&'a self, key: &str, default: &'a str) -> Vec<&'a str> {
        if self.has(key) {
            self.texts(key)
        } else {
            vec![default]
        }
    }

    pub fn has_number(&self, key: &str, wanted: i32) -> bool {
        self.list(key).iter().any(
            |value| matches!(value, Value::Number(Number::U64(n)) if wanted.try_into() == Ok(*n)),
        )
    }

    pub fn flag(&self, key: &str) -> Option<bool> {
        match self.0.get(key) {
            Some(Value::Bool(flag)) => Some(*flag),
            _ => None,
        }
    }

    pub fn table(&self, key: &str) -> Option<Self> {
        match self.0.get(key) {
            Some(Value::Object(table)) => Some(Self(table.clone())),
            _ => None,
        }
    }

    pub fn patterns(&self, key: &str) -> Result<Patterns> {
        Patterns::compile(self.list(key).iter().filter_map(|value| match value {
            Value::Object(table) => Some((
                text_of(table.get("match")?)?,
                table.get("release").and_then(text_of),
            )),
            value => Some((text_of(value)?, None)),
        }))
    }
}

fn text_of(value: &Value) -> Option<&str> {
    match value {
        Value::String(text) => Some(text),
        _ => None,
    }
}
