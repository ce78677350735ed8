//! The folders in which one layer builds, and what its steps may see and write.

use super::Job;
use super::needs::Supplies;
use crate::disk;
use crate::machine::confine::{Policy, Purpose};
use crate::machine::{Machine, sight};
use crate::model::error::bad_input;
use crate::model::plugin::Grants;
use crate::model::text;
use crate::ops::App;
use crate::plugin::Plugin;
use crate::plugin::layer::{BuildPlan, Context};
use crate::store::prefix::dependencies_folder;
use anyhow::Result;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::Read;
use std::path::{Path, PathBuf};

/// Variables that every step with the network gets. Those that name certificates also make them readable.
const PROXIES: [&str; 8] =
    ["http_proxy", "https_proxy", "no_proxy", "all_proxy", "HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY", "ALL_PROXY"];
const CERTIFICATES: [&str; 5] =
    ["SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "GIT_SSL_CAINFO"];
/// 1980, the earliest time that a zip file can hold.
const FIXED_TIME: &str = "315532800";

pub struct Workshop {
    pub layer: String,
    pub grants: Grants,
    pub prefix: PathBuf,
    pub source: PathBuf,
    pub stage: PathBuf,
    pub scratch: PathBuf,
    /// Stands in for the user's home. It is read-only, so that a write to it is refused and not quietly lost.
    pub home: PathBuf,
    /// Where the installed files are gathered afterwards.
    pub result: PathBuf,
    /// Holds the source, stage and scratch folders, so that files can be moved between them.
    bench: PathBuf,
    cache: PathBuf,
    state: PathBuf,
}

impl Workshop {
    pub fn new(app: &App, job: &Job, layer: &Plugin) -> Result<Self> {
        let (name, grants) = (layer.manifest.name.to_string(), layer.manifest.all_grants());
        let top = job.work.join(&name);
        let bench = top.join("bench");
        let shared_cache = app.places.cache.join("tools").join(&name);
        let is_writable = |folder: &Path| {
            disk::make_folder(folder).is_ok() && rustix::fs::access(folder, rustix::fs::Access::WRITE_OK).is_ok()
        };
        let workshop = Self {
            prefix: job.prefix.into(),
            source: bench.join("source"),
            stage: bench.join("stage"),
            scratch: bench.join("scratch"),
            home: top.join("home"),
            result: top.join("result"),
            cache: if is_writable(&shared_cache) { shared_cache } else { bench.join("cache") },
            state: app.places.home.join("layers").join(&name),
            layer: name,
            grants,
            bench,
        };
        let folders = [
            &workshop.prefix,
            &workshop.stage,
            &workshop.scratch.join("bin"),
            &workshop.scratch.join("tmp"),
            &workshop.home,
            &workshop.cache,
        ];
        folders
            .into_iter()
            .chain(workshop.grants.state.then_some(&workshop.state))
            .try_for_each(|folder| disk::make_folder(folder))?;
        for inside in
            workshop.grants.read.iter().chain(workshop.grants.write.iter()).filter_map(|path| path.strip_prefix("~/"))
        {
            let real = std::env::home_dir().map(|home| home.join(inside)).filter(|real| real.exists());
            if let (Some(real), Ok(link)) = (real, disk::place_within(&workshop.home, inside)) {
                let _ = disk::link(real, &link);
            }
        }
        Ok(workshop)
    }

    fn folders(&self) -> [(&'static str, PathBuf); 7] {
        let Self { prefix, source, stage, scratch, cache, state, .. } = self;
        let named = [
            ("PREFIX", prefix),
            ("SOURCE", source),
            ("STAGE", stage),
            ("SCRATCH", scratch),
            ("CACHE", cache),
            ("STATE", state),
            ("REPORT", &self.bench.join("report")),
        ];
        named.map(|(name, folder)| (name, folder.clone()))
    }

    pub fn context(&self, job: &Job, options: Vec<String>) -> Context {
        let [prefix, source, stage, scratch, cache, state, report] =
            self.folders().map(|(_, folder)| text::from_os(folder));
        let jobs = job
            .options
            .jobs
            .unwrap_or_else(|| std::thread::available_parallelism().map_or(1, |count| count.get() as u32));
        Context {
            prefix,
            source,
            stage,
            scratch,
            cache,
            state,
            report,
            jobs,
            options,
            system_root: job.options.system_root.as_ref().map(text::from_os),
        }
    }

    pub fn check_paths(&self, plan: &BuildPlan) -> Result<()> {
        let is_awkward = |c: char| {
            c == ':'
                || c.is_control()
                || (plan.plain_paths && c.is_ascii() && !c.is_alphanumeric() && !"/._-+@~".contains(c))
        };
        let (prefix, layer) = (text::from_os(&self.prefix), &self.layer);
        match prefix.chars().find(|&c| is_awkward(c)) {
            Some(c) => Err(bad_input!(
                "the tools of the {layer} layer split paths at spaces, quotes and the like, and the prefix {prefix} holds {c:?}\n  use a SINEW_HOME with a plainer path"
            )),
            None => Ok(()),
        }
    }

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
            let inherited = if name == "PATH" {
                machine.search_path(name)
            } else {
                Machine::without(self.state.ancestors().nth(2).unwrap_or(&self.state)).search_path(name)
            };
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

    /// The `KEY=VALUE` lines that the steps reported.
    pub fn read_report(&self) -> Vec<(String, String)> {
        let (file, mut report) = (self.bench.join("report"), String::new());
        let _ = (!file.is_symlink())
            .then(|| disk::open_regular(&file).and_then(|file| file.take(1 << 20).read_to_string(&mut report)));
        let lines =
            report.lines().filter_map(|line| line.split_once('=')).filter(|(_, value)| !value.trim().is_empty());
        lines.map(|(key, value)| (key.into(), value.trim().into())).collect()
    }
}
