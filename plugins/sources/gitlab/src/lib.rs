//! The gitlab source.

use layer_common::forge;
use miniserde::Deserialize;
use sinew_sdk::source::{Answer, File, Page, Query, Release, Source};
use sinew_sdk::{Result, files};

#[derive(Deserialize)]
struct Listed {
    tag_name: String,
    upcoming_release: Option<bool>,
    assets: Option<Assets>,
}

#[derive(Default, Deserialize)]
struct Assets {
    links: Option<Vec<Link>>,
    sources: Option<Vec<Archive>>,
}

#[derive(Deserialize)]
struct Link {
    name: String,
    url: Option<String>,
    direct_asset_url: Option<String>,
}

#[derive(Deserialize)]
struct Archive {
    format: String,
    url: String,
}

/// A link's name is free text. Where it is a phrase, the file's own name says more.
fn file(link: Link) -> Option<File> {
    let url = link.direct_asset_url.or(link.url.clone())?;
    let target = link.url.as_deref().unwrap_or(&url);
    let own_name = files::name_of(target.split('?').next()?);
    let name = if link.name.contains(' ') && own_name.contains(['.', '-', '_']) {
        own_name
    } else {
        &link.name
    };
    Some(File {
        // The direct URL is a web page's, which takes no token.
        url_with_token: link.url.clone().filter(|url| url.contains("/api/v4/")),
        ..File::new(name, &url)
    })
}

pub struct GitLab;

impl Source for GitLab {
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let path = forge::path_of(&query.name, "gitlab:GROUP/PROJECT")?;
        let project = format!(
            "{}/projects/{}",
            forge::api_root(query.root(), "/api/v4"),
            path.join("%2F")
        );
        let Some(answer) = answer else {
            return Ok(Page::get(format!("{project}/releases?per_page=100")));
        };
        let release = |listed: Listed| {
            let assets = listed.assets.unwrap_or_default();
            let archive = assets
                .sources
                .into_iter()
                .flatten()
                .find(|archive| archive.format == "tar.gz");
            let source_code = archive.map(|archive| File {
                url_with_token: Some(format!(
                    "{project}/repository/archive.tar.gz?sha={}",
                    listed.tag_name.replace('+', "%2B")
                )),
                ..File::new("source.tar.gz", archive.url)
            });
            Release {
                is_pre_release: listed.upcoming_release.unwrap_or_default(),
                files: assets
                    .links
                    .into_iter()
                    .flatten()
                    .filter_map(file)
                    .collect(),
                source_code,
                ..Release::new(path[path.len() - 1], &listed.tag_name)
            }
        };
        Ok(Page::of(forge::parsed(answer)?.into_iter().map(release))
            .then_get(answer.next_page.clone()))
    }
}

sinew_sdk::export_source!(GitLab);
