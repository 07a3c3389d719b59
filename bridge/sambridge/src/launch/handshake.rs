//! How a run and a host that it has started find each other.
//!
//! The run sets [`LAUNCHED`] in the host's environment and writes it a letter on standard input.
//! The host listens on a free port, and names that in one line on standard output. It stops when
//! its standard input ends. Pipes reach as far as `ssh` and `srun` do, and show up in no listing.

use std::io::{self, BufRead, Write};
use std::net::SocketAddr;

use crate::{Error, ErrorKind, Result, Token};

/// Its value is how many runs stand above the host.
pub(crate) const LAUNCHED: &str = "SAMBRIDGE_LAUNCHED";
const READY: &str = "sambridge-host-ready ";

/// How many runs stand above this process.
pub(crate) fn depth() -> usize {
    std::env::var(LAUNCHED).map_or(0, |depth| depth.parse().unwrap_or(1))
}

/// What a run tells its host: lines of a key and a value, and then an empty line.
pub(crate) struct Letter {
    pub token: Token,
}

impl Letter {
    pub fn write(&self, mut to: impl Write) -> io::Result<()> {
        to.write_all(format!("token {}\n\n", self.token.secret()).as_bytes())
    }

    pub fn read(from: impl BufRead) -> Result<Self> {
        let mut token = None;
        for line in from.lines().map_while(io::Result::ok).take_while(|line| !line.is_empty()) {
            if let Some(secret) = line.strip_prefix("token ") {
                token = Some(Token::new(secret)?);
            }
        }
        let token = token.ok_or_else(|| {
            Error::new(
                ErrorKind::Host,
                format!("{LAUNCHED} is set, but no run is on standard input"),
            )
            .with_help("a script that starts a host has to pass its standard input on")
        })?;
        Ok(Self { token })
    }
}

pub(crate) fn ready_line(address: SocketAddr) -> String {
    format!("{READY}{address}\n")
}

/// The address in a ready line, and what the host had printed on that line before it.
pub(super) fn read_ready_line(line: &str) -> Option<(&str, &str)> {
    line.split_once(READY).map(|(before, address)| (before, address.trim()))
}
