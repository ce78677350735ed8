//! What a layer's steps may see and write: their environment and their confinement.

use super::Job;
use super::needs::Supplies;
use super::workshop::Workshop;
use crate::disk;
use crate::machine::confine::{Policy, Purpose};
use crate::machine::{Machine, sight};
use crate::model::text;
use crate::ops::App;
use crate::store::prefix::dependencies_folder;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Variables that every step with the network gets. Those that name certificates also make them readable.
const PROXIES: [&str; 8] =
    ["http_proxy", "https_proxy", "no_proxy", "all_proxy", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY", "ALL_PROXY"];
const CERTIFICATES: [&str; 5] =
    ["SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "GIT_SSL_CAINFO"];
/// 1980, the earliest time that a zip file can hold.
const FIXED_TIME: &str = "315532800";

impl Workshop {
    pub fn environment(&self, job: &Job, supplies: &Supplies, network: bool) -> BTreeMap<OsString, OsString> {
        let for_network = PROXIES.iter().chain(&CERTIFICATES).filter(|_| network);
        let passed =
            ["USER", "LOGNAME", "TZ", "SOURCE_DATE_EPOCH"].iter().chain(for_network).map(|name| name.to_string());
        let mut variables: BTreeMap<_, _> =
            sight::granted_variables(&passed.chain(self.grants.environment.iter().cloned()).collect::<Vec<_>>())
                .into_iter()
                .collect();
        if job.options.is_reproducible {
            variables.entry("SOURCE_DATE_EPOCH".into()).or_insert(FIXED_TIME.into());
        }
        let mut set = |name: &str, value: &Path| drop(variables.insert(name.into(), value.into()));
        self.folders().iter().for_each(|(name, folder)| set(&format!("SINEW_{name}"), folder));
        let fixed = [
            ("HOME", &self.home),
            ("TMPDIR", &self.scratch.join("tmp")),
            ("XDG_CACHE_HOME", &self.cache),
            ("GIT_CEILING_DIRECTORIES", &self.bench),
        ];
        fixed.into_iter().for_each(|(name, folder)| set(name, folder));
        set("LC_ALL", "C.UTF-8".as_ref());

        let (machine, bound) = (Machine::running(), dependencies_folder(&self.prefix));
        let in_prefixes = |parts: &[&str]| -> Vec<PathBuf> {
            supplies
                .prefixes
                .iter()
                .flat_map(|prefix| parts.iter().map(|part| disk::join(prefix, part)))
                .filter(|folder| folder.is_dir())
                .collect()
        };
        let searches = [
            ("PATH", [vec![self.scratch.join("bin"), bound.join("bin")], in_prefixes(&["bin"])].concat()),
            ("CPATH", in_prefixes(&["include"])),
            ("LIBRARY_PATH", in_prefixes(&["lib", "lib64"])),
            ("PKG_CONFIG_PATH", in_prefixes(&["lib/pkgconfig", "lib64/pkgconfig", "share/pkgconfig"])),
            ("CMAKE_PREFIX_PATH", in_prefixes(&[""])),
            ("ACLOCAL_PATH", in_prefixes(&["share/aclocal"])),
            ("LD_LIBRARY_PATH", Vec::new()),
            // The linker takes this as the run path wherever the build gives none.
            ("LD_RUN_PATH", vec![self.prefix.join("lib"), bound.join("lib")]),
        ];
        for (name, own) in searches {
            // The user's view may hold other versions than those that the build is bound to, so only its commands count.
            let inherited = if name == "PATH" { &machine } else { &self.bare_machine }.search_path(name);
            let list = own.iter().map(text::from_os).chain(inherited).collect::<Vec<_>>().join(":");
            if !list.is_empty() {
                set(name, text::to_os(&list).as_ref());
            }
        }
        variables
    }

    pub fn policy(&self, app: &App, job: &Job, supplies: &Supplies, bindings: &Path) -> Policy {
        let machine = Machine::running();
        let expand =
            |written: &[String]| written.iter().flat_map(|path| machine.look().expand_folder(path)).collect::<Vec<_>>();
        let certificates = CERTIFICATES.iter().flat_map(|name| machine.search_path(name));
        let mut readable = sight::readable_for_build(
            &machine,
            &supplies.programs,
            expand(&self.grants.read).into_iter().chain(certificates).collect(),
        );
        readable.extend(
            [app.store.prefixes(), self.home.clone(), bindings.into(), app.places.home.join("layers")]
                .into_iter()
                .chain(app.store.trees()),
        );
        let own = [&self.bench, &self.prefix, &self.cache]
            .into_iter()
            .chain(self.grants.state.then_some(&self.state))
            .cloned();
        let writable = own.chain(expand(&self.grants.write).iter().map(|path| text::to_os(path).into())).collect();
        let purpose = if job.options.no_confine { Purpose::Unconfined } else { Purpose::Build };
        let stand_ins = self.stand_ins(job, supplies);
        Policy { purpose, readable, writable, stand_ins, network: false, local_sockets: self.grants.local_sockets }
    }

    /// Semaphores and `tmpfile()` use fixed folders. The build gets its own, unless that would hide something it is told of.
    fn stand_ins(&self, job: &Job, supplies: &Supplies) -> Vec<(PathBuf, &'static str)> {
        let told = self.environment(job, supplies, true).into_values().map(text::from_os);
        let told: Vec<String> = told
            .chain(job.checkout.origin.recipe.options.iter().map(|(_, option)| option.clone()))
            .chain(std::env::home_dir().map(text::from_os))
            .collect();
        let is_named = |shared: &str| {
            told.iter().any(|value| {
                value.split([':', ' ', '=']).any(|item| item.trim_start_matches(['-', 'I', 'L']).starts_with(shared))
            })
        };
        let free = ["/dev/shm", "/tmp"].into_iter().filter(|shared| {
            !is_named(shared)
                && disk::places::resolved(shared.as_ref()) == Path::new(shared)
                && Path::new(shared).is_dir()
        });
        // Beside the bench and not in it, so that no step can swap one for a link.
        free.map(|shared| (self.bench.with_file_name(crate::model::action::file_name(shared)), shared))
            .filter(|(own, _)| disk::make_folder(own).is_ok())
            .collect()
    }
}
