//! Keeps the secrets in an address out of messages and logs. People paste both into public bug
//! reports, and a signed address or a login is as good as a password.

/// The text without the user name, password and query of any address in it.
pub fn without_secrets(text: &str) -> String {
    let mut clean = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once("://") {
        let word = after.split(char::is_whitespace).next().unwrap_or_default();
        let address = word.trim_end_matches([':', ';', ',', '\'', '"', ')']);
        clean.push_str(before);
        clean.push_str("://");
        clean.push_str(host_and_path(address));
        rest = &after[address.len()..];
    }
    clean + rest
}

/// Of an address from which the scheme has been cut.
pub fn host_and_path(address: &str) -> &str {
    let authority = address.split(['/', '?']).next().unwrap_or_default();
    let has_port = |text: &str| {
        text.rsplit_once(':')
            .is_some_and(|(_, port)| port.parse::<u16>().is_ok())
    };
    // A password that was typed with a slash or a question mark in it runs on past where the host
    // would end.
    let is_cut_password =
        authority.contains(':') && !has_port(authority) && !authority.contains(['@', ']']);
    let login_end = if is_cut_password {
        address.find('@')
    } else {
        authority.rfind('@')
    };
    let from_host = login_end.map_or(address, |end| &address[end + 1..]);
    from_host.split('?').next().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_in_a_message_loses_its_login_and_query() {
        for (text, clean) in [
            (
                "https://me:pw@host/a.dem?key=a/b: not found",
                "https://host/a.dem: not found",
            ),
            (
                "'ftp://me:p/w?d@host:21/a' and http://host:80/@b?c",
                "'ftp://host:21/a' and http://host:80/@b",
            ),
            ("http://me:pw@host", "http://host"),
            ("who? me@host", "who? me@host"),
        ] {
            assert_eq!(without_secrets(text), clean);
        }
    }
}
