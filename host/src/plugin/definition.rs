//! A plugin as a file: its bytes, and the manifest in them.

use super::{component, toml_layer};
use crate::model::error::ensure_input;
use crate::model::finding::Reading;
use crate::model::order::Order;
use crate::model::plugin::{PluginKind, PluginManifest};
use crate::model::text;
use anyhow::Result;

use std::borrow::Cow;

/// A component with its manifest, or a TOML skeleton or layer.
pub struct Plugin {
    pub manifest: PluginManifest,
    pub bytes: Cow<'static, [u8]>,
    pub sha256: String,
    /// `built-in`, `user`, `system`, or the file that it was read from.
    pub origin: String,
}

impl Plugin {
    pub fn parse(bytes: Vec<u8>, file: &str) -> Result<Self> {
        Self::with_hash(text::sha256(&bytes), bytes.into(), file)
    }

    pub(super) fn with_hash(sha256: String, bytes: Cow<'static, [u8]>, file: &str) -> Result<Self> {
        let is_component = component::is_wasm(&bytes);
        let manifest = PluginManifest::parse(
            if is_component {
                component::manifest_in(&bytes, file)?
            } else {
                &bytes
            },
            file,
        )?;
        match &manifest.layer {
            Some(layer) if is_component => {
                ensure_input!(
                    layer.steps.is_empty(),
                    "{file}: a layer has `steps` or code, and not both"
                );
            }
            Some(layer) => toml_layer::check(layer, file)?,
            None if is_component => {}
            None => {
                ensure_input!(
                    manifest.kind() == PluginKind::Skeleton,
                    "{file} is a source's manifest; build the source with `sinew plugin build`"
                );
                ensure_input!(
                    manifest.parts().next().is_some(),
                    "{file}: a TOML skeleton needs a [program] or a [library], and a coded one \
                     must be built first"
                );
            }
        }
        Ok(Self {
            manifest,
            bytes,
            sha256,
            origin: file.into(),
        })
    }

    pub fn kind(&self) -> PluginKind {
        self.manifest.kind()
    }

    pub fn is_declarative(&self) -> bool {
        !component::is_wasm(&self.bytes)
    }

    /// The name under which it is kept in a folder of plugins.
    pub fn file_name(&self) -> String {
        let stem = self
            .manifest
            .name
            .trim_start_matches('@')
            .replace('/', "@")
            .to_ascii_lowercase();
        // A source may have the name of a layer, as `cargo` has.
        let kind = if self.kind() == PluginKind::Source {
            "source@"
        } else {
            ""
        };
        format!(
            "{kind}{stem}.{}",
            if self.is_declarative() {
                "toml"
            } else {
                "wasm"
            }
        )
    }

    pub fn reading(&self) -> Reading {
        let PluginManifest {
            name,
            exact_interfaces,
            release_prefix,
            ..
        } = &self.manifest;
        Reading {
            root_name: Some(name.to_string()),
            exact_interfaces: *exact_interfaces,
            release_prefix: release_prefix.clone(),
            order: if self.manifest.decimal_releases {
                Order::Decimal
            } else {
                Order::Usual
            },
        }
    }
}
