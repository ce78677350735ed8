//! The forgejo source.

use layer_common::forge;
use sinew_sdk::Result;
use sinew_sdk::source::{Answer, Page, Query, Source};

pub struct Forgejo;

impl Source for Forgejo {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let mut server = forge::path_of(&query.name, "forgejo:HOST/OWNER/REPO")?;
        let path = server.split_off(server.len() - 2);
        if let Some(answer) = answer {
            return forge::page(path[1], answer);
        }
        // Nothing can listen in on this machine's own address, and no certificate is issued for it.
        let is_local =
            ["localhost", "127.0.0.1"].contains(&server[0].split(':').next().unwrap_or_default());
        let named = format!(
            "{}://{}",
            if is_local { "http" } else { "https" },
            server.join("/")
        );
        let root = forge::api_root(
            if query.url.is_some() {
                query.root()
            } else {
                &named
            },
            "/api/v1",
        );
        Ok(Page::get(format!(
            "{root}/repos/{}/releases?limit=50",
            path.join("/")
        )))
    }
}

sinew_sdk::export_source!(Forgejo);
