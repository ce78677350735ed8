//! Releases as GitHub lists them, and Forgejo after it.

use miniserde::{Deserialize, json};
use sinew_sdk::source::{Answer, File, Page, Release};
use sinew_sdk::{Error, Result};

#[derive(Deserialize)]
struct Listed {
    tag_name: String,
    draft: Option<bool>,
    prerelease: Option<bool>,
    tarball_url: Option<String>,
    assets: Option<Vec<Asset>>,
}

#[derive(Deserialize)]
struct Asset {
    name: String,
    browser_download_url: String,
    /// GitHub serves a private repository's files only here.
    url: Option<String>,
    size: Option<u64>,
    digest: Option<String>,
    state: Option<String>,
}

/// The parts of a repository's path, of which there must be at least as many as `form` has.
pub fn path_of<'n>(name: &'n str, form: &str) -> Result<Vec<&'n str>> {
    let parts: Vec<&str> = name
        .trim_end_matches('/')
        .trim_end_matches(".git")
        .split('/')
        .collect();
    if parts.len() < form.split('/').count() || parts.contains(&"") {
        return Err(Error::new(format!("write it as {form}")));
    }
    Ok(parts)
}

/// The root of an API, whether or not the user's URL has its path.
pub fn api_root(root: &str, path: &str) -> String {
    format!("{}{path}", root.trim_end_matches(path))
}

pub fn parsed<T: Deserialize>(answer: &Answer) -> Result<Vec<T>> {
    json::from_str(&answer.body)
        .map_err(|_| Error::new("the server's answer is not a list of releases"))
}

fn file(asset: Asset) -> File {
    File {
        name: asset.name,
        url: asset.browser_download_url,
        url_with_token: asset.url,
        size: asset.size,
        sha256: asset
            .digest
            .and_then(|digest| Some(digest.strip_prefix("sha256:")?.into())),
    }
}

pub fn page(repository: &str, answer: &Answer) -> Result<Page> {
    let is_whole = |asset: &Asset| asset.state.as_ref().is_none_or(|state| state == "uploaded");
    let release = |listed: Listed| Release {
        is_pre_release: listed.prerelease.unwrap_or_default(),
        files: listed
            .assets
            .into_iter()
            .flatten()
            .filter(is_whole)
            .map(file)
            .collect(),
        source_code: listed
            .tarball_url
            .map(|url| File::new("source.tar.gz", url)),
        ..Release::new(repository, &listed.tag_name)
    };
    let published = parsed::<Listed>(answer)?
        .into_iter()
        .filter(|listed| listed.draft != Some(true));
    Ok(Page::of(published.map(release)).then_get(answer.next_page.clone()))
}
