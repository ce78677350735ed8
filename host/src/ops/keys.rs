//! `sinew key`.

use super::App;
use crate::model::error::{bad_input, ensure_input};
use crate::model::text;
use crate::repo::key::{self, PublicKey, SecretKey, Trusted};
use crate::repo::repository::Repository;
use anyhow::{Context, Result};
use serde::Serialize;
use std::path::Path;

const PASSWORD: &str = "SINEW_KEY_PASSWORD";

#[derive(Serialize)]
pub struct Row {
    pub publisher: String,
    pub key: String,
    /// The file that it was written to, or why it is trusted.
    pub source: String,
}

fn row(key: &PublicKey, source: &str) -> Row {
    Row { publisher: key.token(), key: key.text().into(), source: source.into() }
}

pub(super) fn trusted(app: &App) -> Trusted {
    Trusted(app.places.home.join("trusted"))
}

pub(super) fn is_a_repositorys(app: &App, key: &PublicKey) -> Result<bool> {
    Ok(Repository::all(&app.places)?.iter().any(|repository| repository.settings.key == key.text()))
}

fn password(app: &App, prompt: &str, otherwise: &str) -> Result<String> {
    let given = std::env::var(PASSWORD).ok().or_else(|| app.console.ask_secret(prompt));
    given.ok_or_else(|| bad_input!("there is no terminal to ask for the key's password on; set {PASSWORD}{otherwise}"))
}

pub(super) fn open_secret(app: &App, file: &Path) -> Result<SecretKey> {
    SecretKey::read(file, || password(app, &format!("Password for {}: ", file.display()), ""))
}

/// A `.pub` file, or the key's own text.
pub(super) fn read_public(written: &Path) -> Result<PublicKey> {
    let read =
        PublicKey::read(written).or_else(|error| PublicKey::parse(&written.to_string_lossy(), "").or(Err(error)));
    let public = key::public_file(written);
    ensure_input!(
        read.is_ok() || !public.exists(),
        "{} is not a public key; give {}",
        written.display(),
        public.display()
    );
    read
}

pub fn new(app: &App, file: &Path, has_password: bool) -> Result<Vec<Row>> {
    key::check_free(file)?;
    if app.manner.dry_run {
        app.console.notice(&format!("would write {} and {}", file.display(), key::public_file(file).display()));
        return Ok(Vec::new());
    }
    let ask = |prompt| has_password.then(|| password(app, prompt, ", or use --no-password")).transpose();
    let chosen = ask("Password for the new key: ")?;
    ensure_input!(chosen == ask("The same again: ")?, "the two passwords differ");
    Ok(vec![row(&key::generate(file, chosen)?, &text::from_os(key::public_file(file)))])
}

pub fn list(app: &App) -> Result<Vec<Row>> {
    let mut rows: Vec<Row> = trusted(app).all()?.iter().map(|key| row(key, "trusted")).collect();
    for repository in Repository::all(&app.places)? {
        rows.push(row(&repository.key()?, &format!("repository {}", repository.name)));
    }
    Ok(rows)
}

pub fn trust(app: &App, written: &Path) -> Result<Vec<Row>> {
    let key = read_public(written)?;
    (!app.manner.dry_run).then(|| trusted(app).add(&key)).transpose()?;
    Ok(vec![row(&key, if app.manner.dry_run { "would trust" } else { "trusted" })])
}

/// A publisher token will do here, since forgetting is safe.
pub fn forget(app: &App, written: &Path) -> Result<Vec<Row>> {
    let token = read_public(written).map_or_else(|_| text::from_os(written), |key| key.token());
    let key = trusted(app)
        .all()?
        .into_iter()
        .find(|key| key.token() == token)
        .context("that key is not trusted; `sinew key list` shows those that are")?;
    (!app.manner.dry_run).then(|| trusted(app).remove(&key)).transpose()?;
    Ok(vec![row(&key, if app.manner.dry_run { "would forget" } else { "forgotten" })])
}
