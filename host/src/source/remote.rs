//! Making a source's requests, on the hosts that it is granted, and downloading a release's files.

use crate::decide::checksums::{self, ChecksumFile};
use crate::model::console::Reporter;
use crate::model::environment::Environment;
use crate::model::failure::Failure;
use crate::model::location::Location;
use crate::model::notice::{Notice, Task};
use crate::model::sourcing::{Published, RemoteFile, SourceRequest};
use crate::model::{limits, text};
use crate::net::{Client, Expected, Refusal};
use crate::plugin::source::{Answer, SourceInstance};
use anyhow::{Result, bail, ensure};
use std::path::Path;

const PAGE_BYTES: u64 = 64 * limits::MIB;
const MOST_CHECKSUM_FILES: usize = 3;

#[derive(Clone)]
pub struct Remote {
    client: Client,
    source: String,
    /// With their ports, where they have any.
    granted: Vec<String>,
    /// The API's root as the user gave it, which may have a login.
    root: Option<Location>,
    has_token: bool,
    /// The variable in which the user could give a token, and has not.
    pub unset_token: Option<String>,
}

impl Remote {
    pub fn new(
        client: &Client,
        environment: &Environment,
        source: &SourceInstance,
        request: &SourceRequest,
        configured: Option<&Location>,
    ) -> Self {
        let grants = &source.plugin.manifest.grants;
        let named = request
            .name
            .split('/')
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let mut granted: Vec<String> = grants
            .hosts
            .iter()
            .map(|host| host.replace("{host}", &named))
            .collect();
        granted.extend(configured.map(Location::authority));
        // With no root, the host is whichever was typed, and a token is not for that.
        let root = source.api_root();
        let token = grants
            .tokens
            .iter()
            .find_map(|name| environment.text(name))
            .filter(|_| root.is_some());
        Self {
            source: request.source.clone(),
            granted,
            has_token: token.is_some(),
            unset_token: grants
                .tokens
                .first()
                .filter(|_| token.is_none() && root.is_some())
                .cloned(),
            client: client.with_token(&root.unwrap_or_default(), token),
            root: configured.cloned(),
        }
    }

    /// The source is not told of the login in the user's URL.
    fn with_login(&self, location: &Location) -> Location {
        match self
            .root
            .as_ref()
            .filter(|root| root.login().is_some() && root.server() == location.server())
        {
            Some(root) => root.resolve(
                &location.with_credentials()[location.server().with_credentials().len()..],
            ),
            None => location.clone(),
        }
    }

    fn check(&self, location: &Location) -> Result<()> {
        ensure!(
            location.is_http(),
            "the source {} names {location}, which is not an HTTP URL",
            self.source
        );
        let host = location.authority();
        ensure!(
            self.granted.contains(&host),
            "denied: the manifest of the source {} lacks the grant `hosts = [{host:?}]`",
            self.source
        );
        Ok(())
    }

    fn with_advice(&self, error: anyhow::Error) -> anyhow::Error {
        let may_help = Refusal::of(&error)
            .is_some_and(|refusal| refusal.is_rate_limit || refusal.status == 401);
        match &self.unset_token {
            Some(variable) if may_help => Failure::NeedsToken {
                variable: variable.clone(),
                source: error,
            }
            .into(),
            _ => error,
        }
    }

    /// `None` if the server has no such page.
    pub fn get(&self, url: &str) -> Result<Option<Answer>> {
        let location = Location::new(url);
        self.check(&location)?;
        let page = match self
            .client
            .accepting("application/json")
            .page(&self.with_login(&location), Expected::at_most(PAGE_BYTES))
        {
            Err(error) if Refusal::of(&error).is_some_and(|refusal| refusal.status == 404) => {
                return Ok(None);
            }
            other => other.map_err(|error| self.with_advice(error))?,
        };
        Ok(Some(Answer {
            body: text::decode(&page.body),
            next_page: page.next.map(|next| next.for_request()),
            failure: None,
        }))
    }

    /// A release's files may be anywhere that a granted host's answer says.
    pub fn grant_hosts_named_in(&mut self, answer: &Answer, releases: &[Published]) {
        let files = releases
            .iter()
            .flat_map(|release| release.files.iter().chain(&release.source_code));
        for host in text::distinct(files.map(|file| file.location.authority())) {
            let is_named = ["//", r"\/\/"]
                .iter()
                .any(|start| answer.body.contains(&format!("{start}{host}")));
            if is_named && !self.granted.contains(&host) {
                self.granted.push(host);
            }
        }
    }

    fn client_for(
        &self,
        file: &RemoteFile,
        is_archive_of_source: bool,
    ) -> Result<(Client, Location)> {
        let private = file.location_with_token.as_ref().filter(|_| self.has_token);
        let location = private.unwrap_or(&file.location);
        self.check(location)?;
        let client = match private {
            Some(_) if !is_archive_of_source => self.client.accepting("application/octet-stream"),
            _ => self.client.clone(),
        };
        Ok((client, self.with_login(location)))
    }

    /// What the release's checksum files say of a file.
    fn listed_hash(&self, release: &Published, file: &RemoteFile) -> Result<Option<String>> {
        let names: Vec<&str> = release.files.iter().map(|file| &*file.name).collect();
        for ChecksumFile { at, is_own } in checksums::files_for(&names, &file.name)
            .into_iter()
            .take(MOST_CHECKSUM_FILES)
        {
            let (client, location) = self.client_for(&release.files[at], false)?;
            let list = text::decode(
                &client.read(&location, Expected::at_most(limits::WRITTEN_FILE_BYTES))?,
            );
            if let Some(hash) = checksums::hash_in(&list, &file.name, is_own) {
                return Ok(Some(hash));
            }
        }
        Ok(None)
    }

    /// Checks the file against every hash that is known of it. `pinned` is the user's own.
    pub fn download(
        &self,
        release: &Published,
        file: &RemoteFile,
        pinned: Option<&str>,
        to: &Path,
        reporter: &dyn Reporter,
    ) -> Result<()> {
        let is_listed = release.files.iter().any(|listed| listed.name == file.name);
        let listed = if is_listed {
            self.listed_hash(release, file)
                .map_err(|error| self.with_advice(error))?
        } else {
            None
        };
        let hashes: Vec<&str> = [pinned, file.sha256.as_deref(), listed.as_deref()]
            .into_iter()
            .flatten()
            .collect();
        let (client, location) = self.client_for(file, !is_listed)?;
        let activity = reporter.start(Task::Download {
            location: file.name.clone(),
            bytes: file.size,
        });
        let expected = Expected {
            most_bytes: limits::UNPACKED_BYTES,
            sha256: hashes.first().copied(),
        };
        let actual = client
            .download(&location, to, expected, &|bytes| activity.advance(bytes))
            .map_err(|error| self.with_advice(error))?;
        drop(activity);
        if let Some(wanted) = hashes
            .iter()
            .find(|wanted| !wanted.eq_ignore_ascii_case(&actual))
        {
            bail!(
                anyhow::Error::from(Failure::WrongChecksum {
                    actual,
                    wanted: (*wanted).into()
                })
                .context(format!("cannot use {}", file.name))
            );
        }
        if hashes.is_empty() && is_listed {
            reporter.notice(Notice::NoChecksum(file.name.clone()));
        }
        Ok(())
    }
}
