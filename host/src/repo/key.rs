//! Keys and signatures, in minisign's formats.

use crate::disk::{self, Doing};
use crate::model::error::{bad_input, ensure_input};
use crate::model::{limits, text};
use anyhow::{Context, Result, anyhow, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use blake2::{Blake2b512, Digest};
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};

pub const SIGNATURE_HEADING: &str = "untrusted comment: signature from sinew\n";

/// Trust is in all of this; the token only names it.
#[derive(Clone, Debug, PartialEq)]
pub struct PublicKey(String);

pub struct SecretKey {
    signer: ed25519_compact::SecretKey,
    number: Vec<u8>,
    pub public: PublicKey,
}

impl PublicKey {
    /// From a `.pub` file's text, or from its second line alone.
    pub fn parse(text: &str, what: &str) -> Result<Self> {
        let line = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with("untrusted comment"));
        let key = line.filter(|line| line.len() == 56).and_then(|line| minisign::PublicKey::from_base64(line).ok());
        key.map(|key| Self(key.to_base64())).ok_or_else(|| {
            bad_input!("{what} is not a minisign public key; `sinew key new FILE` writes one to FILE.pub")
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(&text::decode(&disk::read_input(path, limits::MIB)?), &text::from_os(path))
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// The publisher token: 128 bits of the key's hash.
    pub fn token(&self) -> String {
        text::sha256(&self.0)[..32].into()
    }

    /// Gives the signature's trusted comment.
    pub fn verify(&self, data: &[u8], signature: &[u8]) -> Result<String> {
        // The minisign crate panics on a part that is too short.
        let size_of_line = |number| {
            Some(STANDARD.decode(signature.split(|&byte| byte == b'\n').nth(number)?.trim_ascii()).ok()?.len())
        };
        ensure!([1, 3].map(size_of_line) == [Some(74), Some(64)], "its signature is unreadable");
        let signature = minisign::SignatureBox::from_string(&String::from_utf8_lossy(signature))
            .map_err(|_| anyhow!("its signature is unreadable"))?;
        minisign::verify(
            &minisign::PublicKey::from_base64(&self.0)?,
            &signature,
            Cursor::new(data),
            true,
            false,
            false,
        )
        .map_err(|_| anyhow!("its signature does not match the key {}", self.0))?;
        Ok(signature.trusted_comment()?)
    }
}

pub fn public_file(secret_file: &Path) -> PathBuf {
    let mut name = secret_file.as_os_str().to_owned();
    name.push(".pub");
    name.into()
}

pub fn check_free(file: &Path) -> Result<()> {
    for file in [file, &public_file(file)] {
        ensure!(
            !disk::is_taken(file),
            "{} already exists, and a key is never overwritten; choose another name",
            file.display()
        );
    }
    Ok(())
}

/// Writes FILE and FILE.pub. It never overwrites a key.
pub fn generate(file: &Path, password: Option<String>) -> Result<PublicKey> {
    check_free(file)?;
    let files = [file.to_owned(), public_file(file)];
    let pair = match password {
        Some(password) => minisign::KeyPair::generate_encrypted_keypair(Some(password))?,
        None => minisign::KeyPair::generate_unencrypted_keypair()?,
    };
    let contents =
        [(pair.sk.to_box(Some("sinew secret key"))?.into_string(), 0o600), (pair.pk.to_box()?.into_string(), 0o644)];
    for (path, (text, mode)) in files.iter().zip(contents) {
        let mut file = disk::create_file(path, mode)?;
        file.write_all(text.as_bytes()).and_then(|()| file.sync_all()).doing("write", path)?;
    }
    Ok(PublicKey(pair.pk.to_base64()))
}

impl SecretKey {
    /// `password` is called only if the key has one.
    pub fn read(path: &Path, password: impl FnOnce() -> Result<String>) -> Result<Self> {
        let content = text::decode(&disk::read_input(path, limits::MIB)?);
        let encoded = content.lines().nth(1).and_then(|line| STANDARD.decode(line.trim()).ok()).unwrap_or_default();
        // Algorithms (6), salt (32) and limits (16), then the key's number (8), the key (64) and a checksum (32).
        ensure_input!(
            encoded.len() == 158,
            "{} is not a minisign secret key; `sinew key new FILE` makes one",
            path.display()
        );
        let plain = match &encoded[2..4] {
            b"\0\0" => encoded,
            _ => (minisign::SecretKeyBox::from_string(&content)?.into_secret_key(Some(password()?)))
                .with_context(|| format!("cannot open {}", path.display()))?
                .to_bytes(),
        };
        let (number, signer) = (plain[54..62].to_vec(), ed25519_compact::SecretKey::from_slice(&plain[62..126])?);
        ensure_input!(
            signer.validate_public_key(&signer.public_key()).is_ok(),
            "the key in {} is damaged",
            path.display()
        );
        let public = PublicKey(STANDARD.encode([b"Ed", &*number, &*signer.public_key()].concat()));
        Ok(Self { signer, number, public })
    }

    /// The minisign crate adds noise to each signature. Plain Ed25519 has none, which keeps packages reproducible.
    pub fn sign(&self, data: &[u8], comment: &str) -> Vec<u8> {
        let signature = self.signer.sign(Blake2b512::digest(data), None);
        let of_comment = self.signer.sign([&*signature, comment.as_bytes()].concat(), None);
        let first = STANDARD.encode([b"ED", &*self.number, &*signature].concat());
        format!("{SIGNATURE_HEADING}{first}\ntrusted comment: {comment}\n{}\n", STANDARD.encode(of_comment))
            .into_bytes()
    }
}

/// The keys whose lone packages install without a question.
pub struct Trusted(pub PathBuf);

impl Trusted {
    fn file(&self, key: &PublicKey) -> PathBuf {
        self.0.join(format!("{}.pub", key.token()))
    }

    pub fn has(&self, key: &PublicKey) -> bool {
        PublicKey::read(&self.file(key)).is_ok_and(|stored| stored == *key)
    }

    pub fn add(&self, key: &PublicKey) -> Result<()> {
        disk::write_durably(&self.file(key), format!("untrusted comment: trusted by sinew\n{}\n", key.0).as_bytes())
    }

    pub fn remove(&self, key: &PublicKey) -> Result<()> {
        disk::remove_file(&self.file(key))
    }

    pub fn all(&self) -> Result<Vec<PublicKey>> {
        Ok(disk::names_in(&self.0)?
            .iter()
            .filter_map(|name| PublicKey::read(&disk::join(&self.0, name)).ok())
            .collect())
    }
}
