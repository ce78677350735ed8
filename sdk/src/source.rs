//! Sources: what answers `sinew install SOURCE:NAME` with releases, and with how to get one.
//!
//! ```no_run
//! use sinew_sdk::source::{Answer, File, Page, Query, Release, Source};
//! use sinew_sdk::Result;
//!
//! pub struct Downloads;
//!
//! impl Source for Downloads {
//!     fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page> {
//!         let folder = format!("{}/{}", query.root(), query.name);
//!         let Some(answer) = answer else {
//!             return Ok(Page::get(format!("{folder}/versions.txt")));
//!         };
//!         let release = |version| {
//!             let file = format!("{}-{version}-linux-{}.tar.gz", query.name, query.arch);
//!             Release::new(&query.name, version).file(File::new(&file, format!("{folder}/{file}")))
//!         };
//!         Ok(Page::of(answer.body.lines().map(release)))
//!     }
//! }
//!
//! sinew_sdk::export_source!(Downloads);
//! ```

pub use crate::bindings::source::sinew::plugin::sourcing::{
    Answer, Bound, Comparison, Contents, Environment, File, Page, Query, Release, Request,
};
use crate::layer::{BuildPlan, Context};
use crate::{Error, Result};

/// What the host asks of a source. Each question is asked of a fresh instance.
pub trait Source {
    /// Called first with no answer, and then with the answer to each page's request.
    fn releases(query: &Query, answer: Option<&Answer>) -> Result<Page>;

    /// Likewise, for the packages whose names hold the word in `query.name`.
    fn search(_query: &Query, _answer: Option<&Answer>) -> Result<Page> {
        Ok(Page::of([]))
    }

    /// The steps that get a release which has no files.
    fn plan(_query: &Query, _context: &Context) -> Result<BuildPlan> {
        Err(Error::new("the release has no files"))
    }

    /// What those steps have left. [`files`](crate::files) reads the prefix.
    fn inspect(_query: &Query) -> Result<Contents> {
        Ok(Contents::Installed)
    }
}

impl Query {
    /// The root of the API, with no slash at its end.
    pub fn root(&self) -> &str {
        self.url
            .as_deref()
            .unwrap_or_default()
            .trim_end_matches('/')
    }
}

impl Bound {
    /// As a client writes it, given its sign for "exactly" and the ending that makes a series.
    ///
    /// ```
    /// use sinew_sdk::source::{Bound, Comparison};
    /// let bound = Bound { comparison: Comparison::Series, version: "1.2".into() };
    /// assert_eq!(bound.written("==", ".*"), "==1.2.*");
    /// ```
    pub fn written(&self, exactly: &str, any_rest: &str) -> String {
        let sign = match self.comparison {
            Comparison::AtLeast => ">=",
            Comparison::AtMost => "<=",
            Comparison::Above => ">",
            Comparison::Below => "<",
            Comparison::Not => "!=",
            Comparison::Exactly => exactly,
            Comparison::Series => return format!("{exactly}{}{any_rest}", self.version),
        };
        format!("{sign}{}", self.version)
    }
}

impl Page {
    /// These releases, and no more to come.
    pub fn of(releases: impl IntoIterator<Item = Release>) -> Self {
        Self {
            releases: releases.into_iter().collect(),
            next: None,
        }
    }

    /// No releases yet: the host is to fetch this URL.
    pub fn get(url: impl Into<String>) -> Self {
        Self::of([]).then_get(Some(url.into()))
    }

    /// No releases yet: the host is to run these steps.
    pub fn run(plan: BuildPlan) -> Self {
        Self {
            releases: Vec::new(),
            next: Some(Request::Run(plan)),
        }
    }

    /// Says where more are to be had, if anywhere.
    pub fn then_get(self, url: Option<String>) -> Self {
        Self {
            next: url.map(Request::Get),
            ..self
        }
    }
}

impl Release {
    /// A release with no files yet. `tag` is its version, or holds it.
    pub fn new(name: &str, tag: &str) -> Self {
        Self {
            name: name.into(),
            tag: tag.into(),
            is_pre_release: false,
            summary: String::new(),
            size: None,
            files: Vec::new(),
            source_code: None,
        }
    }

    /// Adds a file.
    pub fn file(mut self, file: File) -> Self {
        self.files.push(file);
        self
    }
}

impl File {
    /// A file of unknown size and hash.
    pub fn new(name: &str, url: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            url: url.into(),
            url_with_token: None,
            size: None,
            sha256: None,
        }
    }
}

/// Makes a type that implements [`Source`](crate::source::Source) the component's source.
#[macro_export]
macro_rules! export_source {
    ($source:ty) => {
        #[cfg(target_family = "wasm")]
        const _: () = {
            use $crate::glue::{enter, source as world};
            use $crate::source::Source;

            struct Exports;

            impl world::Guest for Exports {
                fn releases(
                    query: world::Query,
                    answer: Option<world::Answer>,
                ) -> ::std::result::Result<world::Page, String> {
                    enter(|| <$source as Source>::releases(&query, answer.as_ref()))
                }

                fn search(
                    query: world::Query,
                    answer: Option<world::Answer>,
                ) -> ::std::result::Result<world::Page, String> {
                    enter(|| <$source as Source>::search(&query, answer.as_ref()))
                }

                fn plan(
                    query: world::Query,
                    context: world::Context,
                ) -> ::std::result::Result<world::BuildPlan, String> {
                    enter(|| <$source as Source>::plan(&query, &context))
                }

                fn inspect(query: world::Query) -> ::std::result::Result<world::Contents, String> {
                    enter(|| <$source as Source>::inspect(&query))
                }
            }

    world::export_source_world!(Exports with_types_in world);
        };
    };
}
