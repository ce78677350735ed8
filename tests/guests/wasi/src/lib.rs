//! A skeleton that imports WASI, as stock `wasm32-wasip2` builds do.
#![allow(clippy::undocumented_unsafe_blocks, reason = "generated code")]

use sinew_sdk::Result;
use sinew_sdk::skeleton::{Install, Query, Report};

wit_bindgen::generate!({ path: "wasi.wit", world: "user", generate_all });

pub fn probe(query: &Query) -> Result<Report> {
    if query.name == "sleep" {
        wasi::clocks::monotonic_clock::subscribe_duration(3_600_000_000_000).block();
    }
    let socket = wasi::sockets::tcp_create_socket::create_tcp_socket(
        wasi::sockets::network::IpAddressFamily::Ipv4,
    );
    let variables = wasi::cli::environment::get_environment();
    let folders = wasi::filesystem::preopens::get_directories();
    let evidence = format!(
        "{} variables, {} folders, socket: {}",
        variables.len(),
        folders.len(),
        socket.is_ok()
    );
    Ok(Report {
        installs: vec![Install::at("/").version("1", &evidence)],
        notes: Vec::new(),
    })
}

sinew_sdk::export_skeleton!(probe);
