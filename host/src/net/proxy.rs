//! Which proxy a request goes through, and sending a plain request to one.

use crate::model::environment::Environment;
use std::net::IpAddr;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, NextTimeout, TcpConnector, Transport,
};

/// Whether an item of `no_proxy` is the host, a domain that it is in, or a range that holds it.
fn is_excepted(list: &str, host: &str) -> bool {
    let plain = |name: &str| name.trim_matches(['[', ']', '.']).to_ascii_lowercase();
    let host = plain(host);
    let address = host.parse::<IpAddr>().ok();
    let covers = |item: String| match address {
        Some(address) => {
            item.parse() == Ok(address)
                || item
                    .parse::<ipnet::IpNet>()
                    .is_ok_and(|range| range.contains(&address))
        }
        None => host == item || host.ends_with(&format!(".{item}")),
    };
    list.trim() == "*"
        || list
            .split([',', ' '])
            .filter(|item| !item.is_empty())
            .map(plain)
            .any(covers)
}

/// The proxy's URL. `HTTP_PROXY` is not read, since a CGI request's own header can set it.
pub fn for_host(environment: &Environment, host: &str, is_https: bool) -> Option<String> {
    let first_of = |names: &[&str]| names.iter().find_map(|name| environment.text(name));
    if first_of(&["no_proxy", "NO_PROXY"]).is_some_and(|list| is_excepted(&list, host)) {
        return None;
    }
    let own: &[&str] = if is_https {
        &["https_proxy", "HTTPS_PROXY"]
    } else {
        &["http_proxy"]
    };
    let proxy = first_of(own).or_else(|| first_of(&["all_proxy", "ALL_PROXY"]))?;
    Some(if proxy.contains("://") {
        proxy
    } else {
        format!("http://{proxy}")
    })
}

/// An agent for one `http://` request. ureq would ask the proxy for a tunnel, which most allow only
/// to port 443, so this connects to the proxy and names the whole URL to it.
pub fn plain_agent(config: Config, proxy: Uri) -> ureq::Agent {
    let connector = TcpConnector::default().chain(WholeUrlConnector);
    ureq::Agent::with_parts(config, connector, ProxyResolver(proxy))
}

#[derive(Debug)]
struct ProxyResolver(Uri);

impl Resolver for ProxyResolver {
    fn resolve(
        &self,
        _: &Uri,
        config: &Config,
        timeout: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        DefaultResolver::default().resolve(&self.0, config, timeout)
    }
}

#[derive(Debug)]
struct WholeUrlConnector;

impl<T: Transport> Connector<T> for WholeUrlConnector {
    type Out = WholeUrl<T>;

    fn connect(
        &self,
        details: &ConnectionDetails,
        socket: Option<T>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        let origin = details
            .uri
            .authority()
            .map(|authority| format!("http://{authority}"));
        Ok(socket.map(|socket| WholeUrl { socket, origin }))
    }
}

#[derive(Debug)]
struct WholeUrl<T> {
    socket: T,
    /// What is still to be put before the request's path.
    origin: Option<String>,
}

impl<T: Transport> Transport for WholeUrl<T> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.socket.buffers()
    }

    fn transmit_output(
        &mut self,
        mut amount: usize,
        timeout: NextTimeout,
    ) -> Result<(), ureq::Error> {
        let output = self.socket.buffers().output();
        if let Some(origin) = self.origin.take()
            && let Some(rest) = output[..amount].strip_prefix(b"GET ")
        {
            let whole = [b"GET ", origin.as_bytes(), rest].concat();
            amount = whole.len();
            output
                .get_mut(..amount)
                .ok_or(ureq::Error::BadUri(origin))?
                .copy_from_slice(&whole);
        }
        self.socket.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        self.socket.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.socket.is_open()
    }
}

#[cfg(test)]
mod tests {
    use super::is_excepted;

    #[test]
    fn no_proxy_takes_names_domains_and_ranges() {
        let list = "localhost, .example.org 10.0.0.0/8,::1";
        for host in [
            "localhost",
            "example.org",
            "a.Example.org.",
            "10.2.3.4",
            "[::1]",
        ] {
            assert!(is_excepted(list, host), "{host}");
        }
        for host in ["badexample.org", "11.0.0.1", "org"] {
            assert!(!is_excepted(list, host), "{host}");
        }
        assert!(is_excepted("*", "any"));
    }
}
