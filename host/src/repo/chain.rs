//! A repository's changes of key: a chain of signed statements, each of which pins the one before.
//!
//! The first key names the publisher for good. A statement is signed by the key that it puts in
//! force, and by the key before it or the recovery key.

use super::key::{PublicKey, SecretKey};
use crate::model::index::KeyStatement;
use crate::model::text;
use anyhow::{Context, Result, bail, ensure};
use serde::{Deserialize, Serialize};

const MOST_STATEMENTS: usize = 256;
/// Keeps a signature on a statement from serving for anything else.
const COMMENT: &str = "sinew change of key";

/// What a statement says.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Terms {
    /// The hash of the statement before it. The first has none.
    previous: Option<String>,
    from: String,
    to: String,
    recovery: Option<String>,
}

/// A statement whose signatures hold.
#[derive(Clone)]
struct Link {
    statement: KeyStatement,
    to: PublicKey,
    recovery: Option<PublicKey>,
    is_by_recovery_key: bool,
}

/// Every statement in it has been checked.
#[derive(Clone)]
pub struct Chain {
    first: PublicKey,
    links: Vec<Link>,
}

fn key_in(text: &str) -> Result<PublicKey> {
    PublicKey::parse(text, "")
        .ok()
        .context("a key in it is unreadable")
}

fn terms_of(statement: &KeyStatement) -> Result<Terms> {
    serde_json::from_str(&statement.text).context("it is unreadable")
}

fn is_signed_by(statement: &KeyStatement, key: &PublicKey) -> bool {
    statement.signatures.iter().take(2).any(|signature| {
        key.verify(statement.text.as_bytes(), signature.as_bytes())
            .is_ok_and(|comment| comment == COMMENT)
    })
}

impl Chain {
    /// `sole_key` is the publisher's if there are no statements.
    pub fn read(statements: &[KeyStatement], sole_key: &PublicKey) -> Result<Self> {
        let first = match statements.first() {
            Some(statement) => key_in(&terms_of(statement)?.from)?,
            None => sole_key.clone(),
        };
        let mut chain = Self {
            first,
            links: Vec::new(),
        };
        for (at, statement) in statements.iter().enumerate() {
            chain
                .push(statement.clone())
                .with_context(|| format!("its change of key number {} is refused", at + 1))?;
        }
        Ok(chain)
    }

    fn last_hash(&self) -> Option<String> {
        self.links
            .last()
            .map(|link| text::sha256(&link.statement.text))
    }

    fn push(&mut self, statement: KeyStatement) -> Result<()> {
        ensure!(
            self.links.len() < MOST_STATEMENTS,
            "the limit is {MOST_STATEMENTS} changes"
        );
        let terms = terms_of(&statement)?;
        ensure!(
            terms.previous == self.last_hash() && terms.from == self.current().text(),
            "it does not follow from the one before it"
        );
        let to = key_in(&terms.to)?;
        let recovery = terms.recovery.as_deref().map(key_in).transpose()?;
        let is_by_recovery_key = self
            .recovery()
            .is_some_and(|key| is_signed_by(&statement, key));
        ensure!(
            is_by_recovery_key || is_signed_by(&statement, self.current()),
            "it is signed by neither the key in force nor the recovery key"
        );
        ensure!(
            is_signed_by(&statement, &to),
            "the new key has not signed it"
        );
        ensure!(
            !self.has_retired(&to),
            "it brings back a key that was retired"
        );
        ensure!(
            is_by_recovery_key || self.recovery().is_none() || self.recovery() == recovery.as_ref(),
            "only the recovery key can name another recovery key"
        );
        ensure!(
            recovery
                .as_ref()
                .is_none_or(|key| *key != to && !self.has(key)),
            "the recovery key must be one that never signs an index"
        );
        self.links.push(Link {
            statement,
            to,
            recovery,
            is_by_recovery_key,
        });
        Ok(())
    }

    /// Puts `new` in force. `authority` is the key in force, or the recovery key.
    pub fn extend(
        &mut self,
        authority: &SecretKey,
        new: &SecretKey,
        recovery: Option<&PublicKey>,
    ) -> Result<()> {
        let text = serde_json::to_string(&Terms {
            previous: self.last_hash(),
            from: self.current().text().into(),
            to: new.public.text().into(),
            recovery: recovery.or(self.recovery()).map(|key| key.text().into()),
        })?;
        let sign = |key: &SecretKey| text::decode(&key.sign(text.as_bytes(), COMMENT));
        let signatures = text::distinct([authority, new].map(sign));
        self.push(KeyStatement { text, signatures })
    }

    pub fn statements(&self) -> Vec<KeyStatement> {
        self.links
            .iter()
            .map(|link| link.statement.clone())
            .collect()
    }

    /// The one key that may sign an index.
    pub fn current(&self) -> &PublicKey {
        self.links.last().map_or(&self.first, |link| &link.to)
    }

    pub fn recovery(&self) -> Option<&PublicKey> {
        self.links.last()?.recovery.as_ref()
    }

    pub fn ends_in_recovery(&self) -> bool {
        self.links
            .last()
            .is_some_and(|link| link.is_by_recovery_key)
    }

    pub fn publisher(&self) -> String {
        self.first.token()
    }

    /// Those that are or were in force.
    pub fn keys(&self) -> impl Iterator<Item = &PublicKey> {
        [&self.first]
            .into_iter()
            .chain(self.links.iter().map(|link| &link.to))
    }

    pub fn has(&self, key: &PublicKey) -> bool {
        self.keys().any(|own| own == key)
    }

    pub fn has_retired(&self, key: &PublicKey) -> bool {
        self.has(key) && self.current() != key
    }

    /// Fails unless someone who trusts this chain may move on to `offered`.
    pub fn check_successor(&self, offered: &Self) -> Result<()> {
        if self.links.is_empty() {
            ensure!(
                offered.has(&self.first),
                "its changes of key do not involve the key {}",
                self.first.text()
            );
            return Ok(());
        }
        let pairs = self.links.iter().zip(&offered.links);
        let shared = pairs
            .take_while(|(own, other)| own.statement.text == other.statement.text)
            .count();
        let dropped = &self.links[shared..];
        let added = &offered.links[shared..];
        if dropped.is_empty() {
            return Ok(());
        }
        if added.is_empty() {
            bail!("it lacks a change of key that was already seen, so it is refused as a replay");
        }
        // Only a recovery key that was named before the fork can tell the owner from a thief.
        let has_arbiter = self.links[..shared]
            .last()
            .is_some_and(|link| link.recovery.is_some());
        let is_backed = |links: &[Link]| links.iter().any(|link| link.is_by_recovery_key);
        ensure!(
            has_arbiter && is_backed(added) && !is_backed(dropped),
            "its changes of key contradict those already seen, so a key may have been stolen; ask \
             its maintainer which key is right"
        );
        ensure!(
            !self.has_retired(offered.current()),
            "it brings back a key that was retired"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keys<const COUNT: usize>() -> [SecretKey; COUNT] {
        let folder = tempfile::tempdir().unwrap();
        std::array::from_fn(|at| {
            let file = folder.path().join(at.to_string());
            super::super::key::generate(&file, None).unwrap();
            SecretKey::read(&file, || bail!("no password")).unwrap()
        })
    }

    fn extended(chain: &Chain, authority: &SecretKey, new: &SecretKey) -> Chain {
        let mut chain = chain.clone();
        chain.extend(authority, new, None).unwrap();
        chain
    }

    fn with_recovery(key: &SecretKey, recovery: &SecretKey) -> Chain {
        let mut chain = Chain::read(&[], &key.public).unwrap();
        chain.extend(key, key, Some(&recovery.public)).unwrap();
        chain
    }

    #[track_caller]
    fn assert_refused<T>(result: Result<T>, words: &str) {
        let message = format!("{:#}", result.err().expect("it was accepted"));
        assert!(message.contains(words), "{message}");
    }

    #[test]
    fn a_chain_is_followed_from_any_of_its_keys_and_keeps_the_first_ones_token() {
        let [first, second, third, stranger] = keys();
        let start = Chain::read(&[], &first.public).unwrap();
        let whole = extended(&extended(&start, &first, &second), &second, &third);
        let read = Chain::read(&whole.statements(), &stranger.public).unwrap();
        assert_eq!(read.publisher(), first.public.token());
        assert_eq!(read.current(), &third.public);
        for key in [&first, &second, &third] {
            Chain::read(&[], &key.public)
                .unwrap()
                .check_successor(&read)
                .unwrap();
        }
        let unrelated = Chain::read(&[], &stranger.public).unwrap();
        assert_refused(unrelated.check_successor(&read), "do not involve");
    }

    #[test]
    fn a_retired_key_can_neither_sign_nor_return_nor_fork_nor_replay() {
        let [old, new, thief] = keys();
        let start = Chain::read(&[], &old.public).unwrap();
        let seen = extended(&start, &old, &new);
        assert_refused(
            seen.clone().extend(&old, &thief, None),
            "neither the key in force",
        );
        assert_refused(seen.clone().extend(&new, &old, None), "retired");
        assert_refused(
            seen.check_successor(&extended(&start, &old, &thief)),
            "contradict",
        );
        assert_refused(seen.check_successor(&start), "replay");
    }

    #[test]
    fn a_statement_needs_both_signatures_and_its_own_place() {
        let [first, second, third] = keys();
        let start = Chain::read(&[], &first.public).unwrap();
        let whole = extended(&extended(&start, &first, &second), &second, &third).statements();
        for signature in 0..2 {
            let mut statements = whole.clone();
            statements[1].signatures.remove(signature);
            assert_refused(Chain::read(&statements, &first.public), "number 2");
        }
        for order in [vec![1], vec![1, 0], vec![0, 0]] {
            let statements: Vec<_> = order.iter().map(|&at| whole[at].clone()).collect();
            assert_refused(Chain::read(&statements, &first.public), "does not follow");
        }
    }

    #[test]
    fn the_recovery_key_outranks_a_thief_who_cannot_replace_it() {
        let [stolen, recovery, thief, thiefs_recovery, new] = keys();
        let start = with_recovery(&stolen, &recovery);
        let takeover = start
            .clone()
            .extend(&stolen, &thief, Some(&thiefs_recovery.public));
        assert_refused(takeover, "only the recovery key");
        let hijacked = extended(&start, &stolen, &thief);
        let recovered = extended(&start, &recovery, &new);
        hijacked.check_successor(&recovered).unwrap();
        assert_refused(recovered.check_successor(&hijacked), "contradict");

        let afresh = extended(
            &with_recovery(&stolen, &thiefs_recovery),
            &thiefs_recovery,
            &thief,
        );
        assert_refused(start.check_successor(&afresh), "contradict");
    }

    #[test]
    fn an_endless_chain_is_refused() {
        let [key] = keys();
        let mut chain = Chain::read(&[], &key.public).unwrap();
        for _ in 0..MOST_STATEMENTS {
            chain.extend(&key, &key, None).unwrap();
        }
        assert_refused(chain.extend(&key, &key, None), "the limit");
    }

    #[test]
    fn no_altered_statement_is_accepted() {
        let [old, new] = keys();
        let statements = extended(&Chain::read(&[], &old.public).unwrap(), &old, &new).statements();
        crate::fuzz::mutations_of(&[&serde_json::to_vec(&statements).unwrap()], |bytes| {
            let altered: Vec<KeyStatement> = serde_json::from_slice(bytes).unwrap_or_default();
            let is_accepted = Chain::read(&altered, &old.public).is_ok();
            assert!(!is_accepted || altered.iter().all(|one| one.text == statements[0].text));
        });
    }
}
