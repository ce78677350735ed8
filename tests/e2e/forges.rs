//! Releases from GitHub, GitLab and Forgejo, with a server on loopback that answers as they do.

use crate::support::fixtures::script;
use crate::support::server::{Fault, Server};
use crate::support::{World, snapshot};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::env::consts::ARCH;

const RELEASES: &str = "/repos/owner/tool/releases?per_page=100";

pub struct Forge {
    pub world: World,
    pub server: Server,
}

impl Forge {
    pub fn new() -> Self {
        let world = World::new();
        let server = Server::of(world.path("site"));
        let url = &server.url;
        world.write(
            "home/config.toml",
            format!("[sources.github]\nurl = '{url}'\n[sources.gitlab]\nurl = '{url}'\n"),
        );
        world
            .set("GITHUB_TOKEN", "")
            .set("GH_TOKEN", "")
            .set("GITLAB_TOKEN", "");
        Self { world, server }
    }

    /// Puts a file on the server, and describes it as GitHub would.
    pub fn asset(&self, tag: &str, name: &str, content: impl AsRef<[u8]>) -> Value {
        self.world.write(format!("site/{tag}/{name}"), &content);
        json!({
        "name": name,
        "browser_download_url": format!("{}/{tag}/{name}", self.server.url),
        "size": content.as_ref().len(),
        "digest": format!("sha256:{:x}", Sha256::digest(&content)),
        "state": "uploaded",
        })
    }

    /// A release whose one file prints its tag.
    fn release(&self, tag: &str) -> Value {
        json!({ "tag_name": tag, "assets": [self.asset(tag, &format!("tool-linux-{ARCH}"), script(tag))] })
    }

    fn list(&self, releases: &[Value]) {
        self.server
            .reply(RELEASES, 200, &[], json!(releases).to_string());
    }

    /// Checks that the install fails in these words, and leaves the store as it was.
    #[track_caller]
    fn refuses(&self, words: &str, reason: &str) {
        let before = snapshot(&self.world.home().join("store"));
        self.world
            .sinew(&format!("install {words}"))
            .exits(1)
            .says(reason);
        assert_eq!(snapshot(&self.world.home().join("store")), before);
        assert_eq!(self.world.installed(), [""; 0]);
        self.world.assert_sound_with_no_user_files();
    }
}

#[test]
fn a_release_is_an_ordinary_package() {
    let forge = Forge::new();
    let world = &forge.world;
    forge.list(&[forge.release("v1.0")]);
    let plan = world
        .ok("install github:owner/tool --dry-run --json")
        .json();
    assert_eq!(
        plan["install"],
        json!([{ "name": "tool", "version": "1.0" }])
    );
    assert_eq!(forge.server.requests_for("/v1.0/"), 0);
    world.ok("install github:owner/tool");
    assert_eq!(world.run("tool"), "v1.0");

    forge.list(&[forge.release("v1.1"), forge.release("v1.0")]);
    std::fs::remove_file(world.prefix("tool").join("bin/tool")).unwrap();
    world.sinew("verify").exits(1);
    world.ok("repair");
    assert_eq!(world.run("tool"), "v1.0");
    world.ok("update");
    assert_eq!(world.installed(), ["tool 1.1"]);
    world.ok("rollback");
    world.ok("gc --keep 0");
    std::fs::remove_dir_all(world.path("cache")).unwrap();
    assert_eq!(world.run("tool"), "v1.0");
    world.assert_sound_with_no_user_files();
}

#[test]
fn pages_are_read_until_a_release_fits_and_a_pre_release_is_taken_only_when_asked_for() {
    let forge = Forge::new();
    let mut early = forge.release("v3.0");
    early["prerelease"] = json!(true);
    let link = format!("Link: <{}/second>; rel=\"next\"", forge.server.url);
    forge.server.reply(
        RELEASES,
        200,
        &[&link],
        json!([early, forge.release("v2.0")]).to_string(),
    );
    forge.server.reply(
        "/second",
        200,
        &[],
        json!([forge.release("v1.2.1")]).to_string(),
    );
    let chosen = |words: &str| {
        forge.world.json(&format!("install -n {words}"))["install"][0]["version"].clone()
    };
    assert_eq!(chosen("github:owner/tool"), "2.0");
    assert_eq!(chosen("github:owner/tool --pre"), "3.0");
    assert_eq!(forge.server.requests_for("/second"), 0);
    assert_eq!(chosen("github:owner/tool@1.2"), "1.2.1");
    forge.refuses("github:owner/tool@4", "has no release");
}

#[test]
fn a_monorepo_gives_the_product_that_is_named() {
    let forge = Forge::new();
    forge.list(&[forge.release("server-v5.0"), forge.release("agent-v2.0")]);
    forge.refuses("github:owner/tool", "several products");
    forge.world.ok("install github:owner/tool#agent");
    assert_eq!(forge.world.installed(), ["agent 2.0"]);
}

#[test]
fn a_file_must_match_its_digest_and_its_checksum_file() {
    let forge = Forge::new();
    let mut release = forge.release("v1.0");
    forge.list(std::slice::from_ref(&release));
    forge.server.fail("tool-linux", Fault::Corrupt, 3);
    forge.refuses("github:owner/tool", "checksum is wrong");

    let sums = forge.asset(
        "v1.0",
        "SHA256SUMS",
        format!("{}  tool-linux-{ARCH}\n", "0".repeat(64)),
    );
    release["assets"][0]["digest"] = Value::Null;
    release["assets"].as_array_mut().unwrap().push(sums);
    forge.list(&[release]);
    forge.refuses("github:owner/tool", "checksum is wrong");
}

#[test]
fn a_file_that_cannot_start_gives_way_to_the_next_and_then_to_the_source() {
    let forge = Forge::new();
    let world = &forge.world;
    world.library("libgone.so", "libgone.so.9", "");
    world.sh(
        "echo 'int f(void); int main(void) { return f(); }' | cc -xc - -xnone libgone.so -o broken",
    );
    let broken = forge.asset(
        "v1",
        &format!("tool-{ARCH}-linux-gnu"),
        std::fs::read(world.path("broken")).unwrap(),
    );
    let other = forge.asset(
        "v1",
        &format!("tool-{ARCH}-linux-musl"),
        std::fs::read(world.path("broken")).unwrap(),
    );
    let good = forge.asset("v1", "tool-linux", script("the next file"));
    forge.list(&[json!({ "tag_name": "v1", "assets": [broken, other] })]);
    forge.refuses("github:owner/tool", "libgone.so.9");
    forge.list(&[json!({ "tag_name": "v1", "assets": [broken, good] })]);
    world.ok("install github:owner/tool").says("passing over");
    assert_eq!(world.run("tool"), "the next file");

    world
        .scripted("owner-tool-abc", "cp tool $P/bin/")
        .write("owner-tool-abc/tool", script("built"));
    world.sh("tar -czf site/tarball owner-tool-abc");
    let tarball = format!("{}/tarball", forge.server.url);
    forge.list(&[json!({ "tag_name": "v2", "assets": [broken], "tarball_url": tarball })]);
    world.ok("update").says("its source is built");
    assert_eq!(world.run("tool"), "built");
}

#[test]
fn a_token_goes_to_the_api_and_nowhere_else() {
    let forge = Forge::new();
    let files = Server::of(forge.world.path("site"));
    let mut release = forge.release("v1.0");
    release["assets"][0]["url"] = json!(format!("{}/assets/1", forge.server.url));
    forge.list(&[release]);
    forge.server.reply(
        "/assets/1",
        302,
        &[&format!("Location: {}/v1.0/tool-linux-{ARCH}", files.url)],
        "",
    );
    forge
        .world
        .set("GITHUB_TOKEN", "s3cret")
        .ok("install github:owner/tool")
        .never_says("s3cret");
    assert_eq!(
        forge.server.sent("/assets/1", "authorization"),
        [Some("Bearer s3cret".into())]
    );
    assert_eq!(
        forge.server.sent("/assets/1", "accept"),
        [Some("application/octet-stream".into())]
    );
    assert_eq!(files.sent("tool-linux", "authorization"), [None]);
    assert!(
        snapshot(&forge.world.home())
            .values()
            .all(|text| !text.contains("s3cret"))
    );
}

#[test]
fn each_refusal_says_why() {
    let forge = Forge::new();
    forge.refuses(
        "github:owner/tool",
        "a private project needs a token in GITHUB_TOKEN",
    );
    forge.refuses("github:owner/tool --offline", "--offline");
    forge.server.reply(
        RELEASES,
        403,
        &["x-ratelimit-remaining: 0", "x-ratelimit-reset: 99999999999"],
        "{}",
    );
    forge.refuses("github:owner/tool", "rate limit");
    assert_eq!(
        forge.world.json("install github:owner/tool")["error"]["kind"],
        "rate-limit"
    );
    forge.list(&[
        json!({ "tag_name": "v1", "assets": [forge.asset("v1", "tool-windows.exe", "MZ")] }),
    ]);
    forge.refuses("github:owner/tool", "no file for this machine");
    forge.world.write(
        "home/config.toml",
        "[sources.github]\nurl = 'http://127.0.0.1:1'\n",
    );
    forge.refuses("github:owner/tool", "the connection was refused");
    forge
        .world
        .write("home/config.toml", "[sources.github]\nenabled = false\n");
    forge.refuses("github:owner/tool", "turned off");
}

#[test]
fn a_kill_or_a_full_disk_at_any_step_leaves_the_store_sound() {
    for mishap in ["kill", "full"] {
        let forge = Forge::new();
        let world = &forge.world;
        forge.list(&[forge.release("v1.0")]);
        let mut step = 1;
        while world.installed().is_empty() {
            let mut command = world.sinew_command("install github:owner/tool");
            let ran = crate::support::Ran::of(
                command
                    .env("SINEW_FAIL_AT", step.to_string())
                    .env("SINEW_FAIL_WITH", mishap),
            );
            assert!(
                ran.code != Some(1)
                    || ran.err.contains("disk is full")
                    || ran.err.contains("No space"),
                "{ran:?}"
            );
            world.assert_sound_with_no_user_files();
            step += 1;
        }
        assert!(step > 5, "only {step} steps");
        assert_eq!(world.run("tool"), "v1.0");
    }
}

#[test]
fn gitlab_and_forgejo_are_asked_in_their_own_ways() {
    let forge = Forge::new();
    let release = forge.release("v1.0");
    let file = &release["assets"][0];
    let link = json!({ "name": file["name"], "url": file["browser_download_url"] });
    let listed = json!([{ "tag_name": "v1.0", "assets": { "links": [link] } }]);
    forge.server.reply(
        "/api/v4/projects/group%2Fteam%2Ftool/releases?per_page=100",
        200,
        &[],
        listed.to_string(),
    );
    forge
        .world
        .ok("install gitlab:group/team/tool")
        .says("no checksum");
    assert_eq!(forge.world.run("tool"), "v1.0");

    forge.server.reply(
        "/api/v1/repos/owner/tool/releases?limit=50",
        200,
        &[],
        json!([forge.release("v2.0")]).to_string(),
    );
    forge.world.ok(&format!(
        "install forgejo:{}/owner/tool",
        forge.server.url.trim_start_matches("http://")
    ));
    assert_eq!(forge.world.run("tool"), "v2.0");
}

#[test]
fn a_new_source_builds_passes_its_cases_and_installs() {
    let forge = Forge::new();
    let world = &forge.world;
    world.set(
        "CARGO_TARGET_DIR",
        &format!("{}/guests", env!("CARGO_TARGET_TMPDIR")),
    );
    world.ok("plugin new source shop");
    world.ok("plugin test shop");
    world
        .sinew("plugin add shop")
        .exits(1)
        .says("downloads.example.org");
    world.ok("plugin add shop --yes");
    let name = format!("demo-1.0-linux-{ARCH}");
    let digest = forge.asset("demo", &name, script("from the shop"))["digest"]
        .as_str()
        .unwrap()
        .replace("sha256:", "");
    world.write("site/demo/releases.txt", format!("1.0 {name} {digest}\n"));
    world.write(
        "home/config.toml",
        format!("[sources.shop]\nurl = '{}'\n", forge.server.url),
    );
    world.ok("install shop:demo");
    assert_eq!(world.run("demo"), "from the shop");
}
