//! A scratch world for each test, and ways to look at what sinew did in it.

pub mod fixtures;
pub mod server;

use serde_json::Value;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;

pub const SINEW: &str = env!("CARGO_BIN_EXE_sinew");

/// A path in this repository.
pub fn checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .unwrap()
        .join(path)
}

/// All the `sh` blocks of a page of the manual.
pub fn commands_in(page: &str) -> String {
    let text = fs::read_to_string(checkout(page)).unwrap();
    let blocks = text.split("\n```sh\n").skip(1);
    blocks
        .map(|block| block.split("\n```").next().unwrap().to_owned() + "\n")
        .collect()
}

/// The built-in components, compiled once for all tests, as an administrator would.
static COMPILED: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("system");
    let mut command = Command::new(SINEW);
    command
        .args(["plugin", "compile", "--all-users"])
        .env("SINEW_SYSTEM", &folder);
    Ran::of(
        command
            .env("SINEW_HOME", folder.join("home"))
            .env("SINEW_CACHE", folder.join("cache")),
    )
    .ok();
    // Only the tests that turn it on again reach conda-forge.
    let config = tempfile::NamedTempFile::new_in(&folder).unwrap();
    fs::write(&config, "[sources.conda]\nenabled = false\n").unwrap();
    fs::set_permissions(&config, fs::Permissions::from_mode(0o644)).unwrap();
    config.persist(folder.join("config.toml")).unwrap();
    folder
});

#[derive(Debug)]
pub struct Ran {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
    /// What a run says proves little until it is known how it ended.
    is_exit_checked: bool,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        // A file that was just written cannot be run while another thread's child still holds it
        // open.
        let attempts = std::iter::repeat_with(|| command.output());
        let output = attempts.take(10_000).find(|result| {
            !result
                .as_ref()
                .is_err_and(|error| error.raw_os_error() == Some(libc::ETXTBSY))
        });
        let output = output.unwrap().unwrap();
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        assert!(!err.contains("panicked at host/"), "{err}");
        Self {
            code: output.status.code(),
            out,
            err,
            is_exit_checked: false,
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(
            self.code,
            Some(code),
            "stdout:\n{}\nstderr:\n{}",
            self.out,
            self.err
        );
        Self {
            is_exit_checked: true,
            ..self
        }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.is_exit_checked, "check the exit code first");
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "no `{text}` in:\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(self.is_exit_checked, "check the exit code first");
        assert!(
            !self.out.contains(text) && !self.err.contains(text),
            "`{text}` in:\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }
}

pub struct World {
    pub top: PathBuf,
    variables: RefCell<BTreeMap<String, String>>,
    _folder: tempfile::TempDir,
}

impl World {
    pub fn new() -> Self {
        let folder = tempfile::Builder::new()
            .prefix("sinew-test-")
            .tempdir()
            .unwrap();
        let world = Self {
            top: folder.path().canonicalize().unwrap(),
            variables: RefCell::default(),
            _folder: folder,
        };
        world
            .set("SINEW_HOME", &world.text("home"))
            .set("SINEW_CACHE", &world.text("cache"));
        world
            .set("SINEW_SYSTEM", COMPILED.to_str().unwrap())
            .set("NO_PROXY", "127.0.0.1")
            .set("SINEW_TIME_LIMIT", "60");
        world.set(
            "PATH",
            &format!("{}:{}", world.text("bin"), std::env::var("PATH").unwrap()),
        );
        world
    }

    pub fn set(&self, variable: &str, value: &str) -> &Self {
        self.variables
            .borrow_mut()
            .insert(variable.into(), value.into());
        self
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.top.join(path)
    }

    pub fn text(&self, path: &str) -> String {
        self.path(path).to_str().unwrap().into()
    }

    pub fn home(&self) -> PathBuf {
        self.variables.borrow()["SINEW_HOME"].clone().into()
    }

    pub fn view(&self, path: &str) -> PathBuf {
        self.home().join("view").join(path)
    }

    /// A file that starts with `#!` is made executable.
    pub fn write(&self, path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> &Self {
        let path = self.top.join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, &content).unwrap();
        fs::set_permissions(
            &path,
            fs::Permissions::from_mode(if content.as_ref().starts_with(b"#!") {
                0o755
            } else {
                0o644
            }),
        )
        .unwrap();
        self
    }

    pub fn files(&self, folder: &str, files: &[(&str, &str)]) -> &Self {
        files.iter().fold(self, |world, (path, content)| {
            world.write(format!("{folder}/{path}"), content)
        })
    }

    pub fn read(&self, path: impl AsRef<Path>) -> String {
        fs::read_to_string(self.top.join(path)).unwrap()
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(&self.top)
            .stdin(Stdio::null())
            .env_remove("LD_LIBRARY_PATH")
            .envs(self.variables.borrow().iter());
        command
    }

    /// `words` is split as a shell would split it.
    pub fn sinew_command(&self, words: &str) -> Command {
        let mut command = self.command(SINEW);
        command.args(shlex::split(words).unwrap());
        command
    }

    pub fn sinew(&self, words: &str) -> Ran {
        Ran::of(&mut self.sinew_command(words))
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> Ran {
        self.sinew(words).ok()
    }

    #[track_caller]
    pub fn json(&self, words: &str) -> Value {
        self.sinew(&format!("{words} --json")).json()
    }

    /// Runs a script in which `sinew` is the binary under test.
    #[track_caller]
    pub fn sh(&self, script: &str) -> Ran {
        let path = format!(
            "{}:{}",
            Path::new(SINEW).parent().unwrap().display(),
            self.variables.borrow()["PATH"]
        );
        Ran::of(
            self.command("/bin/sh")
                .args(["-ec", script])
                .env("PATH", path),
        )
        .ok()
    }

    /// What a command of the view prints.
    #[track_caller]
    pub fn run(&self, command: &str) -> String {
        Ran::of(&mut self.command(self.view(&format!("bin/{command}"))))
            .ok()
            .out
            .trim()
            .into()
    }

    pub fn target(&self, path: &str) -> Option<String> {
        fs::read_link(self.view(path))
            .ok()
            .map(|target| target.to_str().unwrap().into())
    }

    pub fn has(&self, path: &str) -> bool {
        self.view(path).symlink_metadata().is_ok()
    }

    /// `NAME VERSION` of each installed package.
    pub fn installed(&self) -> Vec<String> {
        let rows = self.ok("list --json").json();
        rows.as_array()
            .unwrap()
            .iter()
            .map(|row| {
                format!(
                    "{} {}",
                    row["name"].as_str().unwrap(),
                    row["version"].as_str().unwrap()
                )
            })
            .collect()
    }

    #[track_caller]
    pub fn assert_sound_with_no_user_files(&self) {
        assert_eq!(
            self.ok("verify --json").json()["user-files"],
            serde_json::json!([])
        );
    }

    pub fn prefix(&self, package: &str) -> PathBuf {
        self.json(&format!("list {package}"))[0]["prefix"]
            .as_str()
            .unwrap()
            .into()
    }

    /// Each path of the view, with what reading it gives, or else where it points.
    pub fn contents(&self) -> BTreeMap<String, String> {
        let described = |(path, what): (String, String)| {
            (
                path.clone(),
                fs::read_to_string(self.view(&path)).unwrap_or(what),
            )
        };
        snapshot(&self.view(""))
            .into_iter()
            .map(described)
            .collect()
    }
}

/// Waits for something that another process is about to do.
#[track_caller]
pub fn wait_until(mut has_happened: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !has_happened() {
        assert!(start.elapsed().as_secs() < 120, "it never happened");
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
}

pub fn mode_of(path: impl AsRef<Path>) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

/// Each path under a folder, with a link's target or a file's content.
pub fn snapshot(top: &Path) -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    let mut pending = vec![top.to_owned()];
    while let Some(folder) = pending.pop() {
        for path in fs::read_dir(folder)
            .into_iter()
            .flatten()
            .map(|item| item.unwrap().path())
        {
            let what = match fs::read_link(&path) {
                Ok(target) => format!("-> {}", target.display()),
                Err(_) if path.is_dir() => "folder".into(),
                Err(_) => String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned(),
            };
            found.insert(
                path.strip_prefix(top)
                    .unwrap()
                    .to_string_lossy()
                    .into_owned(),
                what,
            );
            pending.extend((!path.is_symlink() && path.is_dir()).then_some(path));
        }
    }
    found
}

/// Runs a script as a user who is not root, whoever runs the tests.
pub fn as_ordinary_user(world: &World, script: &str) -> Ran {
    use std::os::unix::process::CommandExt;
    world.sh(&format!("mkdir -p bin; cp {SINEW} bin/; chmod -R a+rwX ."));
    let mut command = world.command("/bin/sh");
    command
        .args(["-ec", script])
        .env("PATH", format!("{}:/usr/bin:/bin", world.text("bin")))
        .env("HOME", world.path("user"))
        .env("SINEW_SYSTEM", world.path("system"));
    if rustix::process::geteuid().is_root() {
        command.uid(65534).gid(65534);
    }
    Ran::of(&mut command)
}

/// The layers that have anything to do with the checkout, as `NAME STATUS [SHADOWED-BY]`.
pub fn plan(world: &World, words: &str) -> Vec<String> {
    let plan = world
        .ok(&format!("install --dry-run --json {words}"))
        .json();
    let relevant = plan["layers"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|layer| layer["status"] != "unsupported");
    relevant
        .map(|layer| {
            ["name", "status", "shadowed-by"]
                .iter()
                .filter_map(|key| layer[key].as_str())
                .collect::<Vec<_>>()
                .join(" ")
        })
        .collect()
}
