//! Keys and signatures, in minisign's formats.
//!
//! The minisign crate adds noise to each signature, so no two packs of one source would be the same
//! file. The format is therefore put together here, from Ed25519, BLAKE2 and scrypt, and the tests
//! check it against minisign itself.

use crate::disk;
use crate::model::error::{bad_input, ensure_input};
use crate::model::{limits, text};
use anyhow::{Context, Result, bail, ensure};
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use blake2::{Blake2b256, Blake2b512, Digest};
use ed25519_compact as ed25519;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub const SIGNATURE_HEADING: &str = "untrusted comment: signature from sinew\n";
const TRUSTED_COMMENT: &str = "trusted comment: ";
const KEY_ALGORITHM: &[u8] = b"Ed";
/// Ed25519 over the BLAKE2 hash of the data.
const SIGNATURE_ALGORITHM: &[u8] = b"ED";

// The fields of a secret key. Those from the number on are encrypted, if it has a password.
const KDF: Range<usize> = 2..4;
const SALT: Range<usize> = 6..38;
const WORK_LIMIT: Range<usize> = 38..46;
const MEMORY_LIMIT: Range<usize> = 46..54;
const NUMBER: Range<usize> = 54..62;
const SIGNER: Range<usize> = 62..126;
const CHECKSUM: Range<usize> = 126..158;
const NO_KDF: &[u8] = b"\0\0";
const NEW_KEY_WORK: u64 = 1 << 20;
const NEW_KEY_MEMORY: u64 = 1 << 25;
/// minisign's own keys take 1 GiB to open.
const MOST_MEMORY_LOG2: u32 = 20;

/// Trust is in all of this; the token only names it.
#[derive(Clone, Debug, PartialEq)]
pub struct PublicKey {
    text: String,
    number: Vec<u8>,
    verifier: ed25519::PublicKey,
}

pub struct SecretKey {
    signer: ed25519::SecretKey,
    pub public: PublicKey,
}

/// The parts of a signature file.
struct Signature<'a> {
    key_number: Vec<u8>,
    of_data: ed25519::Signature,
    comment: &'a str,
    of_comment: ed25519::Signature,
}

impl<'a> Signature<'a> {
    fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut lines = std::str::from_utf8(bytes).ok()?.lines().skip(1);
        let first = STANDARD.decode(lines.next()?.trim()).ok()?;
        let (key_number, of_data) = first
            .strip_prefix(SIGNATURE_ALGORITHM)?
            .split_at_checked(NUMBER.len())?;
        Some(Self {
            key_number: key_number.into(),
            of_data: ed25519::Signature::from_slice(of_data).ok()?,
            comment: lines.next()?.strip_prefix(TRUSTED_COMMENT)?,
            of_comment: ed25519::Signature::from_slice(
                &STANDARD.decode(lines.next()?.trim()).ok()?,
            )
            .ok()?,
        })
    }
}

impl PublicKey {
    fn new(number: &[u8], verifier: ed25519::PublicKey) -> Self {
        Self {
            text: STANDARD.encode([KEY_ALGORITHM, number, &*verifier].concat()),
            number: number.into(),
            verifier,
        }
    }

    fn decode(line: &str) -> Option<Self> {
        let bytes = STANDARD.decode(line).ok()?;
        let (number, key) = bytes
            .strip_prefix(KEY_ALGORITHM)?
            .split_at_checked(NUMBER.len())?;
        Some(Self::new(number, ed25519::PublicKey::from_slice(key).ok()?))
    }

    /// From a `.pub` file's text, or from its second line alone.
    pub fn parse(text: &str, what: &str) -> Result<Self> {
        let line = text
            .lines()
            .map(str::trim)
            .find(|line| !line.is_empty() && !line.starts_with("untrusted comment"));
        line.and_then(Self::decode).ok_or_else(|| {
            bad_input!(
                "{what} is not a minisign public key; `sinew key new FILE` writes one to FILE.pub"
            )
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(
            &text::decode(&disk::read_input(path, limits::MIB)?),
            &text::from_os(path),
        )
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    /// The publisher token: 128 bits of the key's hash.
    pub fn token(&self) -> String {
        text::sha256(&self.text)[..32].into()
    }

    /// Gives the signature's trusted comment.
    pub fn verify(&self, data: &[u8], signature: &[u8]) -> Result<String> {
        let signature = Signature::parse(signature).context("its signature is unreadable")?;
        let with_comment = [&*signature.of_data, signature.comment.as_bytes()].concat();
        let matches = signature.key_number == self.number
            && self
                .verifier
                .verify(Blake2b512::digest(data), &signature.of_data)
                .is_ok()
            && self
                .verifier
                .verify(with_comment, &signature.of_comment)
                .is_ok();
        ensure!(
            matches,
            "its signature does not match the key {}",
            self.text
        );
        Ok(signature.comment.into())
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

fn checksum_of(record: &[u8]) -> Vec<u8> {
    Blake2b256::digest([KEY_ALGORITHM, &record[NUMBER], &record[SIGNER]].concat()).to_vec()
}

/// scrypt's parameters for a limit on work and on memory, as libsodium picks them.
fn scrypt_parameters(work: u64, memory: u64) -> Result<scrypt::Params> {
    const BLOCK_SIZE: u64 = 8;
    let work = work.max(32_768);
    let is_bound_by_work = work < memory / 32;
    let most_blocks = if is_bound_by_work {
        work / (BLOCK_SIZE * 4)
    } else {
        memory / (BLOCK_SIZE * 128)
    };
    let log2 = most_blocks.max(2).ilog2();
    let lanes = if is_bound_by_work {
        1
    } else {
        ((work / 4) >> log2) / BLOCK_SIZE
    };
    ensure!(
        log2 <= MOST_MEMORY_LOG2 && lanes <= 64,
        "it would take too much time or memory to open"
    );
    scrypt::Params::new(log2 as u8, BLOCK_SIZE as u32, lanes as u32)
        .ok()
        .context("its encryption settings are damaged")
}

/// Encrypts a secret key's record, or decrypts it.
fn apply_password(record: &mut [u8], password: &str) -> Result<()> {
    let limit = |field: Range<usize>| record[field].try_into().map(u64::from_le_bytes);
    let parameters = scrypt_parameters(limit(WORK_LIMIT)?, limit(MEMORY_LIMIT)?)?;
    let mut stream = vec![0; CHECKSUM.end - NUMBER.start];
    scrypt::scrypt(password.as_bytes(), &record[SALT], &parameters, &mut stream)
        .ok()
        .context("scrypt refused it")?;
    for (byte, mask) in record[NUMBER.start..].iter_mut().zip(stream) {
        *byte ^= mask;
    }
    Ok(())
}

/// Writes FILE and FILE.pub. It never overwrites a key.
pub fn generate(file: &Path, password: Option<&str>) -> Result<PublicKey> {
    check_free(file)?;
    let mut seed = [0; ed25519::Seed::BYTES];
    disk::fill_randomly(&mut seed)?;
    let pair = ed25519::KeyPair::from_seed(seed.into());
    let mut record = [KEY_ALGORITHM, NO_KDF, b"B2"].concat();
    record.resize(CHECKSUM.end, 0);
    disk::fill_randomly(&mut record[NUMBER])?;
    record[SIGNER].copy_from_slice(&*pair.sk);
    let checksum = checksum_of(&record);
    record[CHECKSUM].copy_from_slice(&checksum);
    let public = PublicKey::new(&record[NUMBER], pair.pk);
    if let Some(password) = password {
        record[KDF].copy_from_slice(b"Sc");
        disk::fill_randomly(&mut record[SALT])?;
        record[WORK_LIMIT].copy_from_slice(&NEW_KEY_WORK.to_le_bytes());
        record[MEMORY_LIMIT].copy_from_slice(&NEW_KEY_MEMORY.to_le_bytes());
        apply_password(&mut record, password)?;
    }
    let number = u64::from_le_bytes(public.number[..].try_into()?);
    write_key(file, "sinew secret key", &STANDARD.encode(record), 0o600)?;
    write_key(
        &public_file(file),
        &format!("minisign public key: {number:016X}"),
        &public.text,
        0o644,
    )?;
    Ok(public)
}

fn write_key(path: &Path, comment: &str, line: &str, mode: u32) -> Result<()> {
    let mut file = disk::create_file(path, mode)?;
    file.write_all(format!("untrusted comment: {comment}\n{line}\n").as_bytes())?;
    Ok(file.sync_all()?)
}

impl SecretKey {
    /// `password` is called only if the key has one.
    pub fn read(path: &Path, password: impl FnOnce() -> Result<String>) -> Result<Self> {
        let content = text::decode(&disk::read_input(path, limits::MIB)?);
        let mut record = content
            .lines()
            .nth(1)
            .and_then(|line| STANDARD.decode(line.trim()).ok())
            .unwrap_or_default();
        let name = path.display();
        ensure_input!(
            record.len() == CHECKSUM.end,
            "{name} is not a minisign secret key; `sinew key new FILE` makes one"
        );
        if record[KDF] != *NO_KDF {
            apply_password(&mut record, &password()?)
                .with_context(|| format!("cannot open {name}"))?;
            if record[CHECKSUM] != checksum_of(&record) {
                bail!("cannot open {name}: the password is wrong");
            }
        }
        let signer = ed25519::SecretKey::from_slice(&record[SIGNER])?;
        ensure_input!(
            signer.validate_public_key(&signer.public_key()).is_ok(),
            "the key in {name} is damaged"
        );
        Ok(Self {
            public: PublicKey::new(&record[NUMBER], signer.public_key()),
            signer,
        })
    }

    pub fn sign(&self, data: &[u8], comment: &str) -> Vec<u8> {
        let of_data = self.signer.sign(Blake2b512::digest(data), None);
        let of_comment = self
            .signer
            .sign([&*of_data, comment.as_bytes()].concat(), None);
        let first = STANDARD.encode([SIGNATURE_ALGORITHM, &self.public.number, &*of_data].concat());
        format!(
            "{SIGNATURE_HEADING}{first}\n{TRUSTED_COMMENT}{comment}\n{}\n",
            STANDARD.encode(of_comment)
        )
        .into_bytes()
    }
}

/// The keys whose lone packages install without a question.
pub struct TrustedKeys {
    folder: PathBuf,
}

impl TrustedKeys {
    pub fn of(home: &Path) -> Self {
        Self {
            folder: home.join("trusted"),
        }
    }

    fn file(&self, key: &PublicKey) -> PathBuf {
        self.folder.join(format!("{}.pub", key.token()))
    }

    pub fn has(&self, key: &PublicKey) -> bool {
        PublicKey::read(&self.file(key)).is_ok_and(|stored| stored == *key)
    }

    pub fn add(&self, key: &PublicKey) -> Result<()> {
        disk::write_durably(
            &self.file(key),
            format!("untrusted comment: trusted by sinew\n{}\n", key.text).as_bytes(),
        )
    }

    pub fn remove(&self, key: &PublicKey) -> Result<()> {
        disk::remove_file(&self.file(key))
    }

    pub fn all(&self) -> Result<Vec<PublicKey>> {
        let names = disk::names_in(&self.folder)?;
        Ok(names
            .iter()
            .filter_map(|name| PublicKey::read(&disk::join(&self.folder, name)).ok())
            .collect())
    }
}
