use sinew_sdk::source::{Answer, File, Page, Query, Release, Source};
use sinew_sdk::Result;

pub struct Downloads;

impl Source for Downloads {
    /// The site has NAME/releases.txt, with a line for each file: its version, name and SHA-256.
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
        let folder = format!("{}/{}", query.root(), query.name);
        let Some(answer) = answer else {
            return Ok(Page::get(format!("{folder}/releases.txt")));
        };
        let mut releases: Vec<Release> = Vec::new();
        for line in answer.body.lines() {
            let [version, name, sha256] = line.split_whitespace().collect::<Vec<_>>()[..] else {
                continue;
            };
            let mut file = File::new(name, format!("{folder}/{name}"));
            file.sha256 = Some(sha256.into());
            match releases.iter_mut().find(|release| release.tag == version) {
                Some(release) => release.files.push(file),
                None => releases.push(Release::new(&query.name, version).file(file)),
            }
        }
        Ok(Page::of(releases))
    }
}

sinew_sdk::export_source!(Downloads);
