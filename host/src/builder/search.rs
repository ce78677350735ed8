//! Where a build's tools look: the same places as the probes, and the store's packages.

use super::Job;
use super::dirs::BuildDirs;
use super::needs::{StoredPrefix, Supplies};
use crate::disk;
use crate::machine::{Machine, sight};
use crate::model::action::{self, file_name, is_under, parent};
use crate::model::environment::Variables;
use crate::model::text::{self, distinct};
use crate::store::dependencies_folder;
use std::path::Path;
use std::sync::Arc;

/// Each search path, and the folders of a prefix that belong on it.
const SEARCH_PATHS: [(&str, &[&str]); 13] = [
    ("CPATH", &["include"]),
    ("LIBRARY_PATH", &["lib", "lib64"]),
    (
        "PKG_CONFIG_PATH",
        &["lib/pkgconfig", "lib64/pkgconfig", "share/pkgconfig"],
    ),
    ("CMAKE_PREFIX_PATH", &[""]),
    ("ACLOCAL_PATH", &["share/aclocal"]),
    (
        "PERL5LIB",
        &["lib/perl5", "lib/perl5/vendor_perl", "lib/perl5/site_perl"],
    ),
    ("C_INCLUDE_PATH", &[]),
    ("CPLUS_INCLUDE_PATH", &[]),
    ("LD_LIBRARY_PATH", &[]),
    ("PKG_CONFIG_LIBDIR", &[]),
    ("PERLLIB", &[]),
    ("PYTHONPATH", &[]),
    ("GI_TYPELIB_PATH", &["lib/girepository-1.0"]),
];
const FLAGS: [&str; 6] = ["CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS"];
const LIBRARY_FOLDERS: [&str; 2] = ["lib", "lib64"];

pub struct Search {
    pub variables: Variables,
    /// What must be readable for the user's own folders among those to be of use.
    pub readable: Vec<String>,
    /// The user's folders in which the linker may have found a library, the likeliest first.
    pub library_folders: Vec<String>,
    /// CMake also looks beside each folder of PATH.
    pub beside_commands: Vec<String>,
}

/// `/p` for `/p/lib/x86_64-linux-gnu/pkgconfig`.
fn prefix_around(folder: &str) -> Option<&str> {
    let mut upwards = std::iter::successors(Some(folder), |folder| Some(parent(folder))).take(3);
    upwards
        .find(|folder| ["lib", "lib64", "include", "share"].contains(&file_name(folder)))
        .map(parent)
}

fn under<'p>(prefixes: &'p [String], parts: &'p [&str]) -> impl Iterator<Item = String> + 'p {
    let folders = prefixes.iter().flat_map(|prefix| {
        parts
            .iter()
            .map(move |part| action::tidy_path(&format!("{prefix}/{part}")))
    });
    folders.filter(|folder| Path::new(&text::to_os(folder)).is_dir())
}

fn in_store(supplies: &Supplies, is_declared: bool, parts: &[&str]) -> Vec<String> {
    let mut folders = Vec::new();
    for StoredPrefix {
        path,
        private,
        whole,
        ..
    } in supplies
        .prefixes
        .iter()
        .filter(|prefix| prefix.is_declared == is_declared)
    {
        // The commands of what a library needs would hide the machine's.
        let path = whole.as_ref().filter(|_| parts != ["bin"]).unwrap_or(path);
        let is_public = |part: &str| private.iter().all(|folder| !is_under(part, folder));
        // Most packages are only commands, and have nothing for CMake.
        let has_files = is_declared
            || ["lib", "lib64", "include", "share/cmake"]
                .iter()
                .any(|part| is_public(part) && path.join(part).is_dir());
        let own = parts
            .iter()
            .filter(|part| has_files || !part.is_empty())
            .filter(|part| is_public(part));
        folders.extend(
            own.map(|part| disk::join(path, part))
                .filter(|folder| folder.is_dir())
                .map(text::from_os),
        );
    }
    folders
}

/// The folders of the modules that were fetched for the build.
fn python_modules(machine: &Arc<Machine>, supplies: &Supplies) -> Vec<String> {
    let environments = supplies
        .prefixes
        .iter()
        .filter_map(|prefix| prefix.whole.as_ref());
    let sites = environments.filter_map(|folder| {
        machine
            .look()
            .expand(&text::from_os(folder), "lib/python3.*/site-packages")
            .into_iter()
            .next()
    });
    sites.collect()
}

/// The paths in flags and options that the user wrote, as in `-I/p/include` or `--with-x=/p`.
fn paths_in(text: &str) -> impl Iterator<Item = String> {
    let words = text
        .split([' ', '=', ';', ':', ','])
        .map(|word| word.trim_start_matches(['-', 'I', 'L']));
    words
        .filter(|word| word.starts_with('/'))
        .map(action::tidy_path)
}

/// The folders that the user's own pkg-config files send the compiler to.
fn named_by_pkg_config(machine: &Arc<Machine>) -> Vec<String> {
    let look = machine.look();
    let folders = ["PKG_CONFIG_PATH", "PKG_CONFIG_LIBDIR"]
        .into_iter()
        .flat_map(|name| machine.search_path(name));
    let files = folders
        .filter(|folder| !folder.starts_with("/usr/"))
        .flat_map(|folder| look.expand(&folder, "*.pc"));
    let named = files
        .filter_map(|file| look.pkg_config_at(&file))
        .flat_map(|file| [file.library_folders, file.include_folders].concat());
    distinct(named.filter(|folder| prefix_around(folder).is_some()))
}

impl Search {
    pub fn new(job: &Job, dirs: &BuildDirs, supplies: &Supplies) -> Self {
        // The view may hold other versions than those that the build is bound to, so only its
        // commands count.
        let machine = &job.bare_machine;
        let environment = machine.environment;
        let with_view = Machine::running(environment);
        let bound = dependencies_folder(&dirs.prefix);

        // A probe takes the headers beside a library that the loader finds.
        let loaded = machine.search_path("LD_LIBRARY_PATH");
        let implied = loaded
            .iter()
            .filter_map(|folder| prefix_around(folder))
            .filter(|prefix| !["", "/usr", "/usr/local"].contains(prefix));
        let implied = distinct(implied.map(str::to_owned));

        let own_commands = [dirs.scratch.join("bin"), bound.join("bin")]
            .map(text::from_os)
            .to_vec();
        let mut paths = vec![
            (
                "PATH",
                [
                    own_commands,
                    in_store(supplies, true, &["bin"]),
                    with_view.search_path("PATH"),
                ]
                .concat(),
            ),
            // The linker takes this as the run path wherever the build gives none.
            (
                "LD_RUN_PATH",
                [dirs.prefix.join("lib"), bound.join("lib")]
                    .map(text::from_os)
                    .to_vec(),
            ),
        ];
        let mut searched = Vec::new();
        for (name, parts) in SEARCH_PATHS {
            let users: Vec<String> = machine
                .search_path(name)
                .into_iter()
                .chain(under(&implied, parts))
                .collect();
            searched.extend(users.clone());
            let last = match name {
                "PKG_CONFIG_PATH" if supplies.has_foreign_pkg_config => {
                    machine.look().usual_pkg_config_folders()
                }
                "PYTHONPATH" => python_modules(machine, supplies),
                _ => Vec::new(),
            };
            paths.push((
                name,
                [
                    in_store(supplies, true, parts),
                    users,
                    in_store(supplies, false, parts),
                    last,
                ]
                .concat(),
            ));
        }
        let mut variables: Variables = paths
            .into_iter()
            .filter(|(_, folders)| !folders.is_empty())
            .map(|(name, folders)| (name.into(), text::to_os(&distinct(folders).join(":"))))
            .collect();

        // A project's own options could name anything, so only the user's count.
        let options = job
            .checkout
            .origin
            .recipe
            .options
            .iter()
            .map(|(_, option)| option.clone());
        let flags = FLAGS
            .iter()
            .filter_map(|name| environment.text(name))
            .chain(options);
        let named: Vec<String> = flags
            .flat_map(|text| paths_in(&text).collect::<Vec<_>>())
            .chain(named_by_pkg_config(machine))
            .collect();
        let roots = environment
            .granted(&dirs.grants.environment)
            .into_iter()
            .filter(|(name, _)| text::from_os(name).ends_with("_ROOT"));
        let mut prefixes: Vec<String> = machine.search_path("CMAKE_PREFIX_PATH");
        prefixes.extend(
            roots
                .map(|(_, root)| text::from_os(root))
                .filter(|root| root.starts_with('/')),
        );
        prefixes.extend(
            named
                .iter()
                .chain(&searched)
                .map(|folder| prefix_around(folder).unwrap_or(folder).to_owned()),
        );
        let prefixes = distinct(prefixes);

        let mut readable = sight::behind_commands(&with_view);
        readable.extend(
            prefixes
                .iter()
                .flat_map(|prefix| sight::software_folders(environment, prefix)),
        );
        readable.extend(
            named
                .iter()
                .chain(&searched)
                .filter(|folder| !folder.ends_with("/.local"))
                .cloned(),
        );
        // Python finds the user's own modules through the home folder, and the build has another.
        let user_base = environment
            .path("PYTHONUSERBASE")
            .or_else(|| Some(environment.home_folder.as_ref()?.join(".local")));
        if let Some(base) = user_base.map(text::from_os) {
            let sites = machine.look().expand(&base, "lib/python*/site-packages");
            variables.extend(
                sites
                    .first()
                    .map(|_| ("PYTHONUSERBASE".into(), text::to_os(&base))),
            );
            readable.extend(sites);
        }

        let linked = named
            .iter()
            .cloned()
            .chain(machine.search_path("LIBRARY_PATH"));
        let beside: Vec<String> = machine
            .search_path("PATH")
            .iter()
            .map(|folder| parent(folder).to_owned())
            .collect();
        Self {
            variables,
            readable: distinct(readable),
            library_folders: distinct(
                linked
                    .chain(under(&prefixes, &LIBRARY_FOLDERS))
                    .chain(loaded),
            ),
            beside_commands: under(&beside, &LIBRARY_FOLDERS).collect(),
        }
    }
}
