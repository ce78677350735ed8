//! The github source.

use layer_common::forge;
use sinew_sdk::source::{Answer, Page, Query, Source};
use sinew_sdk::{Error, Result};

pub struct GitHub;

impl Source for GitHub {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let [owner, repository] = forge::path_of(&query.name, "github:OWNER/REPO")?[..] else {
            return Err(Error::new("write it as github:OWNER/REPO"));
        };
        match answer {
            Some(answer) => forge::page(repository, answer),
            None => Ok(Page::get(format!(
                "{}/repos/{owner}/{repository}/releases?per_page=100",
                query.root()
            ))),
        }
    }
}

sinew_sdk::export_source!(GitHub);
