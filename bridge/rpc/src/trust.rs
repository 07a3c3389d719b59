//! Which certificate a run accepts from a host.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore};
use sambridge_core::{Error, Result};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tokio_rustls::{TlsConnector, rustls};

pub(crate) type Cause = dyn std::error::Error + 'static;

/// A run's side of TLS with one host.
pub(crate) struct ClientTls {
    connector: TlsConnector,
    name: ServerName<'static>,
}

impl ClientTls {
    /// `authority` and `identity` are in PEM, and the host's certificate has to bear `name`.
    pub fn new(authority: &str, identity: Option<&(String, String)>, name: &str) -> Result<Self> {
        let build = || -> Result<Self, Box<Cause>> {
            let chain = |pem: &str| -> Result<Vec<_>, _> {
                CertificateDer::pem_slice_iter(pem.as_bytes()).collect()
            };
            // As tonic chooses for a host: the program's own provider, or else ring.
            #[allow(deprecated)]
            let ring = || Arc::new(rustls::crypto::ring::default_provider());
            let provider = CryptoProvider::get_default().cloned().unwrap_or_else(ring);
            let (named, mut roots) = (chain(authority)?, RootCertStore::empty());
            roots.add_parsable_certificates(named.iter().cloned());
            let signed =
                WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone());
            let config = ClientConfig::builder_with_provider(provider)
                .with_safe_default_protocol_versions()?
                .dangerous()
                .with_custom_certificate_verifier(Arc::new(Trust {
                    named,
                    signed: signed.build()?,
                }));
            let mut config = match identity {
                Some((certificate, key)) => config.with_client_auth_cert(
                    chain(certificate)?,
                    PrivateKeyDer::from_pem_slice(key.as_bytes())?,
                )?,
                None => config.with_no_client_auth(),
            };
            config.alpn_protocols.push(b"h2".into());
            Ok(Self { connector: Arc::new(config).into(), name: name.to_owned().try_into()? })
        };
        build().map_err(|error| unusable(&*error))
    }

    pub async fn connect(&self, socket: TcpStream) -> std::io::Result<TlsStream<TcpStream>> {
        self.connector.connect(self.name.clone(), socket).await
    }
}

/// Accepts the certificates in `tls_ca` themselves, and those that they have signed.
#[derive(Debug)]
struct Trust {
    named: Vec<CertificateDer<'static>>,
    signed: Arc<WebPkiServerVerifier>,
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        if !self.named.contains(shown) {
            return self.signed.verify_server_cert(shown, intermediates, name, ocsp, now);
        }
        let certificate = webpki::EndEntityCert::try_from(shown);
        let certificate = certificate.map_err(|_| CertificateError::BadEncoding)?;
        // It needs no signer, and may be marked as one, as OpenSSL does by default. webpki looks
        // at the dates before it finds either fault.
        let usage = webpki::KeyUsage::server_auth();
        match certificate.verify_for_usage(&[], &[], &[], now, usage, None, None) {
            Err(webpki::Error::UnknownIssuer | webpki::Error::CaUsedAsEndEntity) => {}
            _ => return self.signed.verify_server_cert(shown, &[], name, ocsp, now),
        }
        match verify_server_name(&ParsedCertificate::try_from(shown)?, name) {
            Err(rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext {
                presented,
                ..
            })) if presented.is_empty() && has_common_name(certificate.subject(), name) => {}
            other => other?,
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.signed.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.signed.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<rustls::SignatureScheme> {
        self.signed.supported_verify_schemes()
    }
}

/// OpenSSL puts the name nowhere else by default. The subject is from the user's own file, so it is
/// enough to find the attribute in it: its identifier, a kind of string, the length and the text.
fn has_common_name(subject: &[u8], name: &ServerName<'_>) -> bool {
    let name = name.to_str();
    subject.windows(7 + name.len()).any(|attribute| {
        matches!(attribute, [6, 3, 0x55, 4, 3, _, length, text @ ..]
            if usize::from(*length) == text.len() && text.eq_ignore_ascii_case(name.as_bytes()))
    })
}

pub(crate) fn unusable(error: &Cause) -> Error {
    Error::invalid(format!("the certificates and the key cannot be used: {}", root_cause(error)))
}

pub(crate) fn root_cause(error: &Cause) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
