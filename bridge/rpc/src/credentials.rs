//! What a run and a host show each other, and whom each trusts.

use std::fmt;
use std::path::Path;

use sambridge_core::{Error, ErrorKind, Result};
use tokio_rustls::TlsAcceptor;

use crate::token::Token;
use crate::trust::{self, ClientTls};

/// One side's means of securing a connection. The default is none.
///
/// | | on a host | on a run |
/// | --- | --- | --- |
/// | token | is demanded of every call | is shown with every call |
/// | identity | turns on TLS | is its client certificate |
/// | authority | demands a client certificate signed by it | turns on TLS, and vouches for the host |
#[derive(Clone, Default)]
pub struct Credentials {
    pub(crate) token: Option<Token>,
    /// A certificate chain and its private key, in PEM.
    identity: Option<(String, String)>,
    authority: Option<String>,
    tls_name: Option<String>,
}

impl Credentials {
    /// No credentials.
    pub fn new() -> Self {
        Self::default()
    }

    /// A secret that both sides know.
    pub fn token(self, secret: &str) -> Result<Self> {
        Ok(Self { token: Some(Token::new(secret)?), ..self })
    }

    /// As [`token`](Self::token), from a file.
    pub fn token_file(self, path: impl AsRef<Path>) -> Result<Self> {
        self.token(read(path.as_ref(), "")?.trim_start_matches('\u{feff}').trim())
    }

    /// This side's certificate chain and private key, from PEM files.
    pub fn tls_cert(self, certificate: impl AsRef<Path>, key: impl AsRef<Path>) -> Result<Self> {
        let identity =
            (read(certificate.as_ref(), "CERTIFICATE")?, read(key.as_ref(), "PRIVATE KEY")?);
        Ok(Self { identity: Some(identity), ..self })
    }

    /// The other side's own certificate, or that of whoever signed it, from a PEM file.
    pub fn tls_ca(self, certificate: impl AsRef<Path>) -> Result<Self> {
        Ok(self.authority(read(certificate.as_ref(), "CERTIFICATE")?))
    }

    /// The name that the host's certificate has to bear, if not the one in its address.
    pub fn tls_name(self, name: impl Into<String>) -> Self {
        Self { tls_name: Some(name.into()), ..self }
    }

    #[doc(hidden)]
    pub fn authority(self, pem: String) -> Self {
        Self { authority: Some(pem), ..self }
    }

    #[doc(hidden)]
    pub fn identity(self, certificate: String, key: String) -> Self {
        Self { identity: Some((certificate, key)), ..self }
    }

    /// A new self-signed certificate for these names and addresses, and its private key, in PEM.
    #[doc(hidden)]
    pub fn generate_identity(names: &[String]) -> Result<(String, String)> {
        let made = rcgen::generate_simple_self_signed(names)
            .map_err(|error| Error::invalid(format!("no certificate can be made: {error}")))?;
        Ok((made.cert.pem(), made.signing_key.serialize_pem()))
    }

    /// A new token that nobody can guess.
    #[doc(hidden)]
    pub fn generate_token() -> Result<String> {
        Ok(crate::token::random::<24>()?.map(|byte| format!("{byte:02x}")).concat())
    }

    /// Whether a host with these hides its traffic and knows its callers.
    #[doc(hidden)]
    pub fn protect_host(&self) -> bool {
        self.identity.is_some() && (self.token.is_some() || self.authority.is_some())
    }

    /// The value of the header `authorization` that shows the token.
    #[doc(hidden)]
    pub fn authorization(&self) -> Option<&[u8]> {
        self.token.as_ref().map(Token::header)
    }

    /// Whether that header shows the token.
    #[doc(hidden)]
    pub fn admits(&self, authorization: &[u8]) -> bool {
        self.token.as_ref().is_some_and(|token| token.is_shown_by(authorization))
    }

    /// A server's side of TLS, for callers of HTTP/2 and of HTTP/1.1.
    #[doc(hidden)]
    pub fn web_tls(&self) -> Result<Option<TlsAcceptor>> {
        Ok(self.server_tls()?.map(|acceptor| {
            let mut config = acceptor.config().as_ref().clone();
            config.alpn_protocols.push(b"http/1.1".into());
            std::sync::Arc::new(config).into()
        }))
    }

    pub(crate) fn server_tls(&self) -> Result<Option<TlsAcceptor>> {
        let Some(identity) = &self.identity else {
            let error = Error::invalid("client certificates need TLS")
                .with_help("give the host a certificate and a key too");
            return if self.authority.is_some() { Err(error) } else { Ok(None) };
        };
        trust::acceptor(identity, self.authority.as_deref()).map(Some)
    }

    /// `host` is the name or number in the address.
    #[doc(hidden)]
    pub fn client_tls(&self, host: &str) -> Result<Option<ClientTls>> {
        let Some(authority) = &self.authority else {
            let error = Error::invalid("TLS needs a certificate that vouches for the host")
                .with_help("give `tls_ca` too");
            return if self.identity.is_some() || self.tls_name.is_some() {
                Err(error)
            } else {
                Ok(None)
            };
        };
        let name = self.tls_name.as_deref().unwrap_or(host);
        ClientTls::new(authority, self.identity.as_ref(), name).map(Some)
    }
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").finish_non_exhaustive()
    }
}

/// Reads a file that has to hold a PEM section of the given kind, if one is given.
fn read(path: &Path, kind: &str) -> Result<String> {
    let name = path.display();
    let text = std::fs::read_to_string(path)
        .map_err(|error| Error::new(ErrorKind::Io, format!("`{name}` cannot be read: {error}")))?;
    if !kind.is_empty() && !text.contains(&format!("{kind}-----")) {
        return Err(Error::invalid(format!("`{name}` holds no {} in PEM", kind.to_lowercase())));
    }
    Ok(text)
}
