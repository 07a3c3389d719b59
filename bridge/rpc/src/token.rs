//! The secret by which a host knows its callers.

use sambridge_core::{Error, ErrorKind, Result};
use subtle::ConstantTimeEq;
use tonic::metadata::{Ascii, MetadataValue};
use tonic::service::Interceptor;
use tonic::{Request, Status};

const HEADER: &str = "authorization";

/// A secret that a caller shows to a host. It is never printed.
#[derive(Clone)]
pub(crate) struct Token(MetadataValue<Ascii>);

impl Token {
    /// The token with this text, which has to be printable ASCII.
    pub fn new(secret: &str) -> Result<Self> {
        let printable = !secret.is_empty() && secret.bytes().all(|byte| byte.is_ascii_graphic());
        let header = format!("Bearer {secret}").parse().ok().filter(|_| printable);
        let mut header: MetadataValue<Ascii> =
            header.ok_or_else(|| Error::invalid("a token is printable ASCII with no spaces"))?;
        header.set_sensitive(true);
        Ok(Self(header))
    }

    pub fn header(&self) -> &[u8] {
        self.0.as_bytes()
    }

    pub fn is_shown_by(&self, header: &[u8]) -> bool {
        header.ct_eq(self.header()).into()
    }
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Error::new(ErrorKind::Io, format!("no random numbers: {error}")))?;
    Ok(bytes)
}

/// Adds the token, if there is one, to every call of a client.
#[derive(Clone)]
pub(crate) struct Show(pub Option<Token>);

impl Interceptor for Show {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(Token(header)) = &self.0 {
            request.metadata_mut().insert(HEADER, header.clone());
        }
        Ok(request)
    }
}

/// Refuses every call to a server that lacks the token, if there is one.
#[derive(Clone)]
pub(crate) struct Demand(pub Option<Token>);

impl Interceptor for Demand {
    fn call(&mut self, request: Request<()>) -> Result<Request<()>, Status> {
        let Some(token) = &self.0 else { return Ok(request) };
        match request.metadata().get(HEADER) {
            Some(shown) if token.is_shown_by(shown.as_bytes()) => Ok(request),
            Some(_) => Err(Status::unauthenticated("the token is wrong")),
            None => Err(Status::unauthenticated("it demands a token")),
        }
    }
}
