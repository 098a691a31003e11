//! A data set behind an endpoint that hands out its address and a short-lived token, as Cesium ion's do.

use std::sync::Arc;

use serde::Deserialize;
use url::Url;

use super::{Bearer, Client, NetworkOptions, Wanted};
use crate::base::error::{Context, Result, fail};
use crate::base::limits::TILE_BYTES;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Grant {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    url: Option<String>,
    access_token: Option<String>,
    #[serde(default)]
    pub attributions: Vec<Attribution>,
}

#[derive(Deserialize)]
pub struct Attribution {
    pub html: String,
}

pub(super) struct Endpoint {
    client: Arc<Client>,
    url: Url,
}

impl Endpoint {
    /// The answer holds a secret, so it never goes to the disk cache.
    fn ask(&self) -> Result<Grant> {
        let wanted = Wanted {
            accept: "application/json",
            limit: TILE_BYTES,
            has_references: false,
            part: None,
        };
        let answer = self
            .client
            .with_retries(|| self.client.attempt(&self.url, wanted, None))?;
        match answer.status.as_u16() {
            200 => serde_json::from_slice(&answer.body)
                .at("the endpoint's answer is not the JSON of an asset"),
            401 => fail!(
                Unauthorized,
                "the server answered 401 Unauthorized; put a valid token in EYEPOINT_TOKEN"
            ),
            403 | 404 => fail!(
                NotFound,
                "the server answered {}: it has no such asset for this token",
                answer.status
            ),
            other => fail!(Unsupported, "the server answered with status {other}"),
        }
    }

    pub(super) fn new_header(&self) -> Result<String> {
        Ok(format!(
            "Bearer {}",
            self.ask()?.access_token.unwrap_or_default()
        ))
    }
}

/// A client that has the token and renews it, the data's address, and the rest of the answer.
pub fn follow_endpoint(
    client: &Arc<Client>,
    url: &Url,
    options: &NetworkOptions,
) -> Result<(Client, Url, Grant)> {
    let endpoint = Endpoint {
        client: client.clone(),
        url: url.clone(),
    };
    let grant = endpoint.ask()?;
    let is_as_safe =
        |address: &Url| address.scheme() == "https" || address.scheme() == url.scheme();
    let Some(address) = grant
        .url
        .as_ref()
        .and_then(|address| url.join(address).ok())
        .filter(is_as_safe)
    else {
        fail!(
            Unsupported,
            "the endpoint gives no `url`, or one that is less secure than its own"
        );
    };
    let bearer = |token: &String| Bearer {
        origin: address.origin(),
        header: format!("Bearer {token}").into(),
        identity: format!(
            "{url} {}",
            client.bearer.as_ref().map_or("", |own| &own.identity)
        ),
        endpoint: Some(endpoint),
    };
    let bearer = grant.access_token.as_ref().map(bearer);
    Ok((Client::with_bearer(bearer, options), address, grant))
}
