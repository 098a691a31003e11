//! A server's answer as it is kept, and whether it is still fresh.
//!
//! The rules are those of `http-cache-semantics`. Its own policy would hold the address and every
//! header, tokens and cookies too, so only the headers that bear on freshness are kept, and the
//! policy is made anew from them.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use http_cache_semantics::{CacheOptions, CachePolicy};
use serde::{Deserialize, Serialize};
use ureq::http::{HeaderMap, Request, Response};

const KEPT_HEADERS: [&str; 8] = [
    "age",
    "cache-control",
    "date",
    "etag",
    "expires",
    "last-modified",
    "pragma",
    "vary",
];

/// A private cache that never guesses: terrain that changed must not be measured from an old copy.
const OPTIONS: CacheOptions = CacheOptions {
    shared: false,
    cache_heuristic: 0.0,
    immutable_min_time_to_live: Duration::ZERO,
    ignore_cargo_cult: false,
};

#[derive(Serialize, Deserialize)]
pub struct Stored {
    headers: BTreeMap<String, String>,
    received: SystemTime,
    /// Of the body, which tells an entry that was cut short.
    pub length: usize,
    /// Set if the body is only a part of the file.
    pub file_size: Option<u64>,
    /// The answer came from another address, which is not kept.
    pub was_redirected: bool,
    #[serde(skip)]
    pub body: Vec<u8>,
}

impl Stored {
    pub fn new(headers: &HeaderMap, body: Vec<u8>) -> Self {
        let blank = Self {
            headers: BTreeMap::new(),
            received: SystemTime::now(),
            length: body.len(),
            file_size: None,
            was_redirected: false,
            body,
        };
        blank.revalidated(headers)
    }

    /// Takes over what the headers say, and keeps what they leave out.
    pub fn revalidated(mut self, headers: &HeaderMap) -> Self {
        self.received = SystemTime::now();
        self.headers.remove("age");
        for name in KEPT_HEADERS {
            let values: Vec<&str> = headers
                .get_all(name)
                .iter()
                .filter_map(|value| value.to_str().ok())
                .collect();
            let value = values.join(", ");
            let value = match name {
                _ if values.is_empty() => continue,
                // The crate knows directives in lower case only, and adds to the age unchecked.
                "cache-control" => value.to_ascii_lowercase(),
                "age" if value.parse::<u32>().is_err() => continue,
                _ => value,
            };
            self.headers.insert(name.to_owned(), value);
        }
        self
    }

    fn policy(&self) -> Option<CachePolicy> {
        let mut response = Response::builder();
        for (name, value) in &self.headers {
            response = response.header(name, value);
        }
        Some(CachePolicy::new_options(
            &Request::new(()),
            &response.body(()).ok()?,
            self.received,
            OPTIONS,
        ))
    }

    pub fn is_fresh(&self) -> bool {
        self.policy()
            .is_some_and(|policy| !policy.is_stale(SystemTime::now()))
    }

    pub fn is_worth_keeping(&self) -> bool {
        let is_allowed = self.policy().is_some_and(|policy| policy.is_storable())
            && self.header("vary") != Some("*");
        is_allowed && (self.is_fresh() || !self.version().is_empty())
    }

    /// Differs whenever the file does. Empty if the server does not say.
    pub fn version(&self) -> &str {
        self.header("etag")
            .or(self.header("last-modified"))
            .unwrap_or_default()
    }

    /// The request headers that let a server answer "not modified".
    pub fn conditions(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let both = [
            ("if-none-match", "etag"),
            ("if-modified-since", "last-modified"),
        ];
        both.into_iter()
            .filter_map(|(condition, validator)| Some((condition, self.header(validator)?)))
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(String::as_str)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(headers: &[(&'static str, &str)]) -> Stored {
        let parsed = headers
            .iter()
            .map(|(name, value)| (name.parse().unwrap(), value.parse().unwrap()));
        Stored::new(&parsed.collect(), vec![1])
    }

    #[test]
    fn an_answer_is_fresh_only_for_as_long_as_its_server_says() {
        let date = ("date", "Sun, 06 Nov 1994 08:49:37 GMT");
        assert!(stored(&[("cache-control", "Private, Max-Age=60")]).is_fresh());
        assert!(stored(&[date, ("expires", "Sun, 06 Nov 1994 09:49:37 GMT")]).is_fresh());
        assert!(
            stored(&[
                ("cache-control", "max-age=60"),
                ("age", &u64::MAX.to_string())
            ])
            .is_fresh()
        );
        assert!(!stored(&[("cache-control", "max-age=60"), ("age", "61")]).is_fresh());
        assert!(!stored(&[date, ("last-modified", "Sat, 06 Nov 1993 08:49:37 GMT")]).is_fresh());
        assert!(!stored(&[("cache-control", "no-store"), ("etag", "a")]).is_worth_keeping());
    }

    #[test]
    fn no_cookie_or_address_is_kept() {
        let entry = stored(&[
            ("set-cookie", "secret"),
            ("content-location", "/secret"),
            ("etag", "a"),
        ]);
        assert!(!serde_json::to_string(&entry).unwrap().contains("secret"));
    }
}
