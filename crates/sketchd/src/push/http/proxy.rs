//! Which proxy leads to a server, by the variables that curl reads.

use std::net::IpAddr;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use hyper::Uri;
use hyper::header::HeaderValue;
use ipnet::IpNet;
use percent_encoding::percent_decode_str;

use super::Address;
use crate::failure::{Exit, Failure};

/// curl's, for an `http://` proxy that names no port.
const USUAL_PORT: u16 = 1080;

pub struct Proxy {
    pub address: Address,
    pub authorization: Option<HeaderValue>,
}

impl Proxy {
    /// `variable` looks one up by name.
    pub fn choose(server: &Address, variable: &dyn Fn(&str) -> Option<String>) -> Result<Option<Self>, Failure> {
        let first = |names: &[&'static str]| {
            names.iter().find_map(|&name| Some((name, variable(name).filter(|value| !value.trim().is_empty())?)))
        };
        let by_scheme: &[&str] = match server.is_secure {
            true => &["https_proxy", "HTTPS_PROXY"],
            // Under CGI a request's own header `Proxy` sets the other.
            false if variable("REQUEST_METHOD").is_some() => &["http_proxy"],
            false => &["http_proxy", "HTTP_PROXY"],
        };
        let Some((name, url)) = first(by_scheme).or_else(|| first(&["all_proxy", "ALL_PROXY"])) else {
            return Ok(None);
        };
        let exempt = first(&["no_proxy", "NO_PROXY"]).map(|(_, list)| list).unwrap_or_default();
        // A proxy's loopback is not ours.
        if is_loopback(&server.host) || exempt.split([',', ' ', '\t']).any(|entry| covers(entry, server)) {
            return Ok(None);
        }
        // The value is not shown, since it may hold a password.
        let advice = format!("Name an http:// or https:// proxy, or add {} to NO_PROXY.", server.host);
        Self::parse(url.trim()).map(Some).map_err(|fault| Exit::Usage.because(format!("{name} {fault}. {advice}")))
    }

    fn parse(url: &str) -> Result<Self, &'static str> {
        const UNREADABLE: &str = "is not the address of a proxy";
        let (scheme, rest) = url.split_once("://").unwrap_or(("http", url));
        let is_secure = match scheme.to_ascii_lowercase().as_str() {
            "http" => false,
            "https" => true,
            other if other.starts_with("socks") => return Err("names a SOCKS proxy, which sketchd cannot use"),
            _ => return Err(UNREADABLE),
        };
        let (login, place) = rest.rsplit_once('@').map_or((None, rest), |(login, place)| (Some(login), place));
        let uri: Uri = format!("{scheme}://{place}").parse().map_err(|_| UNREADABLE)?;
        let address = Address::new(&uri, is_secure, if is_secure { 443 } else { USUAL_PORT }).ok_or(UNREADABLE)?;
        let basic = |login: &str| {
            let colon = if login.contains(':') { "" } else { ":" };
            let login: Vec<u8> = percent_decode_str(login).chain(colon.bytes()).collect();
            HeaderValue::try_from(format!("Basic {}", BASE64_STANDARD.encode(login))).map_err(|_| UNREADABLE)
        };
        Ok(Self { address, authorization: login.map(basic).transpose()? })
    }
}

fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.to_canonical().is_loopback())
}

/// Whether an entry of `NO_PROXY` is `*`, or names the server's host, a domain above it or its network.
fn covers(entry: &str, server: &Address) -> bool {
    let has_port = |(name, _): &(&str, &str)| !name.contains(':') || name.ends_with(']');
    let (name, port) = entry.rsplit_once(':').filter(has_port).map_or((entry, None), |(name, port)| (name, Some(port)));
    if port.is_some_and(|port| port.parse() != Ok(server.port)) {
        return false;
    }
    let name = name.trim_matches(['[', ']']).to_ascii_lowercase();
    if let Ok(address) = server.host.parse::<IpAddr>() {
        return name == "*"
            || name.parse() == Ok(address)
            || name.parse().is_ok_and(|net: IpNet| net.contains(&address));
    }
    let domain = name.trim_start_matches("*.").trim_matches('.');
    let below = server.host.trim_end_matches('.').strip_suffix(domain).filter(|_| !domain.is_empty());
    name == "*" || below.is_some_and(|below| below.is_empty() || below.ends_with('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The proxy's host and port, or the refusal.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> String {
        let variable = |name: &str| variables.iter().find(|(it, _)| *it == name).map(|(_, value)| (*value).to_owned());
        match Proxy::choose(&Address::of_server(&url.parse().unwrap()).unwrap(), &variable) {
            Ok(proxy) => proxy.map(|proxy| proxy.address.to_string()).unwrap_or_default(),
            Err(failure) => failure.to_string(),
        }
    }

    #[test]
    fn the_servers_scheme_chooses_the_variable() {
        let all = [("http_proxy", "a:1"), ("HTTP_PROXY", "b:2"), ("HTTPS_PROXY", "https://c"), ("all_proxy", "d")];
        assert_eq!(chosen("http://s.test", &all), "a:1");
        assert_eq!(chosen("https://s.test", &all), "c:443");
        assert_eq!(chosen("http://s.test", &all[1..]), "b:2");
        assert_eq!(chosen("http://s.test", &all[2..]), "d:1080");
        assert_eq!(chosen("http://s.test", &all[2..3]), "");
        assert_eq!(chosen("https://s.test", &all[..2]), "");
        assert_eq!(chosen("http://s.test", &[all[1], ("REQUEST_METHOD", "GET")]), "");
        assert_eq!(chosen("http://[::1]:7420", &all), "");
    }

    #[test]
    fn no_proxy_takes_spaces_ports_domains_and_networks() {
        let is_exempt = |url, list| chosen(url, &[("http_proxy", "p:1"), ("NO_PROXY", list)]).is_empty();
        for list in ["x, b.test", "x b.test", ".b.test", "A.B.test.", "*.b.test", "a.b.test:7420", "*"] {
            assert!(is_exempt("http://a.b.test:7420", list), "{list}");
        }
        for list in ["x,", "ab.test", "st", "a.b.test:80", "c.a.b.test", "."] {
            assert!(!is_exempt("http://a.b.test:7420", list), "{list}");
        }
        assert!(is_exempt("http://192.0.2.7", "192.0.2.0/24") && !is_exempt("http://192.0.2.7", "2.7, 192.0.3.0/24"));
        assert!(["2001:db8::1", "[2001:db8::1]:80"].iter().all(|list| is_exempt("http://[2001:db8::1]", list)));
    }

    #[test]
    fn a_proxy_that_cannot_be_used_is_refused_without_its_password() {
        let socks = ("ALL_PROXY", "socks5h://me:secret@p:1");
        let refusal = chosen("http://s.test", &[socks]);
        assert!(refusal.contains("ALL_PROXY names a SOCKS") && !refusal.contains("secret"), "{refusal}");
        assert_eq!(chosen("http://s.test", &[socks, ("no_proxy", "s.test")]), "");
        assert!(chosen("http://s.test", &[("http_proxy", "p:x")]).contains("is not the address"));
    }
}
