//! An HTTP server on loopback that serves a folder, and fails when told to.

use rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

#[derive(Clone, Copy, PartialEq)]
pub enum Fault {
    Status(u16),
    Corrupt,
    CutShort,
    Stall,
}

/// What is sent for one path, in place of a file.
#[derive(Clone)]
struct Reply {
    path: String,
    status: u16,
    headers: String,
    body: Vec<u8>,
}

#[derive(Default)]
struct State {
    /// Part of a path, what to do to requests for it, and how many more times.
    faults: Vec<(String, Fault, usize)>,
    requests: Vec<String>,
    /// The lines of each request's head.
    heads: Vec<Vec<String>>,
    replies: Vec<Reply>,
    /// The header that every request must have.
    login: Option<String>,
    /// A file that should not be locked during a request, and how often it was.
    watched_lock: Option<PathBuf>,
    times_locked: usize,
}

pub struct Server {
    pub url: String,
    state: Arc<Mutex<State>>,
}

fn answer(
    mut stream: impl Read + Write,
    folder: &Path,
    state: &Mutex<State>,
) -> std::io::Result<()> {
    let head: Vec<String> = BufReader::new(&mut stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let path = head
        .first()
        .and_then(|line| line.split(' ').nth(1))
        .unwrap_or_default()
        .to_owned();
    state.lock().unwrap().requests.push(path.clone());
    state.lock().unwrap().heads.push(head.clone());
    // As a proxy, it answers for every host itself.
    let path = match path.strip_prefix("http://") {
        Some(rest) => rest[rest.find('/').unwrap()..].to_owned(),
        None => path,
    };
    {
        let mut state = state.lock().unwrap();
        if state
            .watched_lock
            .as_ref()
            .is_some_and(|lock| std::fs::File::open(lock).unwrap().try_lock().is_err())
        {
            state.times_locked += 1;
        }
        if state
            .login
            .as_ref()
            .is_some_and(|login| !head.iter().any(|line| line.eq_ignore_ascii_case(login)))
        {
            return stream.write_all(b"HTTP/1.1 401 X\r\nWWW-Authenticate: Basic realm=\"x\"\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
        }
    }
    let reply = state
        .lock()
        .unwrap()
        .replies
        .iter()
        .rfind(|reply| reply.path == path)
        .cloned();
    if let Some(Reply {
        status,
        headers,
        body,
        ..
    }) = reply
    {
        write!(
            stream,
            "HTTP/1.1 {status} X\r\n{headers}Content-Length: {}\r\nConnection: close\r\n\r\n",
            body.len()
        )?;
        return stream.write_all(&body);
    }
    let fault = state
        .lock()
        .unwrap()
        .faults
        .iter_mut()
        .find(|(part, _, left)| path.contains(part) && *left > 0)
        .map(|(_, fault, left)| {
            *left -= 1;
            *fault
        });
    let (status, mut body) = match (
        fault,
        std::fs::read(folder.join(path[1..].split('?').next().unwrap())),
    ) {
        (Some(Fault::Status(status)), _) => (status, Vec::new()),
        (_, Ok(body)) => (200, body),
        _ => (404, Vec::new()),
    };
    write!(
        stream,
        "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    )?;
    let middle = body.len() / 2;
    match fault {
        Some(Fault::Corrupt) => body[middle] ^= 1,
        Some(Fault::CutShort | Fault::Stall) => body.truncate(middle),
        _ => {}
    }
    stream.write_all(&body)?;
    if fault == Some(Fault::Stall) {
        stream.read(&mut [0]).map(drop)
    } else {
        Ok(())
    }
}

impl Server {
    pub fn of(folder: PathBuf) -> Self {
        Self::start(folder, None)
    }

    /// Over HTTPS, with a new certificate that the world trusts.
    pub fn secure(world: &super::World, folder: &str) -> Self {
        world.sh(
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout tls.key -out tls.pem \
             -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        );
        world.set("SSL_CERT_FILE", &world.text("tls.pem"));
        let certificate = CertificateDer::from_pem_file(world.path("tls.pem")).unwrap();
        let key = PrivateKeyDer::from_pem_file(world.path("tls.key")).unwrap();
        #[allow(deprecated, reason = "it is the provider that sinew is built with")]
        let provider = rustls::crypto::ring::default_provider();
        let builder = rustls::ServerConfig::builder_with_provider(provider.into());
        let builder = builder
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth();
        let config = builder.with_single_cert(vec![certificate], key).unwrap();
        Self::start(world.path(folder), Some(config.into()))
    }

    fn start(folder: PathBuf, tls: Option<Arc<rustls::ServerConfig>>) -> Self {
        let scheme = if tls.is_some() { "https" } else { "http" };
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::<Mutex<State>>::default();
        let server = Self {
            url: format!("{scheme}://{}", listener.local_addr().unwrap()),
            state: state.clone(),
        };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let folder = folder.clone();
                let state = state.clone();
                let tls = tls
                    .clone()
                    .map(|config| rustls::ServerConnection::new(config).unwrap());
                std::thread::spawn(move || match tls {
                    Some(tls) => answer(rustls::StreamOwned::new(tls, stream), &folder, &state),
                    None => answer(stream, &folder, &state),
                });
            }
        });
        server
    }

    pub fn fail(&self, part: &str, fault: Fault, times: usize) {
        self.state
            .lock()
            .unwrap()
            .faults
            .push((part.into(), fault, times));
    }

    /// Refuses requests without this `USER:PASSWORD` from now on, and gives the URL that has it.
    pub fn require_login(&self, login: &str) -> String {
        use base64::Engine;
        let encoded = base64::engine::general_purpose::STANDARD.encode(login);
        self.state.lock().unwrap().login = Some(format!("authorization: Basic {encoded}"));
        self.url.replace("//", &format!("//{login}@"))
    }

    pub fn require_token(&self, token: &str) {
        self.state.lock().unwrap().login = Some(format!("authorization: Bearer {token}"));
    }

    /// Answers this path, query and all, in this way from now on.
    pub fn reply(&self, path: &str, status: u16, headers: &[&str], body: impl AsRef<[u8]>) {
        let headers = headers
            .iter()
            .map(|header| format!("{header}\r\n"))
            .collect();
        let reply = Reply {
            path: path.into(),
            status,
            headers,
            body: body.as_ref().into(),
        };
        self.state.lock().unwrap().replies.push(reply);
    }

    /// The value that a header had in each request whose path holds `part`.
    pub fn sent(&self, part: &str, header: &str) -> Vec<Option<String>> {
        let value = |head: &Vec<String>| {
            let mut fields = head.iter().filter_map(|line| line.split_once(": "));
            fields
                .find(|(name, _)| name.eq_ignore_ascii_case(header))
                .map(|(_, value)| value.to_owned())
        };
        let state = self.state.lock().unwrap();
        state
            .heads
            .iter()
            .filter(|head| head.first().is_some_and(|line| line.contains(part)))
            .map(value)
            .collect()
    }

    pub fn watch_lock(&self, file: PathBuf) {
        self.state.lock().unwrap().watched_lock = Some(file);
    }

    pub fn times_locked(&self) -> usize {
        self.state.lock().unwrap().times_locked
    }

    pub fn requests_for(&self, part: &str) -> usize {
        self.state
            .lock()
            .unwrap()
            .requests
            .iter()
            .filter(|path| path.contains(part))
            .count()
    }
}
