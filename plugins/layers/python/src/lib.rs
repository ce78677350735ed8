//! The Python layer. Each project gets a virtual environment, which stays out of the view.

mod range;

use layer_common::python::{self, Target};
use layer_common::syntax::{self, Language, Token};
use layer_common::{MAKE_INSTALL, literal, parsed, text_of};
use sinew_sdk::Result;
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Context, Layer, Need, Support};
use toml::{Table, Value};

/// Build tools, and the capability that each covers.
const DRIVEN: [(&str, &str); 5] = [
    ("maturin", "cargo-install"),
    ("setuptools-rust", "cargo-install"),
    ("meson-python", MAKE_INSTALL),
    ("scikit-build", MAKE_INSTALL),
    ("py-build-cmake", MAKE_INSTALL),
];

pub struct Python;

/// What the project's files say, in the order in which they count.
struct Metadata {
    pyproject: Value,
    /// The keywords of `setup()` that are plain strings, if setup.py calls it.
    setup: Option<Vec<(&'static str, String)>>,
    /// The modules that setup.py imports.
    imports: Vec<String>,
    setup_cfg: String,
    pkg_info: String,
}

impl Metadata {
    fn read() -> Result<Self> {
        let pyproject: Table = parsed("pyproject.toml")?;
        let tokens = syntax::tokens(&text_of("setup.py")?.unwrap_or_default(), Language::Python);
        let is_call = |&at: &usize| {
            tokens[at].is_word("setup") && tokens.get(at + 1) == Some(&Token::Mark('('))
        };
        let (definitions, uses): (Vec<usize>, Vec<usize>) = (0..tokens.len())
            .filter(is_call)
            .partition(|&at| at > 0 && tokens[at - 1].is_word("def"));
        let is_packaging = definitions.is_empty()
            || tokens
                .iter()
                .any(|token| token.is_word("setuptools") || token.is_word("distutils"));
        let call = uses
            .first()
            .filter(|_| is_packaging)
            .and_then(|&at| syntax::calls(&tokens[at..]).into_iter().next());
        let setup = call.map(|call| {
            ["name", "version", "python_requires"]
                .into_iter()
                .filter_map(|key| Some((key, call.keyword_text(key)?.to_owned())))
                .collect()
        });
        let imports = tokens
            .windows(2)
            .filter(|pair| pair[0].is_word("import") || pair[0].is_word("from"));
        Ok(Self {
            pyproject: pyproject.into(),
            setup,
            imports: imports
                .filter_map(|pair| Some(pair[1].value()?.replace("skbuild", "scikit-build")))
                .collect(),
            setup_cfg: text_of("setup.cfg")?.unwrap_or_default(),
            pkg_info: text_of("PKG-INFO")?.unwrap_or_default(),
        })
    }

    fn at(&self, path: &str) -> Option<&Value> {
        path.split('.')
            .try_fold(&self.pyproject, |table, key| table.get(key))
    }

    fn in_setup_cfg(&self, key: &str) -> Option<&str> {
        let mut section = "";
        self.setup_cfg.lines().find_map(|line| {
            section = line.trim_end().strip_prefix('[').unwrap_or(section);
            line.split_once('=')
                .filter(|(own, _)| {
                    own.trim_end() == key && matches!(section, "metadata]" | "options]")
                })
                .map(|(_, value)| value.trim())
        })
    }

    fn field(&self, modern: &str, legacy: &str, header: &str) -> Option<&str> {
        let declared = ["project", "tool.poetry"]
            .into_iter()
            .find_map(|table| self.at(&format!("{table}.{modern}"))?.as_str());
        let in_setup = self
            .setup
            .iter()
            .flatten()
            .find(|(key, _)| *key == legacy)
            .map(|(_, value)| value.as_str());
        let in_sdist = self
            .pkg_info
            .lines()
            .take_while(|line| !line.is_empty())
            .find_map(|line| line.strip_prefix(header));
        declared
            .or(in_sdist)
            .or(in_setup)
            .or(self.in_setup_cfg(legacy))
    }

    /// setuptools would build anything, as UNKNOWN, so for that backend the name must be in
    /// setup.cfg.
    fn leaves_it_to_a_backend(&self) -> bool {
        let backend = self
            .at("build-system.build-backend")
            .and_then(Value::as_str)
            .unwrap_or("setuptools");
        self.at("build-system").is_some()
            && (!backend.starts_with("setuptools")
                || self.in_setup_cfg("name").is_some()
                || sinew_sdk::files::is_file("setup.py"))
    }

    fn build_tools(&self) -> Vec<String> {
        let listed = self
            .at("build-system.requires")
            .and_then(Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(Value::as_str);
        let backend = self
            .at("build-system.build-backend")
            .and_then(Value::as_str)
            .map(|backend| backend.replace("mesonpy", "meson-python"));
        listed
            .map(str::to_owned)
            .chain(backend)
            .chain(self.imports.clone())
            .map(|name| name.to_lowercase().replace('_', "-"))
            .collect()
    }

    fn interpreter(&self) -> String {
        let stated = self
            .field("requires-python", "python_requires", "Requires-Python: ")
            .or_else(|| self.at("tool.poetry.dependencies.python")?.as_str());
        range::requirement(stated.unwrap_or_default())
    }
}

impl Layer for Python {
    fn supports() -> Result<Support> {
        let metadata = Metadata::read()?;
        let is_package = ["project.name", "tool.poetry.name"]
            .iter()
            .any(|path| metadata.at(path).is_some())
            || metadata.leaves_it_to_a_backend();
        let opts_out = ["tool.poetry.package-mode", "tool.uv.package"]
            .iter()
            .any(|path| metadata.at(path) == Some(&Value::Boolean(false)));
        Ok(match (is_package || metadata.setup.is_some(), opts_out) {
            (false, _) => Support::no("pyproject.toml and setup.py describe no package"),
            (_, true) => Support::no("pyproject.toml says that this is not a package"),
            _ => Support::project(
                metadata.field("name", "name", "Name: "),
                metadata
                    .field("version", "version", "Version: ")
                    .and_then(literal),
            ),
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        let tools = Metadata::read()?.build_tools();
        let driven = DRIVEN
            .iter()
            .filter(|(tool, _)| tools.iter().any(|listed| listed.starts_with(tool)));
        let mut set = driven.fold(
            CapabilitySet::offering("python-runtime"),
            |set, (_, capability)| set.guaranteeing(capability),
        );
        set.guarantees.dedup();
        Ok(set)
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let uses_rust = Self::capabilities()?
            .guarantees
            .iter()
            .any(|capability| capability == "cargo-install");
        let plan = python::plan(context, &Metadata::read()?.interpreter(), Target::Checkout);
        Ok(plan.needs(uses_rust.then(|| Need::guess("cargo"))))
    }
}

sinew_sdk::export_layer!(Python);

#[cfg(test)]
#[path = "../../../../tests/fuzz.rs"]
#[allow(dead_code, reason = "the host uses the rest")]
mod fuzz;
