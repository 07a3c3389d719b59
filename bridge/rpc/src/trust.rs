//! Which certificates a run and a host accept from each other.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{ParsedCertificate, WebPkiClientVerifier};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, ServerConfig};
use sambridge_core::{Error, Result};
use tokio::net::TcpStream;
use tokio_rustls::client::TlsStream;
use tokio_rustls::{TlsAcceptor, TlsConnector, rustls};

pub(crate) type Cause = dyn std::error::Error + 'static;

/// A run's side of TLS with one host.
pub struct ClientTls {
    connector: TlsConnector,
    name: ServerName<'static>,
}

impl ClientTls {
    /// `authority` and `identity` are in PEM, and the host's certificate has to bear `name`.
    pub fn new(authority: &str, identity: Option<&(String, String)>, name: &str) -> Result<Self> {
        let build = || -> Result<Self, Box<Cause>> {
            let (provider, (named, roots)) = (provider(), trusted(authority)?);
            let signed = WebPkiServerVerifier::builder_with_provider(roots, provider.clone());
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

/// A host's side of TLS. With an `authority`, it demands a certificate of each caller.
pub(crate) fn acceptor(
    identity: &(String, String),
    authority: Option<&str>,
) -> Result<TlsAcceptor> {
    let build = || -> Result<TlsAcceptor, Box<Cause>> {
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?;
        let config = match authority.map(trusted).transpose()? {
            Some((named, roots)) => {
                let signed =
                    WebPkiClientVerifier::builder_with_provider(roots, provider()).build()?;
                config.with_client_cert_verifier(Arc::new(Trust { named, signed }))
            }
            None => config.with_no_client_auth(),
        };
        let key = PrivateKeyDer::from_pem_slice(identity.1.as_bytes())?;
        let mut config = config.with_single_cert(chain(&identity.0)?, key)?;
        config.alpn_protocols.push(b"h2".into());
        Ok(Arc::new(config).into())
    };
    build().map_err(|error| unusable(&*error))
}

/// The program's own, or else ring.
fn provider() -> Arc<CryptoProvider> {
    #[allow(deprecated)]
    let ring = || Arc::new(rustls::crypto::ring::default_provider());
    CryptoProvider::get_default().cloned().unwrap_or_else(ring)
}

type Certificates = Vec<CertificateDer<'static>>;

fn chain(pem: &str) -> Result<Certificates, Box<Cause>> {
    Ok(CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<_, _>>()?)
}

fn trusted(pem: &str) -> Result<(Certificates, Arc<RootCertStore>), Box<Cause>> {
    let (named, mut roots) = (chain(pem)?, RootCertStore::empty());
    roots.add_parsable_certificates(named.iter().cloned());
    Ok((named, roots.into()))
}

/// Whether a certificate that is trusted itself is within its dates. It needs no signer, and may be
/// marked as one, as OpenSSL does by default. webpki looks at the dates before it finds either fault.
fn is_current(
    certificate: &webpki::EndEntityCert<'_>,
    usage: webpki::KeyUsage,
    now: UnixTime,
) -> bool {
    let verified = certificate.verify_for_usage(&[], &[], &[], now, usage, None, None);
    matches!(verified, Err(webpki::Error::UnknownIssuer | webpki::Error::CaUsedAsEndEntity))
}

macro_rules! signatures_as_usual {
    () => {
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
    };
}

/// Accepts the certificates in `tls_ca` themselves, and those that they have signed.
#[derive(Debug)]
struct Trust<V: ?Sized> {
    named: Certificates,
    signed: Arc<V>,
}

impl ClientCertVerifier for Trust<dyn ClientCertVerifier> {
    // A caller may hold back a certificate whose signer is not among these.
    fn root_hint_subjects(&self) -> &[rustls::DistinguishedName] {
        &[]
    }

    fn verify_client_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> Result<ClientCertVerified, rustls::Error> {
        let current = |it| is_current(&it, webpki::KeyUsage::client_auth(), now);
        if self.named.contains(shown) && webpki::EndEntityCert::try_from(shown).is_ok_and(current) {
            return Ok(ClientCertVerified::assertion());
        }
        self.signed.verify_client_cert(shown, intermediates, now)
    }

    signatures_as_usual!();
}

impl ServerCertVerifier for Trust<WebPkiServerVerifier> {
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
        if !is_current(&certificate, webpki::KeyUsage::server_auth(), now) {
            return self.signed.verify_server_cert(shown, &[], name, ocsp, now);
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

    signatures_as_usual!();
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

fn unusable(error: &Cause) -> Error {
    Error::invalid(format!("the certificates and the key cannot be used: {}", root_cause(error)))
}

pub(crate) fn root_cause(error: &Cause) -> String {
    std::iter::successors(Some(error), |&error| error.source()).last().unwrap_or(error).to_string()
}
