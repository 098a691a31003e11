//! The proxy for an address, by the environment variables as curl reads them.
//!
//! ureq's own reading takes one variable for every scheme, and matches `no_proxy` only to the
//! letter.

use std::net::IpAddr;

use ipnet::IpNet;
use ureq::Proxy;
use url::{Host, Url};

use crate::base::error::{Error, ErrorKind, Result};

pub fn for_address(url: &Url) -> Result<Option<Proxy>> {
    let Some((name, value)) = choose(url, |name| std::env::var(name).ok()) else {
        return Ok(None);
    };
    // The value may hold a password, so the message leaves it out.
    let proxy = Proxy::new(&value).map_err(|_| {
        Error::new(
            ErrorKind::InvalidRequest,
            format_args!("{name} is not the address of a proxy"),
        )
    })?;
    Ok(Some(proxy))
}

/// The name and value of the variable that applies.
fn choose(url: &Url, environment: impl Fn(&str) -> Option<String>) -> Option<(String, String)> {
    let in_either_case = |name: &str| {
        [name.to_owned(), name.to_uppercase()]
            .into_iter()
            .find_map(|name| {
                let value = environment(&name).filter(|value| !value.trim().is_empty())?;
                Some((name, value.trim().to_owned()))
            })
    };
    let exceptions = in_either_case("no_proxy")
        .map(|(_, list)| list.to_lowercase())
        .unwrap_or_default();
    let is_exception = exceptions
        .split([',', ' '])
        .any(|pattern| matches(pattern, url));
    if is_exception || is_loopback(url) {
        return None;
    }
    in_either_case(&format!("{}_proxy", url.scheme())).or_else(|| in_either_case("all_proxy"))
}

fn ip_address(url: &Url) -> Option<IpAddr> {
    match url.host()? {
        Host::Ipv4(address) => Some(address.into()),
        Host::Ipv6(address) => Some(address.into()),
        Host::Domain(_) => None,
    }
}

fn is_loopback(url: &Url) -> bool {
    ip_address(url).map_or(url.host_str() == Some("localhost"), |address| {
        address.is_loopback()
    })
}

/// A pattern is `*`, a domain with all below it, an address or a network. A domain may have a port.
fn matches(pattern: &str, url: &Url) -> bool {
    let network = pattern
        .parse::<IpNet>()
        .or_else(|_| pattern.parse::<IpAddr>().map(IpNet::from));
    if let Ok(network) = network {
        return ip_address(url).is_some_and(|address| network.contains(&address));
    }
    let port = format!(":{}", url.port_or_known_default().unwrap_or_default());
    let domain = pattern
        .strip_suffix(&port)
        .unwrap_or(pattern)
        .trim_start_matches(['*', '.']);
    let host = url.host_str().unwrap_or_default();
    pattern == "*"
        || !domain.is_empty() && (host == domain || host.ends_with(&format!(".{domain}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_scheme_has_its_own_variable_and_exceptions_match_as_in_curl() {
        let chosen = |address: &str, variables: &[(&str, &str)]| {
            let environment = |name: &str| {
                variables
                    .iter()
                    .find(|pair| pair.0 == name)
                    .map(|pair| pair.1.to_owned())
            };
            choose(&address.parse().unwrap(), environment).map(|(_, value)| value)
        };
        let all = [
            ("HTTPS_PROXY", "s"),
            ("http_proxy", "p"),
            ("ALL_PROXY", "a"),
        ];
        assert_eq!(chosen("https://a.example/", &all).as_deref(), Some("s"));
        assert_eq!(chosen("http://a.example/", &all).as_deref(), Some("p"));
        assert_eq!(
            chosen("https://a.example/", &all[1..]).as_deref(),
            Some("a")
        );
        assert_eq!(chosen("http://a.example/", &all[..1]), None);
        assert_eq!(chosen("http://localhost/", &all), None);
        let with_exceptions = [
            all[2],
            ("NO_PROXY", "Corp.example, 192.0.2.0/24,b.example:8080"),
        ];
        for (address, is_direct) in [
            ("http://tiles.corp.example/", true),
            ("http://corp.example/", true),
            ("http://notcorp.example/", false),
            ("http://192.0.2.7/", true),
            ("http://b.example:8080/", true),
            ("http://b.example/", false),
        ] {
            assert_eq!(
                chosen(address, &with_exceptions).is_none(),
                is_direct,
                "{address}"
            );
        }
    }
}
