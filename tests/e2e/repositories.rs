//! Repositories over HTTP, with failures injected.

use crate::support::World;
use crate::support::fixtures::script;
use crate::support::server::{Fault, Server};

fn serve(world: &World, sources: &[String]) -> Server {
    world.publish(sources);
    let server = Server::of(world.path("repo"));
    world.ok(&format!("repo add main {} --key key.pub", server.url));
    server
}

/// Lets the machine have a library, ahead of any real one.
fn put_library(world: &World, file: &str, soname: &str) {
    world
        .library(&format!("machine/lib/{file}"), soname, "")
        .set("LD_LIBRARY_PATH", &world.text("machine/lib"));
    world.sh(&format!(
        "[ {file} = {soname} ] || ln -s {file} machine/lib/{soname}"
    ));
}

#[test]
fn the_libpng_story() {
    let world = World::new();
    put_library(&world, "libpng.so.2", "libpng.so.2");
    world.write(
        "libpng3/sinew.toml",
        "[package]\nname = '@libpng.org/libpng'\nversion = '1.2.5'\ninterfaces = '3'\npayload = false",
    );
    let server = serve(
        &world,
        &[
            "./libpng3".into(),
            world.tool("viewer", "1", "requires = '@libpng.org/libpng/3'"),
            world.tool("old-viewer", "1", "requires = '@libpng.org/libpng/2'"),
        ],
    );
    world.ok("install old-viewer");
    assert_eq!(server.requests_for("libpng-"), 0);
    server.fail("libpng-", Fault::Status(503), 1);
    server.fail("libpng-", Fault::CutShort, 1);
    world.ok("install viewer");
    assert_eq!(
        (world.installed(), server.requests_for("libpng-")),
        (
            vec![
                "@libpng.org/libpng 1.2.5".into(),
                "old-viewer 1".into(),
                "viewer 1".into()
            ],
            3
        )
    );
}

#[test]
fn the_gtk_story() {
    let world = World::new();
    // The machine's real GTK, if it has one, must not answer.
    let skeleton = "name = '@gtk.org/gtk'\nrevision = 99\nsummary = 's'\n[library]\nsonames = 'libgtk-story.so.0'\nfile-version = '\\.0\\.(\\d+\\.\\d+)$'\ninterface = '{major}.{minor}'";
    world
        .write("gtk.toml", skeleton)
        .ok("plugin add gtk.toml --yes");
    put_library(&world, "libgtk-story.so.0.2.0", "libgtk-story.so.0");
    let versions = ["2.4", "3.0"]
        .map(|version| world.payload("gtk", version, &format!("interfaces = '{version}'"), &[]));
    let server = serve(
        &world,
        &[
            &versions[..],
            &[world.tool("editor", "1", "requires = '@gtk.org/gtk#2.2'")],
        ]
        .concat(),
    );
    server.fail("gtk-2.4", Fault::Stall, 1);
    world.set("SINEW_NETWORK_TIMEOUT", "2").ok("install editor");
    assert_eq!(world.installed(), ["editor 1", "gtk 2.4"]);
}

#[test]
fn the_genst_story() {
    let world = World::new();
    put_library(&world, "libxml2.so.2.9.14", "libxml2.so.2");
    world.write("bin/dialog", script("Version: 0.7"));
    let dialog = world.payload(
        "dialog",
        "0.9",
        "interfaces = '0.9'",
        &[("bin/dialog", &script("Version: 0.9"))],
    );
    let server = serve(&world, &[dialog, world.payload("libxml", "2.9", "", &[])]);
    let genst = world.payload(
        "genst",
        "1",
        "requires = ['@gnome.org/libxml/2.0', '@advancedresearch.org/dialog>=0.9,<1']",
        &[("bin/genst", "#!/bin/sh\ndialog\n")],
    );
    world.ok(&format!("pack {genst} --key key"));
    world
        .ok("show genst-1-any.package")
        .says("skeletons: @advancedresearch.org/dialog, @gnome.org/libxml");
    server.fail("dialog-", Fault::Status(404), 1);
    world
        .sinew("install genst-1-any.package")
        .exits(1)
        .says("genst 1 needs @advancedresearch.org/dialog")
        .says("what is here is release 0.7")
        .says("404");
    assert!(world.installed().is_empty());
    world.ok("install genst-1-any.package");
    assert_eq!(
        (world.run("genst"), server.requests_for("libxml-")),
        ("Version: 0.9".into(), 0)
    );
}

#[test]
fn the_zlib_story() {
    let world = World::new();
    let policies = [
        ("1.2.0.0", "1.2.0.0"),
        ("1.2.5.0", "1.2.0.0"),
        ("1.2.7.11", "1.2.0.0"),
        ("1.3.0.0", "1.3.0.0"),
    ];
    let zlibs = policies
        .map(|(version, oldest)| world.tool("zlib", version, &format!("compatible = '{oldest}'")));
    let server = serve(
        &world,
        &[
            &zlibs[..],
            &[world.tool(
                "openssl",
                "1.0.0.0",
                "requires = { fixed = 'zlib', version = '1.2.0.0' }",
            )],
        ]
        .concat(),
    );
    server.fail("zlib-1.2.7.11", Fault::Corrupt, 3);
    world
        .ok("install openssl")
        .says("passing over zlib 1.2.7.11")
        .says("checksum is wrong");
    assert_eq!(world.installed(), ["openssl 1.0.0.0", "zlib 1.2.5.0"]);
    world.ok("install openssl").says("nothing to do");
    world.sh("sinew freeze zlib; sinew update");
    assert_eq!(world.run("zlib"), "zlib 1.2.5.0");
    world.sh("sinew unfreeze zlib; sinew update");
    assert_eq!(world.installed(), ["openssl 1.0.0.0", "zlib 1.2.7.11"]);
    world.ok("remove openssl");
    assert!(world.installed().is_empty());
}

#[test]
fn an_index_that_is_forged_replayed_or_expired_is_refused() {
    let world = World::new();
    world.offer(&[world.tool("tool", "1", "")]);
    world.sh("cp -r repo old; sinew key new other --no-password");
    world
        .sinew("repo add second repo --key other.pub")
        .exits(1)
        .says("signature does not match");
    world.offer(&[world.tool("tool", "2", "")]);
    world.sh("cp old/index* repo/");
    world.sinew("repo refresh").exits(1).says("replay");
    world.sh("sed -i -E '4s/^.{56}//' repo/index.json.minisig");
    world
        .sinew("repo refresh")
        .exits(1)
        .says("signature is unreadable");
    world.ok("repo index repo --key key --valid-for 0s");
    world.sinew("repo refresh").exits(1).says("expired");
    world.ok("install tool");
    assert_eq!(
        (
            world.run("tool"),
            world.json("repo list").as_array().unwrap().len()
        ),
        ("tool 2".into(), 1)
    );
    world.ok("repo remove main");
    world
        .sinew("install tool=1")
        .exits(1)
        .says("nothing provides tool=1");
}

#[test]
fn listed_packages_come_from_elsewhere_and_a_mirror_works_offline() {
    let world = World::new();
    world.publish(&[world.tool("near", "1", "summary = 'close by'")]);
    let sum = world
        .sh(&format!(
            "sinew pack {} --key key -o elsewhere >&2; sha256sum elsewhere/*",
            world.tool("far", "1", "requires = 'near'")
        ))
        .out[..64]
        .to_owned();
    let url = format!(
        "{}/far-1-any.package",
        Server::of(world.path("elsewhere")).url
    );
    let size = world
        .path("elsewhere/far-1-any.package")
        .metadata()
        .unwrap()
        .len();
    world.write("listing", serde_json::json!({"name": "far", "version": "1", "requires": ["near"], "provides": [], "url": url, "sha256": sum, "size": size}).to_string());
    world.sh(&format!("sinew repo index repo --key key --listing listing; sinew repo add main {} --key key.pub; sinew repo mirror main copy", Server::of(world.path("repo")).url));
    world.ok("search close").says("near");
    world.ok("show far").says("far 1 (available)");
    world.sh("rm -r repo elsewhere; sinew repo remove main; sinew repo add copy copy --key key.pub; sinew install far");
    assert_eq!(world.installed(), ["far 1", "near 1"]);
    world
        .sinew("install nearr")
        .exits(1)
        .says("did you mean near");
}

#[test]
fn downloads_go_through_the_users_proxy() {
    let world = World::new();
    world.publish(&[world.tool("tool", "1", "")]);
    let origin = Server::of(world.path("empty"));
    let proxy = Server::of(world.path("repo"));
    ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY", "http_proxy"]
        .iter()
        .for_each(|variable| _ = world.set(variable, &proxy.url));
    world
        .set("NO_PROXY", "")
        .set("no_proxy", "")
        .ok(&format!("repo add main {} --key key.pub", origin.url));
    assert_eq!(
        (origin.requests_for("/"), proxy.requests_for("/index.json")),
        (0, 2)
    );
}

#[test]
#[ignore = "needs openssl"]
fn https_trusts_the_systems_certificates_and_no_others() {
    use std::io::BufRead;
    let world = World::new();
    world.publish(&[world.tool("tool", "1", "")]);
    world.sh("openssl req -x509 -newkey rsa:2048 -nodes -keyout tls.key -out tls.crt -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE");
    let program = "import http.server as h, os, ssl\ns = h.HTTPServer(('127.0.0.1', 0), h.SimpleHTTPRequestHandler)\nc = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)\n\
                   c.load_cert_chain('tls.crt', 'tls.key')\ns.socket = c.wrap_socket(s.socket, server_side=True)\nprint(s.server_port, flush=True)\ns.serve_forever()";
    let mut server = world
        .command("python3")
        .args(["-c", program])
        .stdout(std::process::Stdio::piped())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    let port = std::io::BufReader::new(server.stdout.take().unwrap())
        .lines()
        .next()
        .unwrap()
        .unwrap();
    let words = format!("repo add main https://127.0.0.1:{port}/repo --key key.pub");
    let untrusted = world.sinew(&words);
    let trusted = world
        .set("SSL_CERT_FILE", &world.text("tls.crt"))
        .sinew(&words);
    server.kill().and_then(|()| server.wait()).unwrap();
    untrusted.exits(1).says("certificate");
    trusted.ok();
}

#[test]
fn a_repository_carries_skeletons() {
    let world = World::new();
    let skeleton = |revision, soname| {
        format!(
            "name = '@example.org/frob'\nrevision = {revision}\nsummary = 's'\n[library]\nsonames = '{soname}'"
        )
    };
    world.write("repo/frob.toml", skeleton(1, "libabsent.so.1"));
    serve(&world, &[]);
    world.ok(&format!(
        "pack {} --key key",
        world.tool("tool", "1", "requires = '@example.org/frob'")
    ));
    world
        .ok("show tool-1-any.package")
        .says("skeletons: @example.org/frob");
    world
        .sinew("require @example.org/frob")
        .exits(1)
        .says("missing");
    world
        .write("repo/frob.toml", skeleton(2, "libfrob.so.1"))
        .publish(&[]);
    put_library(&world, "libfrob.so.1", "libfrob.so.1");
    world.ok("update").says("@example.org/frob to revision 2");
    world.ok("require frob");
}

#[test]
fn a_skeletons_source_is_a_question_of_trust() {
    let world = World::new();
    world.publish(&[world.tool("frob", "1", "")]);
    let url = Server::of(world.path("repo")).url;
    let key = world.read("key.pub").lines().nth(1).unwrap().to_owned();
    world.write("frob.toml", format!("name = '@example.org/frob'\nrevision = 1\nsummary = 's'\n[program]\nnames = 'frob'\n[source]\nurl = '{url}'\nkey = '{key}'"));
    world.ok("plugin add frob.toml --yes");
    world
        .sinew("require --install frob")
        .exits(1)
        .says(&key)
        .says("--yes");
    world.ok("require --install frob --yes");
    assert_eq!(world.run("frob"), "frob 1");
}
