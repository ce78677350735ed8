//! The npm layer. It installs what `npm pack` would publish, with the dependencies that the lock file pins.

use layer_common::{at_least, paths_in};
use miniserde::json::{self, Value};
use sinew_sdk::layer::{BuildPlan, CapabilitySet, Command, Context, Layer, Need, Support};
use sinew_sdk::{Error, Result, files};

const PACKAGE: &str = "lib/node_modules/package";

/// Takes pairs of a link in the prefix and a file of the package.
const LINK: &str = r#"
package=$1
shift
while [ $# -gt 0 ]; do
    case $1 in bin/*) chmod +x "$package/$2" ;; esac
    mkdir -p "$(dirname "$SINEW_PREFIX/$1")"
    [ ! -e "$package/$2" ] || ln -sf "$package/$2" "$SINEW_PREFIX/$1"
    shift 2
done"#;

pub struct Npm;

struct Package(Value);

impl Package {
    fn read() -> Result<Self> {
        json::from_str(&files::read_text("package.json")?)
            .map(Self)
            .map_err(|_| Error::new("package.json is not valid JSON"))
    }

    fn at(&self, path: &str) -> Option<&Value> {
        path.split('.')
            .try_fold(&self.0, |value, key| if let Value::Object(object) = value { object.get(key) } else { None })
    }

    fn text(&self, path: &str) -> Option<&str> {
        self.at(path).and_then(text_of)
    }

    /// Without its scope.
    fn name(&self) -> Option<&str> {
        self.text("name").map(files::name_of)
    }

    fn in_directory(&self, key: &str) -> Vec<String> {
        self.text(&format!("directories.{key}")).map(paths_in).unwrap_or_default()
    }

    /// Each command's name and file.
    fn commands(&self) -> Vec<(String, String)> {
        match self.at("bin") {
            Some(Value::Object(commands)) => commands
                .iter()
                .filter_map(|(name, file)| Some((files::name_of(name).into(), text_of(file)?.into())))
                .collect(),
            Some(Value::String(file)) => self.name().map(|name| (name.into(), file.clone())).into_iter().collect(),
            _ => self.in_directory("bin").into_iter().map(|file| (files::name_of(&file).into(), file)).collect(),
        }
    }

    /// Whether a command, its main module or a folder that it publishes has yet to be made.
    fn is_unbuilt(&self) -> bool {
        let published = if let Some(Value::Array(published)) = self.at("files") { &published[..] } else { &[] };
        let folders = published
            .iter()
            .filter_map(text_of)
            .filter_map(|path| path.split('/').find(|top| !matches!(*top, "" | ".")));
        let folders = folders.filter(|top| top.bytes().all(|byte| byte.is_ascii_lowercase()));
        let modules =
            ["main", "exports"].into_iter().filter_map(|key| self.text(key)).filter(|file| file.ends_with("js"));
        let commands = self.commands();
        commands
            .iter()
            .map(|(_, file)| &**file)
            .chain(modules)
            .chain(folders)
            .any(|path| !files::is_file(path) && !files::is_folder(path))
    }

    /// Each page's place in the prefix, and its file.
    fn pages(&self) -> Vec<(String, String)> {
        let listed = match self.at("man") {
            Some(Value::Array(pages)) => pages.iter().filter_map(text_of).map(str::to_owned).collect(),
            Some(Value::String(page)) => vec![page.clone()],
            _ => self.in_directory("man"),
        };
        let place = |file: String| {
            let section: u8 = file.trim_end_matches(".gz").rsplit('.').next()?.parse().ok()?;
            Some((format!("share/man/man{section}/{}", files::name_of(&file)), file))
        };
        listed.into_iter().filter_map(place).collect()
    }
}

fn text_of(value: &Value) -> Option<&str> {
    if let Value::String(text) = value { Some(text) } else { None }
}

impl Layer for Npm {
    fn supports() -> Result<Support> {
        let package = Package::read()?;
        Ok(if package.commands().is_empty() {
            Support::no("package.json declares no command")
        } else {
            Support::project(package.name(), package.text("version"))
        })
    }

    fn capabilities() -> Result<CapabilitySet> {
        Ok(CapabilitySet::offering("npm-install"))
    }

    fn plan(context: &Context) -> Result<BuildPlan> {
        let (package, folder) = (Package::read()?, format!("{}/{PACKAGE}", context.prefix));
        let node = at_least(
            "node",
            package.text("engines.node").and_then(|range| range.strip_prefix(">=").or(range.strip_prefix('^'))),
        );
        // An add-on in C is built for one major version of Node.js.
        let interpreter = Need::interpreter(node, "node", files::is_file("binding.gyp").into());
        let npm = |title, script| {
            Command::shell(title, script)
                .env("npm_config_cache", &context.cache)
                .env("npm_config_update_notifier", "false")
                .with_network()
        };
        let mut plan = BuildPlan::new().needs([interpreter, Need::build("cmd:npm")]).private("lib/node_modules");
        let has_build =
            ["prepare", "prepack", "build"].iter().any(|script| package.at(&format!("scripts.{script}")).is_some());
        if has_build && package.is_unbuilt() {
            plan = plan.run(npm(
                "building",
                "npm install --no-audit --no-fund; npm run build --if-present; npm run prepack --if-present",
            ));
        }
        let commands = package.commands().into_iter().map(|(name, file)| (format!("bin/{name}"), file));
        let links = commands.chain(package.pages()).flat_map(|(link, file)| [link, file]);
        Ok(plan
            .run(npm("installing with npm", include_str!("install.sh")).args([&folder]).args(&context.options))
            .run(Command::shell("linking its commands", LINK).args([&folder]).args(links)))
    }
}

sinew_sdk::export_layer!(Npm);
