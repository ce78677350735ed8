//! `sinew key`.

use crate::model::console::Console;
use crate::model::error::ensure_input;
use crate::model::failure::Failure;
use crate::model::question::PasswordFor;
use crate::model::text;
use crate::repo::Repositories;
use crate::repo::key::{self, PublicKey, SecretKey, TrustedKeys};
use anyhow::Result;
use serde::Serialize;
use std::path::Path;

#[derive(Serialize)]
pub struct KeyRow {
    pub publisher: String,
    pub key: String,
    /// The file that it was written to, or why it is trusted.
    pub source: String,
}

impl KeyRow {
    pub fn new(key: &PublicKey, source: &str) -> Self {
        Self {
            publisher: key.token(),
            key: key.text().into(),
            source: source.into(),
        }
    }
}

pub(super) fn open_secret(file: &Path, console: &dyn Console) -> Result<SecretKey> {
    SecretKey::read(file, || console.password(PasswordFor::Key(file.into())))
}

/// A `.pub` file, or the key's own text.
pub fn read_public(written: &Path) -> Result<PublicKey> {
    let read = PublicKey::read(written)
        .or_else(|error| PublicKey::parse(&written.to_string_lossy(), "").or(Err(error)));
    let public = key::public_file(written);
    ensure_input!(
        read.is_ok() || !public.exists(),
        "{} is not a public key; give {}",
        written.display(),
        public.display()
    );
    read
}

pub fn generate(file: &Path, has_password: bool, console: &dyn Console) -> Result<KeyRow> {
    let mut password = None;
    if has_password {
        let chosen = console.password(PasswordFor::NewKey)?;
        ensure_input!(
            chosen == console.password(PasswordFor::NewKeyAgain)?,
            "the two passwords differ"
        );
        password = Some(chosen);
    }
    Ok(KeyRow::new(
        &key::generate(file, password.as_deref())?,
        &text::from_os(key::public_file(file)),
    ))
}

pub fn list(trusted: &TrustedKeys, repositories: &mut Repositories) -> Result<Vec<KeyRow>> {
    let mut rows: Vec<KeyRow> = trusted
        .all()?
        .iter()
        .map(|key| KeyRow::new(key, "trusted"))
        .collect();
    for repository in repositories.all()? {
        let row = KeyRow::new(
            &repository.key()?,
            &format!("repository {}", repository.name),
        );
        rows.push(KeyRow {
            publisher: repository.chain()?.publisher(),
            ..row
        });
    }
    Ok(rows)
}

/// A publisher token will do here, since it picks among keys that are trusted already.
pub fn find_trusted(trusted: &TrustedKeys, written: &Path) -> Result<PublicKey> {
    let token = read_public(written).map_or_else(|_| text::from_os(written), |key| key.token());
    Ok(trusted
        .all()?
        .into_iter()
        .find(|key| key.token() == token)
        .ok_or(Failure::KeyNotTrusted)?)
}
