//! Which of a source's releases is meant.

use crate::model::order::Order;
use crate::model::requirement::Operator;
use crate::model::sourcing::{Published, SourceRequest};
use crate::model::title::version_in;
use crate::model::version::{self, Version};
use crate::model::{action, text};

/// Words before a tag's version that name no product.
const NO_PRODUCT: [&str; 7] = ["v", "r", "release", "releases", "rel", "version", "stable"];

pub enum Chosen<'a> {
    This(&'a Published),
    /// Unless a later page has one.
    Nothing,
    /// The releases are of several products, and none is named after the project.
    Ambiguous(Vec<String>),
}

pub struct Tag {
    pub product: String,
    pub version: Version,
}

/// `None` for a tag with no version, such as `nightly`.
pub fn read_tag(tag: &str) -> Option<Tag> {
    // conda and pip may put an epoch first.
    let tag = tag.rsplit('!').next().unwrap_or(tag);
    let version = version_in(tag)?;
    let first_number = version::numbers(&version).next()?;
    let is_start = |&at: &usize| {
        tag[at..]
            .replace(['_', '-'], ".")
            .starts_with(&version.replace(['_', '-'], "."))
    };
    let start = tag
        .match_indices(first_number)
        .map(|(at, _)| at)
        .find(is_start)
        .unwrap_or_default();
    let before = tag[..start].to_ascii_lowercase();
    let separators = ['-', '_', '/', '@', '.', ' '];
    let mut product = before.trim_end_matches(separators);
    while let Some(word) = product
        .rsplit(separators)
        .next()
        .filter(|word| NO_PRODUCT.contains(word))
    {
        product = product[..product.len() - word.len()].trim_end_matches(separators);
    }
    Some(Tag {
        product: action::file_name(product).into(),
        version,
    })
}

pub fn fits(request: &SourceRequest, version: &str, is_pre_release: bool) -> bool {
    let is_named = request
        .bounds
        .iter()
        .any(|bound| bound.operator == Operator::Exactly && *bound.version == *version);
    let is_within = request
        .loose_bounds()
        .iter()
        .all(|bound| bound.admits(version, "", Order::Usual));
    is_within && (is_named || !is_pre_release || request.allows_pre_releases())
}

fn best<'a>(request: &SourceRequest, releases: impl Iterator<Item = &'a Published>) -> Chosen<'a> {
    let is_exact = |release: &Published| {
        request
            .bounds
            .iter()
            .any(|bound| bound.operator == Operator::Exactly && bound.version == release.version)
    };
    let fitting =
        releases.filter(|release| fits(request, &release.version, release.is_pre_release));
    fitting
        .max_by_key(|release| (is_exact(release), &release.version))
        .map_or(Chosen::Nothing, Chosen::This)
}

/// `is_whole` says whether these are all the releases.
pub fn choose<'a>(
    request: &SourceRequest,
    releases: &'a [Published],
    is_whole: bool,
) -> Chosen<'a> {
    let is_own = |release: &&Published| match &request.product {
        Some(product) => release
            .product
            .eq_ignore_ascii_case(action::file_name(product)),
        None => release.product.is_empty() || release.product.eq_ignore_ascii_case(&release.name),
    };
    if request.product.is_some() || !is_whole || releases.iter().any(|release| is_own(&release)) {
        return best(request, releases.iter().filter(is_own));
    }
    // A library's releases have no files.
    let has_files = releases.iter().any(|release| !release.files.is_empty());
    let programs = releases
        .iter()
        .filter(|release| !has_files || !release.files.is_empty());
    let mut products = text::distinct(programs.map(|release| release.product.clone()));
    let is_command = |product: &String| {
        releases.first().is_some_and(|any| {
            *product == "cli" || product.eq_ignore_ascii_case(&format!("{}-cli", any.name))
        })
    };
    if products.iter().any(is_command) {
        products.retain(is_command);
    }
    match &products[..] {
        [] => Chosen::Nothing,
        [only] => best(
            request,
            releases.iter().filter(|release| release.product == *only),
        ),
        _ => Chosen::Ambiguous(products),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_tag_gives_its_product_and_version() {
        let cases = [
            ("v1.2.3", " 1.2.3"),
            ("jq-1.7.1", "jq 1.7.1"),
            ("kustomize/v5.4.1", "kustomize 5.4.1"),
            ("@scope/tool@2.0.0-rc.1", "tool 2.0.0-rc.1"),
            ("release-v2.1", " 2.1"),
            ("pcre2-10.42", "pcre2 10.42"),
            ("curl-8_5_0", "curl 8.5.0"),
            ("go1.22.0", "go 1.22.0"),
            ("2024-01-15", " 2024.01.15"),
            ("2.3.2-0", " 2.3.2-0"),
        ];
        for (tag, expected) in cases {
            let read = super::read_tag(tag).unwrap();
            assert_eq!(format!("{} {}", read.product, read.version), expected);
        }
        assert!(super::read_tag("nightly").is_none());
    }
}
