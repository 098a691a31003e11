//! The settings of the connections: time-outs, and whose certificates are trusted.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use ureq::Agent;
use ureq::tls::{Certificate, RootCerts, TlsConfig};

/// The system's, which hold a company's own authority, and Mozilla's, since a bare container has
/// none.
static TRUSTED_ROOTS: LazyLock<RootCerts> = LazyLock::new(|| {
    let system = rustls_native_certs::load_native_certs().certs;
    let all = system
        .iter()
        .chain(webpki_root_certs::TLS_SERVER_ROOT_CERTS);
    all.map(|root| Certificate::from_der(root).to_owned())
        .into()
});

/// `timeout` bounds each silence, and never the whole of a download.
pub fn new(timeout: Duration) -> Agent {
    #[allow(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but builds without CMake"
    )]
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(TRUSTED_ROOTS.clone());
    Agent::config_builder()
        .tls_config(tls.build())
        .user_agent(concat!("eyepoint/", env!("CARGO_PKG_VERSION")))
        .http_status_as_error(false)
        .max_redirects(0)
        .max_idle_connections(32)
        .max_idle_connections_per_host(16)
        .proxy(None)
        .timeout_resolve(Some(timeout))
        .timeout_connect(Some(timeout))
        .timeout_per_write(Some(timeout))
        .timeout_recv_response(Some(timeout))
        .timeout_per_read(Some(timeout))
        .build()
        .into()
}
