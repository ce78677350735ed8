//! What micromamba is asked for.

use layer_common::client;
use sinew_sdk::source::Query;
use sinew_sdk::{Error, Result};

const CHANNEL: &str = "conda-forge";
/// GCC 14 refuses much old C, and 15 takes all C for C23.
const TOLERANT_GCC: &str = "<14";

pub struct Wanted<'q> {
    /// What the package is called in the store.
    pub name: &'q str,
    /// The packages whose files are its own. The first gives its version.
    pub own: Vec<&'q str>,
    /// micromamba's arguments for the channels and the packages.
    pub arguments: Vec<String>,
    pub is_toolchain: bool,
}

pub fn channels(named: Option<&str>) -> Vec<String> {
    let channels = named
        .into_iter()
        .chain([CHANNEL])
        .flat_map(|channel| ["--channel", channel]);
    channels
        .chain(["--override-channels"])
        .map(str::to_owned)
        .collect()
}

impl<'q> Wanted<'q> {
    pub fn of(query: &'q Query) -> Result<Self> {
        if query.is_musl {
            return Err(Error::new(
                "conda-forge's programs need glibc, and this machine has musl",
            ));
        }
        let (channel, name) = query
            .name
            .split_once("::")
            .map_or((None, &*query.name), |(channel, name)| {
                (Some(channel), name)
            });
        channel
            .into_iter()
            .chain([name])
            .try_for_each(|word| client::check_name(word, "+"))?;
        // Objects from two compilers may not link, so every build gets one set for all languages.
        let (name, own) = match (name, query.is_for_build) {
            ("c-compiler" | "cxx-compiler", _) | ("gcc" | "gxx", true) => {
                ("c-compiler", vec!["gcc", "gxx", "binutils"])
            }
            ("fortran-compiler", _) | ("gfortran", true) => (
                "fortran-compiler",
                vec!["gcc", "gxx", "gfortran", "binutils"],
            ),
            ("python", _) => (name, vec![name, "pip"]),
            _ => (name, vec![name]),
        };
        let is_toolchain = own.len() > 1 && own[0] == "gcc";
        let mut bounds = client::bounds(query, "==", ".*", ",");
        if bounds.is_empty() && is_toolchain {
            bounds = TOLERANT_GCC.into();
        }
        let mut arguments = channels(channel);
        arguments.push(format!("{}{bounds}", own[0]));
        arguments.extend(own[1..].iter().map(|&other| other.into()));
        Ok(Self {
            name,
            own,
            arguments,
            is_toolchain,
        })
    }
}
