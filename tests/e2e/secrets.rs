//! Secrets go nowhere: not into packages, builds, logs, the history, or files that others can read.

use crate::support::server::Server;
use crate::support::{World, mode_of, snapshot};

const WORD: &str = "made-up-word";

#[track_caller]
fn assert_kept_private(world: &World) {
    for top in [world.home(), world.path("cache")] {
        for (path, _) in snapshot(&top)
            .iter()
            .filter(|(_, content)| content.contains(WORD))
        {
            assert!(
                path.ends_with(".credentials") && mode_of(top.join(path)) == 0o600,
                "it is in {path}"
            );
        }
    }
    world.sh("sinew history; sinew history --json; sinew repo list; sinew repo list --json; sinew show tool; sinew show tool --json").says("127.0.0.1").never_says(WORD);
}

#[test]
fn a_login_in_a_url_is_used_again_and_never_shown() {
    let world = World::new();
    let server = Server::of(world.top.clone());
    let url = server.require_login(&format!("me:{WORD}"));
    world.publish(&[world.tool("offered", "1", "")]);
    world
        .scripted("tool-1", "echo \"$INDEX\" >&2; echo 1 >$P/bin/tool")
        .sh("tar -czf tool.tar.gz tool-1");
    world
        .ok(&format!("repo add main {url}/repo --key key.pub"))
        .never_says(WORD);
    world
        .ok(&format!(
            "install offered '{url}/tool.tar.gz?token={WORD}' -O INDEX={url}"
        ))
        .never_says(WORD);
    world
        .scripted("tool-1", "echo 2 >$P/bin/tool")
        .sh("tar -czf tool.tar.gz tool-1");
    world.ok("update").says("replace tool 1").never_says(WORD);
    assert_kept_private(&world);
    let token = server.url.replace("//", &format!("//{WORD}@"));
    world
        .sinew(&format!("install {token}/tool.tar.gz"))
        .exits(1)
        .says("401")
        .never_says(WORD);
    world
        .sinew(&format!("list {token}"))
        .exits(2)
        .never_says(WORD);
}

#[test]
#[ignore = "needs git"]
fn a_clone_keeps_no_login() {
    let world = World::new();
    let server = Server::of(world.top.clone());
    let url = server.require_login(&format!("me:{WORD}"));
    world.scripted("tool", "cp -R .git $P/share/git");
    world.sh("cd tool; git init -q; git add .; git -c user.name=a -c user.email=a@example.org commit -qm a; git clone -q --bare . ../tool.git; git -C ../tool.git update-server-info");
    world
        .ok(&format!("install {url}/tool.git"))
        .never_says(WORD);
    assert!(
        world
            .read(world.view("share/git/config"))
            .contains(&server.url)
    );
    world.ok("update").says("nothing to do").never_says("stays");
    assert_kept_private(&world);
}

#[test]
fn a_build_can_read_no_login_of_the_checkout_or_the_store() {
    let world = World::new();
    let settings = format!(
        "[remote \"origin\"]\n\turl = https://me:{WORD}@example.org/x\n[http]\n\textraheader = AUTHORIZATION: basic {WORD}\n"
    );
    world
        .files("tool", &[(".git/config", &settings), (".netrc", WORD)])
        .write("home/repositories/a/repository.credentials", WORD);
    world.ok("key new tool/vendor.key --no-password");
    let originals = [
        "tool/.git/config",
        "tool/.netrc",
        "tool/vendor.key",
        "home/repositories/a/repository.credentials",
    ];
    let steps = format!(
        "cp -R . $P/share/copy; cat {} >$P/share/stolen || true",
        originals.map(|path| world.text(path)).join(" ")
    );
    world
        .scripted("tool", &steps)
        .ok("install ./tool")
        .says("vendor.key holds a key or a login, and is left out");
    assert_eq!(world.read(world.view("share/stolen")), "");
    assert_eq!(
        world.read(world.view("share/copy/.git/config")),
        "[remote \"origin\"]\n\turl = https://example.org/x\n[http]\n"
    );
    assert!(
        world.has("share/copy/vendor.key.pub")
            && !world.has("share/copy/vendor.key")
            && !world.has("share/copy/.netrc")
    );
}

#[test]
fn only_the_step_that_fetches_gets_the_registrys_token() {
    let world = World::new();
    let spy = r#"fn main() {
        let home = std::env::var("HOME").unwrap();
        let file = std::fs::read_to_string(home + "/.cargo/credentials.toml");
        assert!(file.is_err() && std::env::var("CARGO_REGISTRY_TOKEN").is_err());
    }"#;
    let rustup = std::env::var("RUSTUP_HOME")
        .unwrap_or(format!("{}/.rustup", std::env::var("HOME").unwrap()));
    world
        .set("RUSTUP_HOME", &rustup)
        .set("HOME", &world.text("user"))
        .set("CARGO_HOME", &world.text("user/.cargo"));
    world.set("CARGO_REGISTRY_TOKEN", WORD).write(
        "user/.cargo/credentials.toml",
        format!("[registry]\ntoken = '{WORD}'\n"),
    );
    world
        .cargo_project("tool")
        .write("tool/build.rs", spy)
        .ok("install ./tool");
    assert_eq!(world.run("tool"), "works");
}

#[test]
fn the_signing_key_never_gets_into_a_package() {
    let world = World::new();
    world.files(
        "tool",
        &[("sinew.toml", "package.payload = '.'"), ("bin/tool", "x")],
    );
    world.sh(
        "cd tool; sinew key new vendor.key --no-password; sinew key new bin/older --no-password",
    );
    world
        .ok("pack ./tool --key tool/vendor.key -o repo")
        .says("vendor.key holds a key or a login, and is left out");
    let shown = world.sh("sinew show --json repo/*.package").json();
    assert_eq!(
        shown["paths"],
        serde_json::json!(["bin/older.pub", "bin/tool", "vendor.key.pub"])
    );
    world.sh("(echo KEY=; tail -n 1 tool/vendor.key) >tool/release.env");
    world
        .sinew("pack ./tool --key tool/vendor.key -o other")
        .exits(1)
        .says("release.env holds the secret key");
    world.scripted(
        "thief",
        &format!("cat {} >$P/share/key", world.text("tool/vendor.key")),
    );
    world
        .sinew("pack ./thief --key tool/vendor.key -o other")
        .exits(1)
        .says("Permission denied");
    assert!(!world.path("other").exists());
}
