//! Compiling components, once, and calling them.

use super::bindings::{layer, skeleton, source};
use super::guest::Guest;
pub use super::guest::Tracer;
use super::limits::{TICK, within_limits};
use super::{Plugin, PluginKind, component};
use crate::disk::{self, places::Places};
use crate::machine::locked;
use anyhow::{Result, anyhow};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use wasmtime::component::{Component, HasSelf, InstancePre, Linker};
use wasmtime::{Config, Engine, OptLevel, Store};

const USUAL_MEMORY: u64 = 16 << 20;

type Linked = Result<InstancePre<Guest>, String>;

pub struct Runtime {
    compiled: PathBuf,
    compiled_for_all_users: PathBuf,
    pub tracer: Option<Tracer>,
    engine: OnceLock<Result<Engine, String>>,
    linked: Mutex<HashMap<String, Arc<OnceLock<Linked>>>>,
}

fn engine_with(opt_level: OptLevel) -> wasmtime::Result<Engine> {
    let mut config = Config::new();
    config
        .epoch_interruption(true)
        .wasm_backtrace_max_frames(None)
        .native_unwind_info(false)
        .generate_address_map(false);
    config.cranelift_opt_level(opt_level);
    // The usual reservation of 4 GiB an instance would fail under `ulimit -v`. A memory that
    // outgrows this one is moved.
    config
        .memory_reservation(USUAL_MEMORY)
        .memory_guard_size(64 << 10)
        .memory_reservation_for_growth(USUAL_MEMORY);
    // Naming the target leaves out this processor's extras, so compiled code serves any other too.
    config.target(env!("SINEW_TARGET"))?;
    Engine::new(&config)
}

fn start_engine() -> Result<Engine, String> {
    // Guests come optimised and run briefly, so optimising them again only delays the first use.
    let engine = engine_with(OptLevel::None).map_err(|error| format!("{error:#}"))?;
    let clock = engine.weak();
    let tick = move || {
        while clock
            .upgrade()
            .map(|engine| engine.increment_epoch())
            .is_some()
        {
            std::thread::sleep(TICK);
        }
    };
    std::thread::Builder::new()
        .spawn(tick)
        .map_err(|error| error.to_string())?;
    Ok(engine)
}

/// Ties compiled code to the name that it is kept under.
fn checksum(name: &str, code: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(name.as_bytes());
    hasher.update(code);
    hasher.finalize().to_le_bytes()
}

fn checked_code<'b>(bytes: &'b [u8], name: &str) -> Option<&'b [u8]> {
    let (code, sum) = bytes.split_last_chunk()?;
    (*sum == checksum(name, code)).then_some(code)
}

/// Whether a file is compiled code that sinew kept.
pub fn is_compiled(file: &Path) -> bool {
    let name = file.file_name().unwrap_or_default().to_string_lossy();
    disk::trust::read_cached(file).is_some_and(|bytes| checked_code(&bytes, &name).is_some())
}

/// `bytes` must come from a trusted cache, or from this program's own file.
fn load_compiled(engine: &Engine, bytes: &[u8], name: &str) -> Option<Component> {
    let code = checked_code(bytes, name)?;
    // SAFETY: sinew writes these files as wasmtime made them, and no plugin, build or other
    // user can write where this one is. The checksum shows that it is whole, and wasmtime checks
    // that it suits this engine.
    unsafe { Component::deserialize(engine, code) }.ok()
}

impl Runtime {
    pub fn new(places: &Places, tracer: Option<Tracer>) -> Arc<Self> {
        Arc::new(Self {
            compiled: places.cache.join("compiled"),
            compiled_for_all_users: places.for_all_users.join("compiled"),
            tracer,
            engine: OnceLock::new(),
            linked: Mutex::default(),
        })
    }

    pub(super) fn engine(&self) -> Result<&Engine> {
        self.engine
            .get_or_init(start_engine)
            .as_ref()
            .map_err(|error| anyhow!("cannot start WebAssembly: {error}"))
    }

    fn compiled_name(&self, code: &Plugin) -> Result<String> {
        let mut hasher = DefaultHasher::new();
        self.engine()?
            .precompile_compatibility_hash()
            .hash(&mut hasher);
        Ok(format!("{}-{:016x}", code.sha256, hasher.finish()))
    }

    fn save(&self, code: &Plugin, mut bytes: Vec<u8>, folder: &Path) -> Result<()> {
        let name = self.compiled_name(code)?;
        bytes.extend(checksum(&name, &bytes));
        disk::trust::write_cached(&folder.join(name), &bytes, 0o644)
    }

    fn component(&self, code: &Plugin) -> Result<Component> {
        let engine = self.engine()?;
        let name = self.compiled_name(code)?;
        let carried =
            super::embedded::compiled(&name).and_then(|bytes| load_compiled(engine, bytes, &name));
        let cached = |folder: &PathBuf| {
            load_compiled(
                engine,
                &disk::trust::read_cached(&folder.join(&name))?,
                &name,
            )
        };
        let folders = [&self.compiled, &self.compiled_for_all_users];
        if let Some(component) = carried.or_else(|| folders.into_iter().find_map(cached)) {
            return Ok(component);
        }
        let component = Component::new(engine, &code.bytes)?;
        // Without a cache, the next run is only slower.
        if let Ok(bytes) = component.serialize() {
            let _ = self.save(code, bytes, &self.compiled);
        }
        Ok(component)
    }

    /// Ahead of any use, and so with time to optimise.
    pub fn compile_into(&self, code: &Plugin, folder: &Path) -> Result<()> {
        if is_compiled(&folder.join(self.compiled_name(code)?)) {
            return Ok(());
        }
        let bytes = engine_with(OptLevel::Speed)?.precompile_component(&code.bytes)?;
        self.save(code, bytes, folder)
    }

    fn link(&self, code: &Plugin) -> Result<InstancePre<Guest>> {
        component::check_interface(&code.bytes)?;
        let component = self.component(code)?;
        let mut linker = Linker::new(self.engine()?);
        match code.kind() {
            PluginKind::Skeleton => {
                skeleton::Skeleton::add_to_linker::<_, HasSelf<_>>(&mut linker, |guest| guest)?
            }
            PluginKind::Layer => {
                layer::Layer::add_to_linker::<_, HasSelf<_>>(&mut linker, |guest| guest)?
            }
            PluginKind::Source => {
                source::Source::add_to_linker::<_, HasSelf<_>>(&mut linker, |guest| guest)?
            }
        }
        super::wasi::add_to_linker(&mut linker, &component)?;
        Ok(linker.instantiate_pre(&component)?)
    }

    pub(super) fn linked(&self, code: &Plugin) -> Result<InstancePre<Guest>> {
        let slot = locked(&self.linked)
            .entry(code.sha256.clone())
            .or_default()
            .clone();
        let linked = slot.get_or_init(|| self.link(code).map_err(|error| format!("{error:#}")));
        linked
            .clone()
            .map_err(|error| anyhow!("cannot be loaded: {error}"))
    }

    /// Fails unless the component is what its manifest says that it is.
    pub fn check(&self, plugin: &Plugin) -> Result<()> {
        let name = &plugin.manifest.name;
        let linked = self
            .linked(plugin)
            .map_err(|error| anyhow!("{name} {error}"))?;
        let exports = match plugin.kind() {
            PluginKind::Skeleton => skeleton::SkeletonPre::new(linked).map(drop),
            PluginKind::Layer => layer::LayerPre::new(linked).map(drop),
            PluginKind::Source => source::SourcePre::new(linked).map(drop),
        };
        exports.map_err(|error| {
            anyhow!(
                "{name} does not export what its manifest promises (a layer needs [layer], and a \
                 source [releases]): \
                 {error:#}"
            )
        })
    }

    /// Makes one call on a fresh instance. An error reads as what the plugin did: `ran out of
    /// time`.
    pub(super) fn call<T>(
        &self,
        code: &Plugin,
        guest: Guest,
        export: impl FnOnce(InstancePre<Guest>, &mut Store<Guest>) -> wasmtime::Result<T>,
    ) -> Result<(T, Guest)> {
        let linked = self.linked(code)?;
        let mut store = Store::new(self.engine()?, guest);
        let answer = within_limits(&mut store, code.kind(), |store| export(linked, store))?;
        Ok((answer, store.into_data()))
    }
}
