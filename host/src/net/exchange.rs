//! One request, and the redirects that follow from it.

use super::error::{self, Lasting, Refusal};
use super::{netrc, proxy};
use crate::disk;
use crate::model::environment::Environment;
use crate::model::location::{Location, Login};
use crate::model::{limits, text};
use anyhow::{Result, bail, ensure};
use base64::Engine;
use std::sync::{Arc, OnceLock};
use ureq::config::Config;
use ureq::http::{Response, Uri};
use ureq::tls::{RootCerts, TlsConfig};

const MOST_REDIRECTS: usize = 20;

/// A token, and the one server that it is for.
#[derive(Clone)]
pub struct Bearer {
    pub server: Location,
    pub token: String,
}

pub struct Request<'a> {
    pub location: &'a Location,
    pub bearer: Option<&'a Bearer>,
    pub headers: Vec<(&'static str, String)>,
    /// Whether a hash protects what comes, so that plain HTTP will do.
    pub is_checked: bool,
}

pub struct Connections {
    pub environment: &'static Environment,
    /// For requests that go through no proxy.
    direct: OnceLock<ureq::Agent>,
}

fn basic(Login { user, password }: Login) -> String {
    let encoded = base64::engine::general_purpose::STANDARD.encode(format!("{user}:{password}"));
    format!("Basic {encoded}")
}

impl Connections {
    pub fn new(environment: &'static Environment) -> Self {
        Self {
            environment,
            direct: OnceLock::new(),
        }
    }

    fn config(&self, proxy: Option<ureq::Proxy>) -> Config {
        #[allow(
            deprecated,
            reason = "the other provider needs cmake and doubles the build"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::PlatformVerifier)
            .unversioned_rustls_crypto_provider(provider)
            .build();
        let timeout = Some(self.environment.network_timeout());
        ureq::Agent::config_builder()
            .tls_config(tls)
            .proxy(proxy)
            .user_agent(concat!("sinew/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_resolve(timeout)
            .timeout_connect(timeout)
            .timeout_send_request(timeout)
            .timeout_recv_response(timeout)
            .timeout_per_read(timeout)
            .build()
    }

    fn saved_login(&self, host: &str) -> Option<Login> {
        let usual = || Some(self.environment.home_folder.as_ref()?.join(".netrc"));
        let file = self.environment.path("NETRC").or_else(usual)?;
        netrc::login_for(
            &text::decode(&disk::read_input(&file, limits::MIB).ok()?),
            host,
        )
    }

    /// A login or a token goes only to the server that it was given for.
    fn authorization(&self, request: &Request, location: &Location) -> Option<String> {
        let given = request
            .location
            .login()
            .filter(|_| request.location.is_on_same_server(location));
        let bearer = request
            .bearer
            .filter(|bearer| bearer.server.is_on_same_server(location));
        let is_step_down = request.location.is_https() && !location.is_https();
        match (location.login().or(given), bearer) {
            (Some(login), _) => Some(basic(login)),
            (None, Some(bearer)) => Some(format!("Bearer {}", bearer.token.trim())),
            (None, None) if is_step_down => None,
            (None, None) => self.saved_login(&location.host()).map(basic),
        }
    }

    fn send_to(&self, request: &Request, location: &Location) -> Result<Response<ureq::Body>> {
        let mut headers = request.headers.clone();
        headers.extend(
            self.authorization(request, location)
                .map(|value| ("authorization", value)),
        );
        let proxy = proxy::for_host(self.environment, &location.host(), location.is_https())
            .map(Location::new);
        let malformed = |proxy: &Location| {
            Lasting(format!(
                "the proxy {proxy} is not an http, https or socks URL"
            ))
        };
        let agent = match &proxy {
            None => self.direct.get_or_init(|| self.config(None).into()).clone(),
            Some(proxy) if proxy.is_http() && !proxy.is_https() && !location.is_https() => {
                headers.extend(
                    proxy
                        .login()
                        .map(|login| ("proxy-authorization", basic(login))),
                );
                let address: Uri = proxy.for_request().parse().map_err(|_| malformed(proxy))?;
                proxy::plain_agent(self.config(None), address)
            }
            Some(proxy) => {
                let parsed =
                    ureq::Proxy::new(proxy.with_credentials()).map_err(|_| malformed(proxy))?;
                self.config(Some(parsed)).into()
            }
        };
        let mut call = agent.get(location.for_request());
        for (name, value) in headers {
            call = call.header(name, value);
        }
        call.call().map_err(|error| match &proxy {
            Some(proxy) => error::in_words(error).context(format!("through the proxy {proxy}")),
            None => error::in_words(error),
        })
    }

    /// The answer at the end of the redirects, if that is a success.
    pub fn send(&self, request: &Request) -> Result<Response<ureq::Body>> {
        let mut location = request.location.clone();
        for _ in 0..MOST_REDIRECTS {
            let response = self.send_to(request, &location)?;
            let status = response.status();
            if status.is_success() {
                return Ok(response);
            }
            let Some(target) = response
                .headers()
                .get("location")
                .filter(|_| status.is_redirection())
            else {
                bail!(Refusal::new(status, response.headers(), disk::now()));
            };
            let next = location.resolve(&String::from_utf8_lossy(target.as_bytes()));
            ensure!(
                next.is_http(),
                Lasting(format!("it redirects to {next}, which is not HTTP"))
            );
            ensure!(
                next.is_https() || !location.is_https() || request.is_checked,
                Lasting(format!(
                    "it redirects to {next}, which is not encrypted; give that URL, or a checksum, to take it all the same"
                ))
            );
            location = next;
        }
        bail!(Lasting("its redirects do not end".into()))
    }
}
