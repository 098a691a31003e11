//! A blocking HTTP client with kept connections, bounded retries and a disk cache.

use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use ureq::http::{HeaderMap, Response};
use ureq::{Agent, Body};
use url::{Host, Origin, Url};

use super::bytes::read_up_to;
use super::disk_cache::{DiskCache, Stored};
use crate::error::{Error, Result, fail, lock};

const ATTEMPTS: u32 = 4;
const FIRST_BACK_OFF: Duration = Duration::from_millis(150);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(10);
const REDIRECTS: usize = 5;
/// After this many failures in a row the server is left alone for a while, so that a thousand tiles do not each
/// wait for their own time-out.
const FAILURES_BEFORE_REST: u32 = 12;
const REST: Duration = Duration::from_secs(15);

#[derive(Clone, Debug)]
pub struct NetworkOptions {
    /// For connecting, and for each wait for more bytes.
    pub timeout: Duration,
    pub disk_cache_bytes: u64,
}

pub struct Client {
    agent: Agent,
    /// The `Authorization` header, and the only origin that may see it.
    bearer: Option<(Origin, String)>,
    cache: Option<DiskCache>,
    /// Failures in a row, and the latest.
    failures: Mutex<(u32, Option<(Instant, Error)>)>,
}

impl Client {
    /// A client for the address that the user named.
    pub fn new(named: &Url, options: &NetworkOptions) -> Self {
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, but builds without CMake")]
        let tls = ureq::tls::TlsConfig::builder()
            .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let mut config = Agent::config_builder()
            .tls_config(tls.build())
            .user_agent(concat!("eyepoint/", env!("CARGO_PKG_VERSION")))
            .http_status_as_error(false)
            .max_redirects(0)
            .max_idle_connections(32)
            .max_idle_connections_per_host(16)
            .timeout_resolve(Some(options.timeout))
            .timeout_connect(Some(options.timeout))
            .timeout_per_write(Some(options.timeout))
            .timeout_recv_response(Some(options.timeout))
            .timeout_per_read(Some(options.timeout))
            .timeout_recv_body(Some(options.timeout * 30));
        if is_loopback(named) {
            config = config.proxy(None);
        }
        Self {
            agent: config.build().into(),
            bearer: bearer_for(named),
            cache: DiskCache::open(options.disk_cache_bytes),
            failures: Mutex::default(),
        }
    }

    /// The body, or `None` if the server has nothing there.
    pub fn get(&self, url: &Url, accept: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        let key = DiskCache::key(&[url.as_str(), accept, self.authorization(url).unwrap_or("")]);
        let stored = self.cache.as_ref().and_then(|cache| cache.read(&key));
        if stored.as_ref().is_some_and(Stored::is_fresh) {
            return Ok(stored.map(|stored| stored.body));
        }
        if let (FAILURES_BEFORE_REST.., Some((when, cause))) = &*lock(&self.failures)
            && when.elapsed() < REST
        {
            return Err(cause.clone());
        }
        let answer = self.get_with_retries(url, accept, limit, stored.as_ref());
        let mut failures = lock(&self.failures);
        *failures =
            answer.as_ref().err().map_or((0, None), |cause| (failures.0 + 1, Some((Instant::now(), cause.clone()))));
        drop(failures);

        let (status, headers, body) = answer?;
        let fetched = match (status, stored) {
            (304, Some(stored)) => stored.revalidated(&headers),
            (200, _) if !body.is_empty() => Stored::new(&headers, body),
            // Object stores answer 403 for a key that does not exist.
            (200 | 204 | 403 | 404 | 410, _) => return Ok(None),
            (401, _) => fail!("the server answered 401 Unauthorized; put a valid token in EYEPOINT_TOKEN"),
            _ => fail!("the server answered with status {status}"),
        };
        if let Some(cache) = &self.cache {
            cache.write(&key, &fetched);
        }
        Ok(Some(fetched.body))
    }

    fn get_with_retries(
        &self,
        url: &Url,
        accept: &str,
        limit: u64,
        stored: Option<&Stored>,
    ) -> Result<(u16, HeaderMap, Vec<u8>)> {
        let mut attempt = 0;
        loop {
            attempt += 1;
            let mut wait = FIRST_BACK_OFF * 2u32.pow(attempt - 1);
            match self.follow(url, accept, stored) {
                Ok(response) => {
                    let (head, body) = response.into_parts();
                    let body = read_up_to(body.into_reader(), 1 << 14, limit)
                        .map_err(|cause| Error::at("the download failed", cause))?;
                    if head.status != 429 && !head.status.is_server_error() {
                        return Ok((head.status.as_u16(), head.headers, body));
                    }
                    if attempt == ATTEMPTS {
                        fail!("the server answered {} {ATTEMPTS} times", head.status);
                    }
                    let asked =
                        head.headers.get("retry-after").and_then(|value| value.to_str().ok()?.trim().parse().ok());
                    wait = asked.map_or(wait, Duration::from_secs);
                }
                // The server may have closed a kept connection.
                Err(ureq::Error::Io(_)) if attempt == 1 => wait = Duration::ZERO,
                Err(ureq::Error::Timeout(_)) => fail!("the server did not answer in time"),
                Err(cause) => fail!("cannot reach the server: {cause}"),
            }
            std::thread::sleep(wait.min(LONGEST_BACK_OFF));
        }
    }

    /// Redirects are followed here, so that each hop decides afresh whether it may see the token.
    fn follow(
        &self,
        url: &Url,
        accept: &str,
        stored: Option<&Stored>,
    ) -> std::result::Result<Response<Body>, ureq::Error> {
        let mut url = url.clone();
        for _ in 0..=REDIRECTS {
            let mut request = self.agent.get(url.as_str()).header("accept", accept).header("accept-encoding", "gzip");
            let conditions = stored.into_iter().flat_map(Stored::conditions);
            for (name, value) in conditions.chain(self.authorization(&url).map(|value| ("authorization", value))) {
                request = request.header(name, value);
            }
            let response = request.call()?;
            let onward = response.headers().get("location").and_then(|value| url.join(value.to_str().ok()?).ok());
            match onward.filter(|_| matches!(response.status().as_u16(), 301 | 302 | 303 | 307 | 308)) {
                Some(onward) => url = onward,
                None => return Ok(response),
            }
        }
        Err(ureq::Error::TooManyRedirects)
    }

    fn authorization(&self, url: &Url) -> Option<&str> {
        self.bearer.as_ref().filter(|(origin, _)| *origin == url.origin()).map(|(_, header)| header.as_str())
    }
}

/// The token belongs to the first server that the user names, and to no other in the same run.
fn bearer_for(named: &Url) -> Option<(Origin, String)> {
    static OWNER: OnceLock<Origin> = OnceLock::new();
    let token = std::env::var("EYEPOINT_TOKEN").ok().filter(|token| !token.trim().is_empty())?;
    Some((OWNER.get_or_init(|| named.origin()).clone(), format!("Bearer {}", token.trim())))
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}
