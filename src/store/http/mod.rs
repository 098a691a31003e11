//! A blocking HTTP client with kept connections, bounded retries and a disk cache.

mod agent;
mod body;
mod disk_cache;
mod endpoint;
mod proxy;
mod ranges;
mod stored;

use std::collections::HashMap;
use std::sync::OnceLock;
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use ureq::http::{HeaderMap, Response, StatusCode};
use ureq::{Agent, Body};
use url::{Origin, Url};

use self::disk_cache::DiskCache;
use self::stored::Stored;
use crate::base::error::{Error, ErrorKind, Result, fail};
use crate::base::secrets::without_secrets;

pub use disk_cache::{cache_folder, cached_downloads};
pub use endpoint::{Grant, follow_endpoint};
pub use ranges::open_remote;

const ATTEMPTS: u32 = 4;
const FIRST_BACK_OFF: Duration = Duration::from_millis(150);
/// A server that asks for a longer wait is given up for now.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
const REDIRECTS: usize = 5;
/// After this many failures in a row the server is left alone for a while, so that a thousand tiles
/// do not each wait for their own time-out.
const FAILURES_BEFORE_REST: u32 = 12;
const REST: Duration = Duration::from_secs(15);

#[derive(Clone, Debug)]
pub struct NetworkOptions {
    /// For connecting, and for each wait for more bytes. A download that keeps moving has no limit.
    pub timeout: Duration,
    pub disk_cache_bytes: u64,
}

#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The media types to ask for.
    pub accept: &'a str,
    /// In bytes, as sent and once decoded.
    pub limit: u64,
    /// The file may name others, so it matters which address it came from in the end.
    pub has_references: bool,
    pub part: Option<Part<'a>>,
}

/// Some bytes of a file, both ends included.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    first: u64,
    last: u64,
    /// Of the file, once it is known. A part of a known version never goes stale.
    version: &'a str,
}

pub struct Client {
    agent: Agent,
    bearer: Option<Bearer>,
    cache: Option<DiskCache>,
    health: Mutex<Health>,
    /// Where each address led that was redirected.
    redirects: Mutex<HashMap<Url, Url>>,
}

struct Bearer {
    /// The only one that may see the token.
    origin: Origin,
    header: Mutex<String>,
    /// Whose view of the server this is. It outlasts a token that is renewed.
    identity: String,
    /// Where a new token comes from.
    endpoint: Option<endpoint::Endpoint>,
}

#[derive(Default)]
struct Health {
    failures_in_a_row: u32,
    /// Until this time, requests fail at once with this error.
    resting: Option<(Instant, Error)>,
}

struct Answer {
    /// After redirects.
    url: Url,
    status: StatusCode,
    headers: HeaderMap,
    body: Vec<u8>,
}

impl Answer {
    /// The size of the whole file, if this is exactly the part that was asked for, in no content
    /// encoding. Anything else cannot be put together with other parts.
    fn file_size_if_it_is(&self, part: Part) -> Option<u64> {
        let (range, size) = header(&self.headers, "content-range")?
            .strip_prefix("bytes ")?
            .split_once('/')?;
        let size: u64 = size.parse().ok()?;
        let last = part.last.min(size.checked_sub(1)?);
        let is_plain =
            header(&self.headers, "content-encoding").is_none_or(|name| name == "identity");
        let is_complete = last.checked_sub(part.first)? + 1 == self.body.len() as u64;
        (range == format!("{}-{last}", part.first) && is_plain && is_complete).then_some(size)
    }
}

fn is_enough(stored: &Stored, wanted: Wanted) -> bool {
    let is_of_known_version = wanted
        .part
        .is_some_and(|part| !part.version.is_empty() && part.version == stored.version());
    // The cache holds no addresses, so only the server can say where a redirect leads.
    let hides_redirect = stored.was_redirected && wanted.has_references;
    is_of_known_version || stored.is_fresh() && !hides_redirect
}

/// Why one attempt gave no answer.
enum Failure {
    /// With the wait that the server asks for, if it does.
    WorthRetrying(String, Option<Duration>),
    Final(Error),
}

impl From<ureq::Error> for Failure {
    fn from(cause: ureq::Error) -> Self {
        match cause {
            // The server may have closed a kept connection.
            ureq::Error::Io(_) => {
                Self::WorthRetrying(format!("cannot reach the server: {cause}"), None)
            }
            ureq::Error::Timeout(_) => {
                Self::Final(network_error("the server did not answer in time"))
            }
            _ => Self::Final(network_error(format_args!(
                "cannot reach the server: {cause}"
            ))),
        }
    }
}

fn network_error(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Network, cause)
}

impl Client {
    /// A client for the address that the user named.
    pub fn new(named: &Url, options: &NetworkOptions) -> Self {
        Self::with_bearer(bearer_for(named), options)
    }

    fn with_bearer(bearer: Option<Bearer>, options: &NetworkOptions) -> Self {
        Self {
            agent: agent::new(options.timeout),
            bearer,
            cache: DiskCache::open(options.disk_cache_bytes),
            health: Mutex::default(),
            redirects: Mutex::default(),
        }
    }

    /// The decoded body, or `None` if the server has nothing there.
    pub fn get(&self, url: &Url, wanted: Wanted) -> Result<Option<Vec<u8>>> {
        Ok(self.fetch(url, wanted)?.map(|fetched| fetched.body))
    }

    /// Where a part is wanted, the whole file may come instead.
    fn fetch(&self, url: &Url, wanted: Wanted) -> Result<Option<Stored>> {
        let key = self.cache_key(url, wanted);
        let stored = self.cache.as_ref().and_then(|cache| cache.read(&key));
        if stored
            .as_ref()
            .is_some_and(|stored| is_enough(stored, wanted))
        {
            log::trace!("{} is in the disk cache", without_secrets(url.as_str()));
            return Ok(stored);
        }
        let ask = || self.with_retries(|| self.attempt(url, wanted, stored.as_ref()));
        let sent = self.authorization(url);
        let mut answer = ask()?;
        if answer.status == StatusCode::UNAUTHORIZED && self.renew_token(sent)? {
            answer = ask()?;
        }
        let mut fetched = match (answer.status, stored) {
            (StatusCode::NOT_MODIFIED, Some(stored)) => stored.revalidated(&answer.headers),
            (StatusCode::OK, _) if !answer.body.is_empty() => {
                Stored::new(&answer.headers, answer.body)
            }
            (StatusCode::PARTIAL_CONTENT | StatusCode::RANGE_NOT_SATISFIABLE, _)
                if let Some(part) = wanted.part =>
            {
                let Some(file_size) = answer.file_size_if_it_is(part) else {
                    return self.fetch(
                        url,
                        Wanted {
                            part: None,
                            ..wanted
                        },
                    );
                };
                let mut stored = Stored::new(&answer.headers, answer.body);
                stored.file_size = Some(file_size);
                stored
            }
            (
                StatusCode::OK | StatusCode::NO_CONTENT | StatusCode::NOT_FOUND | StatusCode::GONE,
                _,
            ) => return Ok(None),
            (StatusCode::UNAUTHORIZED, _) => fail!(
                Unauthorized,
                "the server answered 401 Unauthorized; put a valid token in EYEPOINT_TOKEN"
            ),
            (StatusCode::FORBIDDEN, _) => fail!(Forbidden, "the server answered 403 Forbidden"),
            (status, _) => fail!(
                Unsupported,
                "the server answered with status {}",
                status.as_u16()
            ),
        };
        fetched.was_redirected = answer.url != *url;
        if fetched.was_redirected && wanted.has_references {
            self.note_redirect(url, answer.url);
        }
        if let Some(cache) = &self.cache {
            cache.write(&key, &fetched);
        }
        Ok(Some(fetched))
    }

    fn cache_key(&self, url: &Url, wanted: Wanted) -> String {
        let part = wanted.part.map(
            |Part {
                 first,
                 last,
                 version,
             }| format!("{first}-{last} {version}"),
        );
        DiskCache::key(&[
            url.as_str(),
            wanted.accept,
            self.bearer_at(url).map_or("", |bearer| &bearer.identity),
            &part.unwrap_or_default(),
        ])
    }

    fn forget(&self, url: &Url, wanted: Wanted) {
        if let Some(cache) = &self.cache {
            cache.remove(&self.cache_key(url, wanted));
        }
    }

    /// Whether the server has a file there. It asks with GET, since not every server knows HEAD,
    /// and reads no body.
    pub fn has(&self, url: &Url) -> bool {
        let status = self.with_retries(|| Ok(self.follow(url, "*/*", None, None)?.1.status()));
        status == Ok(StatusCode::OK)
    }

    /// The address against which the references in a file are resolved.
    pub fn after_redirects(&self, url: &Url) -> Url {
        self.redirects.lock().get(url).unwrap_or(url).clone()
    }

    fn note_redirect(&self, asked: &Url, mut answered: Url) {
        // A key in the user's address still goes along to the other files of that server.
        if answered.query().is_none() && answered.origin() == asked.origin() {
            answered.set_query(asked.query());
        }
        self.redirects.lock().insert(asked.clone(), answered);
    }

    fn with_retries<T>(&self, attempt: impl Fn() -> std::result::Result<T, Failure>) -> Result<T> {
        if let Some((until, cause)) = &self.health.lock().resting
            && Instant::now() < *until
        {
            return Err(cause.clone());
        }
        let mut attempts: u32 = 0;
        let (error, rest) = loop {
            let back_off = FIRST_BACK_OFF * 2u32.pow(attempts);
            attempts += 1;
            match attempt() {
                Ok(answer) => {
                    *self.health.lock() = Health::default();
                    return Ok(answer);
                }
                Err(Failure::Final(error)) => break (error, None),
                Err(Failure::WorthRetrying(cause, Some(wait))) if wait > LONGEST_WAIT => {
                    let error = network_error(format_args!(
                        "{cause}, and asks for a wait of {} s",
                        wait.as_secs()
                    ));
                    break (error, Some(wait));
                }
                Err(Failure::WorthRetrying(cause, _)) if attempts == ATTEMPTS => {
                    break (
                        network_error(format_args!("{cause} ({ATTEMPTS} times)")),
                        None,
                    );
                }
                Err(Failure::WorthRetrying(cause, wait)) => {
                    log::debug!("trying again: {}", without_secrets(&cause));
                    std::thread::sleep(wait.unwrap_or(back_off))
                }
            }
        };
        self.note_failure(&error, rest);
        Err(error)
    }

    fn note_failure(&self, error: &Error, asked_rest: Option<Duration>) {
        let mut health = self.health.lock();
        health.failures_in_a_row += u32::from(error.kind() == ErrorKind::Network);
        let rest =
            asked_rest.or((health.failures_in_a_row >= FAILURES_BEFORE_REST).then_some(REST));
        if let Some(until) = rest.and_then(|rest| Instant::now().checked_add(rest)) {
            health.resting = Some((until, error.clone()));
        }
    }

    fn attempt(
        &self,
        url: &Url,
        wanted: Wanted,
        stored: Option<&Stored>,
    ) -> std::result::Result<Answer, Failure> {
        let (url, response) = self.follow(url, wanted.accept, wanted.part, stored)?;
        let (head, body) = response.into_parts();
        let body = match (head.status, wanted.part) {
            (StatusCode::OK, _) => body::read(&head.headers, body, wanted.limit)?,
            (StatusCode::PARTIAL_CONTENT, Some(_)) => body::read_undecoded(body, wanted.limit)?,
            _ => body::skip(body),
        };
        Ok(Answer {
            url,
            status: head.status,
            headers: head.headers,
            body,
        })
    }

    /// Redirects are followed here, so that each hop decides afresh on its proxy and whether it may
    /// see the token.
    fn follow(
        &self,
        url: &Url,
        accept: &str,
        part: Option<Part>,
        stored: Option<&Stored>,
    ) -> std::result::Result<(Url, Response<Body>), Failure> {
        let mut url = url.clone();
        for _ in 0..=REDIRECTS {
            let proxy = proxy::for_address(&url).map_err(Failure::Final)?;
            let mut request = self.agent.get(url.as_str()).config().proxy(proxy).build();
            request = request.header("accept", accept);
            request = match part {
                // A range counts the bytes as they are sent, so they must be the file's own.
                Some(Part { first, last, .. }) => request
                    .header("accept-encoding", "identity")
                    .header("range", format!("bytes={first}-{last}")),
                None => request.header("accept-encoding", "gzip"),
            };
            let authorization = self.authorization(&url);
            let conditions = stored.into_iter().flat_map(Stored::conditions);
            for (name, value) in conditions.chain(
                authorization
                    .as_deref()
                    .map(|value| ("authorization", value)),
            ) {
                request = request.header(name, value);
            }
            let response = request.call()?;
            log::debug!(
                "GET {}: {}",
                without_secrets(url.as_str()),
                response.status()
            );
            let onward =
                header(response.headers(), "location").and_then(|location| url.join(location).ok());
            match (response.status().as_u16(), onward) {
                (301 | 302 | 303 | 307 | 308, Some(onward)) => url = onward,
                (408 | 429 | 500..=599, _) => {
                    let cause = format!("the server answered {}", response.status());
                    return Err(Failure::WorthRetrying(
                        cause,
                        asked_wait(response.headers()),
                    ));
                }
                _ => return Ok((url, response)),
            }
        }
        Err(ureq::Error::TooManyRedirects.into())
    }

    fn bearer_at(&self, url: &Url) -> Option<&Bearer> {
        self.bearer
            .as_ref()
            .filter(|bearer| bearer.origin == url.origin())
    }

    fn authorization(&self, url: &Url) -> Option<String> {
        Some(self.bearer_at(url)?.header.lock().clone())
    }

    /// Returns whether there is another token to try. Of the threads that were refused, one asks for it.
    fn renew_token(&self, refused: Option<String>) -> Result<bool> {
        let (
            Some(Bearer {
                header,
                endpoint: Some(endpoint),
                ..
            }),
            Some(refused),
        ) = (&self.bearer, refused)
        else {
            return Ok(false);
        };
        let mut header = header.lock();
        if *header == refused {
            *header = endpoint.new_header()?;
        }
        Ok(*header != refused)
    }
}

fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    Some(headers.get(name)?.to_str().ok()?.trim())
}

/// `Retry-After` gives seconds or a date. A date is read by the server's own clock, which may
/// differ from ours.
fn asked_wait(headers: &HeaderMap) -> Option<Duration> {
    if let Ok(seconds) = header(headers, "retry-after")?.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = |name: &str| httpdate::parse_http_date(header(headers, name)?).ok();
    date("retry-after")?
        .duration_since(date("date").unwrap_or_else(SystemTime::now))
        .ok()
}

/// The token belongs to the first server that the user names, and to no other in the same run.
fn bearer_for(named: &Url) -> Option<Bearer> {
    static OWNER: OnceLock<Origin> = OnceLock::new();
    let token = std::env::var("EYEPOINT_TOKEN")
        .ok()
        .filter(|token| !token.trim().is_empty())?;
    let header = format!("Bearer {}", token.trim());
    Some(Bearer {
        origin: OWNER.get_or_init(|| named.origin()).clone(),
        identity: header.clone(),
        header: header.into(),
        endpoint: None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_is_given_in_seconds_or_as_any_http_date() {
        for asked in [
            "7",
            "Sun, 06 Nov 1994 08:49:44 GMT",
            "Sunday, 06-Nov-94 08:49:44 GMT",
            "Sun Nov  6 08:49:44 1994",
        ] {
            let mut headers = HeaderMap::new();
            headers.insert("date", "Sun, 06 Nov 1994 08:49:37 GMT".parse().unwrap());
            headers.insert("retry-after", asked.parse().unwrap());
            assert_eq!(
                asked_wait(&headers),
                Some(Duration::from_secs(7)),
                "{asked}"
            );
        }
    }
}
