//! From a host that has been started to a connection with it.

use std::net::{SocketAddr, TcpStream};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::handshake::{HOST_NAME, Ready};
use super::process::Process;
use crate::{ConnectOptions, Connection, Error, ErrorKind, Monitor, Result};

/// How soon the next of a host's addresses is tried too.
const HEAD_START: Duration = Duration::from_millis(200);

/// A host that is on its way up.
pub(crate) struct Starting {
    pub(super) place: Place,
    pub(super) options: ConnectOptions,
}

pub(super) enum Place {
    Address(String),
    Process(Process),
}

impl Starting {
    pub fn connect(self) -> Result<Connection> {
        self.reach().map_err(super::name_the_limit)
    }

    fn reach(self) -> Result<Connection> {
        let Self { place, mut options } = self;
        let process = match place {
            Place::Address(address) => return Connection::connect_with(&address, options),
            Place::Process(process) => process,
        };
        let Ready { addresses, certificate } = process.ready(options.wait)?;
        if let Some(certificate) = certificate {
            options.credentials = options.credentials.authority(certificate).tls_name(HOST_NAME);
        }
        let connection = match addresses[..] {
            [only] if only.ip().is_loopback() => {
                Connection::connect_with(&only.to_string(), options.clone())
            }
            _ => connect_to_any(&addresses, &options),
        };
        // A host that was never reached has nothing to save, and is not waited for.
        let connection = connection.inspect_err(|_| process.abandon())?;
        connection.keep(process);
        Ok(connection)
    }
}

/// A machine has several addresses, of which some lead nowhere from here and some lead elsewhere,
/// as a container bridge's does. Only the right machine has the certificate.
fn connect_to_any(addresses: &[SocketAddr], options: &ConnectOptions) -> Result<Connection> {
    let name = options.name.as_deref().unwrap_or_default();
    let (found, findings) = mpsc::channel();
    let (mut untried, mut open, mut refusal) = (addresses.iter(), 0, None);
    let (start, mut cause) = (Instant::now(), String::new());
    loop {
        if let Some(&address) = untried.next() {
            let (found, wait) = (found.clone(), options.wait.max(HEAD_START));
            std::thread::spawn(move || {
                found.send(TcpStream::connect_timeout(&address, wait).map(|_| address))
            });
            open += 1;
        } else if open == 0 {
            break;
        }
        let pause = if untried.len() > 0 { HEAD_START } else { Monitor::TICK };
        if let Ok(finding) = findings.recv_timeout(pause) {
            open -= 1;
            match finding
                .map(|address| Connection::connect_with(&address.to_string(), options.clone()))
            {
                Ok(Ok(connection)) => return Ok(connection),
                Ok(Err(error)) => refusal = Some(error),
                Err(error) => cause = format!(": {error}"),
            }
        }
        options.monitor.waiting(name, start)?;
    }
    Err(refusal.unwrap_or_else(|| {
        let tried: Vec<_> = addresses.iter().map(SocketAddr::to_string).collect();
        let message = format!("host `{name}` is running, but could not be reached at {}{cause}", tried.join(", "));
        Error::new(ErrorKind::Host, message)
            .with_help("the run connects to the host: look for a firewall or a container's private network")
            .on_host(name)
    }))
}
