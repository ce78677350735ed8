//! What a layer's steps may see and write: their environment and their confinement.

use super::Job;
use super::dirs::BuildDirs;
use super::needs::Supplies;
use super::search::Search;
use crate::decide::denial::{self, Given, Reach};
use crate::disk::{self, places::resolved};
use crate::machine::{Machine, sight};
use crate::model::environment::{Environment, Variables};
use crate::model::failure::{Denial, DenialKind};
use crate::model::{action, secret, text};
use crate::sandbox::kernel;
use crate::sandbox::policy::{Policy, Purpose, StandIn};
use std::path::Path;

/// Variables that every step with the network gets. Those that name certificates also make them
/// readable.
const PROXIES: [&str; 8] = [
    "http_proxy",
    "https_proxy",
    "no_proxy",
    "all_proxy",
    "HTTP_PROXY",
    "HTTPS_PROXY",
    "NO_PROXY",
    "ALL_PROXY",
];
const CERTIFICATES: [&str; 5] = [
    "SSL_CERT_FILE",
    "SSL_CERT_DIR",
    "CURL_CA_BUNDLE",
    "REQUESTS_CA_BUNDLE",
    "GIT_SSL_CAINFO",
];
const BUNDLES: [&str; 4] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
];
/// Whatever the user's own is, so that a private file is one that the build meant to be.
const BUILD_UMASK: u32 = 0o022;
/// 1980, the earliest time that a zip file can hold.
const FIXED_TIME: &str = "315532800";

const LONGEST_SCRATCH: usize = 56;

pub struct Exposure<'a> {
    pub job: &'a Job<'a>,
    pub dirs: &'a BuildDirs,
    pub supplies: &'a Supplies,
    pub search: &'a Search,
}

impl Exposure<'_> {
    pub fn users_environment(&self) -> &'static Environment {
        self.job.bare_machine.environment
    }

    /// A socket's path holds only 107 bytes, and programs make theirs in this folder.
    pub fn short_temporary_folder(&self) -> Option<&'static str> {
        let is_long = self.dirs.scratch.as_os_str().len() > LONGEST_SCRATCH;
        let can_be_shorter = is_long && !self.job.options.no_confine && *kernel::HAS_NAMESPACE;
        can_be_shorter
            .then(|| Some(self.stand_ins().pop()?.shared))
            .flatten()
    }

    pub fn variables(&self, network: bool) -> Variables {
        let dirs = self.dirs;
        let mut variables = self.passed_variables(network);
        if self.job.options.is_reproducible {
            variables
                .entry("SOURCE_DATE_EPOCH".into())
                .or_insert(FIXED_TIME.into());
        }
        let folders = [
            ("SINEW_PREFIX", &dirs.prefix),
            ("SINEW_SOURCE", &dirs.source),
            ("SINEW_STAGE", &dirs.stage),
            ("SINEW_SCRATCH", &dirs.scratch),
            ("SINEW_CACHE", &dirs.cache),
            ("SINEW_STATE", &dirs.state),
            ("SINEW_REPORT", &dirs.report),
            ("HOME", &dirs.home),
            ("TMPDIR", &dirs.scratch.join("tmp")),
            ("XDG_CACHE_HOME", &dirs.cache),
            ("GIT_CEILING_DIRECTORIES", &dirs.work),
        ];
        variables.extend(folders.map(|(name, folder)| (name.into(), folder.into())));
        variables.insert("LC_ALL".into(), "C.UTF-8".into());
        // A fetched client has certificates of its own, which lack any that were added to this machine.
        if let Some(bundle) = BUNDLES
            .iter()
            .find(|bundle| network && Path::new(bundle).is_file())
        {
            variables
                .entry("SSL_CERT_FILE".into())
                .or_insert(bundle.into());
        }
        variables.extend(self.search.variables.clone());
        variables
    }

    /// Those of the user's own that a step gets.
    fn passed_variables(&self, network: bool) -> Variables {
        let mut names = vec!["USER", "LOGNAME", "TZ", "SOURCE_DATE_EPOCH"];
        let allowed = &self.job.options.allowed;
        if network || allowed.network {
            names.extend(PROXIES.into_iter().chain(CERTIFICATES));
        }
        let mut variables = self
            .users_environment()
            .those_where(|name| names.contains(&name));
        variables.extend(
            self.users_environment()
                .granted(&self.dirs.grants.environment),
        );
        if !network {
            // Logins serve only to fetch, and what runs without the network is the project's own
            // code.
            variables.retain(|name, _| !secret::is_secret_name(&text::from_os(name)));
            for value in variables.values_mut() {
                *value = text::to_os(&secret::hide(&text::from_os(&value)));
            }
            variables.extend(self.users_environment().granted(&allowed.variables));
        }
        variables
    }

    pub fn policy(&self, network: bool) -> Policy {
        let Self {
            job,
            dirs,
            supplies,
            search,
        } = self;
        let machine = Machine::running(self.users_environment());
        let expand = |written: &[String]| -> Vec<String> {
            written
                .iter()
                .flat_map(|path| machine.look().expand_folder(path))
                .collect()
        };
        let mut declared = expand(&dirs.grants.read);
        declared.extend(
            CERTIFICATES
                .iter()
                .flat_map(|name| machine.search_path(name)),
        );
        declared.extend(search.readable.iter().cloned());
        let mut hidden = job.checkout.hidden(&job.places);
        hidden.extend(job.options.secrets.iter().cloned());
        for login in expand(&dirs.grants.credentials) {
            if network {
                declared.push(login);
            } else if Path::new(&text::to_os(&login)).exists() {
                hidden.push(resolved(text::to_os(&login).as_ref()));
            }
        }
        let mut readable =
            sight::readable_for_build(&machine, &supplies.programs, declared, &hidden);
        readable.extend([dirs.home.clone(), job.places.home.join("layers")]);
        readable.extend(supplies.readable.iter().cloned());
        let mut writable = vec![dirs.work.clone(), dirs.prefix.clone(), dirs.cache.clone()];
        if dirs.grants.has_state() {
            writable.push(dirs.state.clone());
        }
        writable.extend(
            expand(&dirs.grants.write)
                .iter()
                .map(|path| text::to_os(path).into()),
        );
        Policy {
            purpose: if job.options.no_confine {
                Purpose::Unconfined
            } else {
                Purpose::Build
            },
            readable,
            writable,
            stand_ins: self.stand_ins(),
            network: (network || job.options.allowed.network) && !job.options.is_offline,
            local_sockets: dirs.grants.local_sockets,
            umask: Some(BUILD_UMASK),
        }
    }

    /// What a step's last lines show that it was denied.
    pub fn denial_in(&self, lines: &[String], network: bool) -> Option<Denial> {
        let policy = self.policy(network);
        let passed = self.variables(network);
        let withheld = self
            .users_environment()
            .those_where(|name| !passed.contains_key(std::ffi::OsStr::new(name)));
        let withheld: Vec<String> = withheld.into_keys().map(text::from_os).collect();
        let is_confined = !self.job.options.no_confine;
        let reach = |path: &str| {
            let path = resolved(Path::new(&text::to_os(path)));
            let is_in = |folders: &[std::path::PathBuf]| {
                folders.iter().any(|folder| path.starts_with(folder))
            };
            if !is_confined || is_in(&policy.writable) {
                Reach::Own
            } else if path.exists() && !is_in(&policy.readable) {
                Reach::Hidden
            } else {
                Reach::ReadOnly
            }
        };
        let given = Given {
            has_network: policy.network || !is_confined,
            withheld: &withheld,
            reach: &reach,
        };
        let mut denial = denial::find(lines, &given)?;
        if self.job.options.is_offline && matches!(denial.kind, DenialKind::Network) {
            denial.kind = DenialKind::Offline;
        }
        if let DenialKind::Write(place) = &mut denial.kind {
            let folder = |path: &String| {
                Path::new(&text::to_os(path))
                    .ancestors()
                    .find(|path| path.is_dir())
                    .map(text::from_os)
            };
            *place = place.as_ref().and_then(folder);
        }
        (is_confined || matches!(denial.kind, DenialKind::Variable(_))).then_some(denial)
    }

    /// Semaphores and `tmpfile()` use fixed folders. The build gets its own, unless that would hide
    /// something it is told of.
    fn stand_ins(&self) -> Vec<StandIn> {
        let mut told: Vec<String> = self
            .variables(true)
            .into_values()
            .map(text::from_os)
            .collect();
        told.extend(
            self.job
                .checkout
                .origin
                .recipe
                .options
                .iter()
                .map(|(_, option)| option.clone()),
        );
        told.extend(
            self.users_environment()
                .home_folder
                .iter()
                .map(text::from_os),
        );
        let items: Vec<&str> = told
            .iter()
            .flat_map(|value| value.split([':', ' ', '=']))
            .map(|item| item.trim_start_matches(['-', 'I', 'L']))
            .collect();
        let mut stand_ins = Vec::new();
        for shared in ["/dev/shm", "/tmp"] {
            let is_named = items.iter().any(|item| item.starts_with(shared));
            let is_real =
                resolved(shared.as_ref()) == Path::new(shared) && Path::new(shared).is_dir();
            // Beside the work folder and not in it, so that no step can swap one for a link.
            let own = self.dirs.work.with_file_name(action::file_name(shared));
            if is_real && !is_named && disk::make_folder(&own).is_ok() {
                stand_ins.push(StandIn { own, shared });
            }
        }
        stand_ins
    }
}
