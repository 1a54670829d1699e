use axum::extract::OriginalUri;
use http::Uri;
use http::request::Parts;

use super::SchemeDefinition;

/// Where the sender believes the endpoint to be. `Host` and `X-Forwarded-*` play no part.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PublicUrl {
    pub(crate) is_https: bool,
    pub(crate) is_websocket: bool,
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
    /// `None` to use each request's own.
    pub(crate) path: Option<String>,
}

impl PublicUrl {
    /// Any credentials and query are dropped.
    pub(crate) fn from_uri(uri: &Uri) -> Option<Self> {
        let (is_https, is_websocket) = match uri.scheme_str()? {
            "https" => (true, false),
            "http" => (false, false),
            "wss" => (true, true),
            "ws" => (false, true),
            _ => return None,
        };
        let host = uri.host().filter(|host| !host.is_empty())?;
        let port = uri.port_u16();
        if port.is_none() && !uri.authority()?.as_str().ends_with(host) {
            return None;
        }
        let path = (uri.path() != "/").then(|| uri.path().to_owned());
        Some(Self { is_https, is_websocket, host: host.to_owned(), port, path })
    }

    pub(crate) fn default_port(&self) -> u16 {
        if self.is_https { 443 } else { 80 }
    }

    pub(crate) fn origin(&self) -> String {
        let scheme = match (self.is_websocket, self.is_https) {
            (false, true) => "https",
            (false, false) => "http",
            (true, true) => "wss",
            (true, false) => "ws",
        };
        match self.port {
            Some(port) => format!("{scheme}://{}:{port}", self.host),
            None => format!("{scheme}://{}", self.host),
        }
    }

    /// The configured path, or the request's from before any `nest`.
    pub(crate) fn path<'a>(&'a self, parts: &'a Parts) -> &'a str {
        self.path.as_deref().unwrap_or_else(|| Self::original_path(parts))
    }

    pub(crate) fn original_path(parts: &Parts) -> &str {
        parts.extensions.get::<OriginalUri>().map_or(&parts.uri, |original| &original.0).path()
    }

    /// The ways in which the sender may have written the URL: a root can be registered without its `/`.
    pub(crate) fn spellings(
        &self,
        definition: &SchemeDefinition,
        parts: &Parts,
    ) -> impl Iterator<Item = SignedUrl> + use<> {
        let bare = (self.path(parts) == "/")
            .then(|| Self { path: Some(String::new()), ..self.clone() }.signed(definition, parts));
        [self.signed(definition, parts)].into_iter().chain(bare)
    }

    /// The query is always the request's own, so that no parameter goes unsigned.
    pub(crate) fn signed(&self, definition: &SchemeDefinition, parts: &Parts) -> SignedUrl {
        let mut path = self.path(parts).to_owned();
        let mut query = parts.uri.query().map(|query| format!("?{query}")).unwrap_or_default();
        if let Some(respell) = definition.respell_url {
            (path, query) = (respell(path), respell(query));
        }
        let origin = self.origin();
        let configured = origin.len() + if self.path.is_some() { path.len() } else { 0 };
        SignedUrl { origin_len: origin.len(), text: origin + &path + &query, configured }
    }
}

/// The URL of one request, as it is signed.
pub(crate) struct SignedUrl {
    pub(crate) text: String,
    /// How much of `text` comes from the settings.
    configured: usize,
    origin_len: usize,
}

impl SignedUrl {
    pub(crate) fn as_bytes(&self) -> &[u8] {
        self.text.as_bytes()
    }

    pub(crate) fn repeats_its_origin(&self) -> bool {
        let (origin, rest) = self.text.split_at(self.origin_len);
        rest.contains(origin)
    }

    pub(crate) fn chosen_by_sender(&self) -> &[u8] {
        &self.as_bytes()[self.configured..]
    }
}
