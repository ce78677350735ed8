//! Keeping the table of claims on the disk, beside its package list.

use super::Store;
use super::claims::{CheckedClaims, Claims};
use crate::disk;
use std::path::PathBuf;

fn seal(list_name: &str, rows: &[u8]) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(crc32fast::hash(list_name.as_bytes()));
    hasher.update(rows);
    hasher.finalize().to_le_bytes()
}

impl Store {
    /// It is named after the list's hash, which no file of anyone else's is.
    fn claims_file(&self, list_name: &str) -> PathBuf {
        self.home.join(format!("package-lists/{list_name}.claims"))
    }

    /// The table for this package list, if it is on the disk and sound.
    pub fn claims(&self, list_name: &str) -> Option<Claims> {
        if let Some(checked) = self.checked_claims.get()
            && checked.list_name == list_name
        {
            return Some(checked.claims.clone());
        }
        let bytes = disk::map_file(&self.claims_file(list_name)).ok()?;
        let is_sound = bytes
            .split_last_chunk()
            .is_some_and(|(rows, sum)| *sum == seal(list_name, rows));
        let claims = is_sound.then(|| Claims::stored(bytes))?;
        self.checked_claims.get_or_init(|| CheckedClaims {
            list_name: list_name.into(),
            claims: claims.clone(),
        });
        Some(claims)
    }

    /// Only the current list's table is kept. One that cannot be written only costs time.
    pub fn save_claims(&self, former_list: &str, list_name: &str, claims: &Claims) {
        let _ = self.remove_claims(former_list);
        if !list_name.is_empty() {
            let rows = claims.encoded().as_flattened();
            let _ = disk::write_whole(
                &self.claims_file(list_name),
                &[rows, &seal(list_name, rows)].concat(),
                0o644,
            );
        }
    }

    pub(super) fn remove_claims(&self, list_name: &str) -> anyhow::Result<()> {
        if list_name.is_empty() {
            Ok(())
        } else {
            disk::remove_file(&self.claims_file(list_name))
        }
    }
}
