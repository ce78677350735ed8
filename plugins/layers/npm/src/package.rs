//! What a `package.json` says.

use layer_common::{matching, paths_in};
use miniserde::json::{self, Value};
use sinew_sdk::{Error, Result, files};

pub struct Package {
    pub folder: String,
    manifest: Value,
}

fn text_of(value: &Value) -> Option<&str> {
    if let Value::String(text) = value {
        Some(text)
    } else {
        None
    }
}

impl Package {
    pub fn read(folder: &str) -> Result<Self> {
        let file = format!("{folder}/package.json");
        let manifest = json::from_str(&files::read_text(&file)?).map_err(|_| {
            Error::new(format!(
                "{} is not valid JSON",
                file.trim_start_matches("./")
            ))
        })?;
        Ok(Self {
            folder: folder.into(),
            manifest,
        })
    }

    pub fn at(&self, path: &str) -> Option<&Value> {
        path.split('.').try_fold(&self.manifest, |value, key| {
            if let Value::Object(object) = value {
                object.get(key)
            } else {
                None
            }
        })
    }

    pub fn text(&self, path: &str) -> Option<&str> {
        self.at(path).and_then(text_of)
    }

    fn list(&self, path: &str) -> Vec<&str> {
        match self.at(path) {
            Some(Value::Array(items)) => items.iter().filter_map(text_of).collect(),
            _ => Vec::new(),
        }
    }

    fn path(&self, inside: &str) -> String {
        format!("{}/{inside}", self.folder)
    }

    /// Without its scope.
    pub fn name(&self) -> Option<&str> {
        self.text("name").map(files::name_of)
    }

    pub fn is_private(&self) -> bool {
        matches!(self.at("private"), Some(Value::Bool(true)))
    }

    /// The file of each command.
    pub fn commands(&self) -> Vec<String> {
        match self.at("bin") {
            Some(Value::Object(commands)) => commands
                .values()
                .filter_map(text_of)
                .map(|file| self.path(file))
                .collect(),
            Some(Value::String(file)) => vec![self.path(file)],
            _ => self
                .text("directories.bin")
                .map(|folder| paths_in(&self.path(folder)))
                .unwrap_or_default(),
        }
    }

    /// The packages of the workspace that this is the root of.
    pub fn members(&self) -> Vec<Self> {
        let patterns = [self.list("workspaces"), self.list("workspaces.packages")].concat();
        let folders = patterns
            .into_iter()
            .flat_map(|pattern| matching(&self.path(pattern)));
        folders
            .filter_map(|folder| Self::read(&folder).ok())
            .collect()
    }

    pub fn has_build(&self) -> bool {
        ["prepare", "prepack", "build"]
            .iter()
            .any(|script| self.at(&format!("scripts.{script}")).is_some())
    }

    /// Whether a command, its main module or a folder that it publishes has yet to be made.
    pub fn is_unbuilt(&self) -> bool {
        let published = self.list("files");
        let folders = published
            .iter()
            .filter_map(|path| path.split('/').find(|top| !matches!(*top, "" | ".")))
            .filter(|top| top.bytes().all(|byte| byte.is_ascii_lowercase()));
        let modules = ["main", "exports"]
            .into_iter()
            .filter_map(|key| self.text(key))
            .filter(|file| file.ends_with("js"));
        let mut paths = modules
            .chain(folders)
            .map(|path| self.path(path))
            .chain(self.commands());
        paths.any(|path| files::kind_of(&path).is_err())
    }
}
