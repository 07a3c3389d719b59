//! How a run and a host that it has started find each other.
//!
//! The run sets [`LAUNCHED`] in the host's environment and writes it a letter on standard input.
//! The host listens on a free port, and says where in one line on standard output. It stops when
//! its standard input ends. Pipes reach as far as `ssh` and `srun` do, and show up in no listing.

use std::io::{self, BufRead, Write};
use std::net::SocketAddr;
use std::os::unix::fs::MetadataExt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::{Error, ErrorKind, Result};

/// Its value is how many runs stand above the host.
pub(crate) const LAUNCHED: &str = "SAMBRIDGE_LAUNCHED";
/// The name in a launched host's certificate, which is trusted for what it is and not for a name.
pub(crate) const HOST_NAME: &str = "sambridge-host";
/// What the script behind `ssh` prints first, and the line at which it ends the host's input.
pub(super) const LOGGED_IN: &str = "sambridge-logged-in";
pub(super) const END: &str = "sambridge-end";
/// The line by which a run says that it has gone well, and waits for the host to exit.
pub(crate) const DONE: &str = "done";
const READY: &str = "sambridge-host-ready ";

/// How many runs stand above this process.
pub(crate) fn depth() -> usize {
    std::env::var(LAUNCHED).map_or(0, |depth| depth.parse().unwrap_or(1))
}

/// Equal for two processes exactly if they have the same loopback interface.
fn network_identity() -> Option<String> {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{}/{}", boot.trim(), std::fs::metadata("/proc/self/ns/net").ok()?.ino()))
}

/// What a run tells its host: lines of a key and a value, and then an empty line.
pub(crate) struct Letter {
    pub token: String,
    /// Whether the host may be on another machine, or for the host, whether it is.
    pub afar: bool,
    pub saves_on_signals: bool,
}

impl Letter {
    pub fn write(&self, mut to: impl Write) -> io::Result<()> {
        let network = self.afar.then(|| network_identity().unwrap_or_else(|| "unknown".into()));
        let network = network.map_or(String::new(), |identity| format!("network {identity}\n"));
        let signals = if self.saves_on_signals { "signals save\n" } else { "" };
        to.write_all(format!("token {}\n{network}{signals}\n", self.token).as_bytes())
    }

    pub fn read(from: impl BufRead) -> Result<Self> {
        let (mut token, mut afar, mut saves_on_signals) = (None, false, false);
        for line in from.lines().map_while(io::Result::ok).take_while(|line| !line.is_empty()) {
            match line.split_once(' ') {
                Some(("token", secret)) => token = Some(secret.to_owned()),
                Some(("network", run)) => afar = network_identity().as_deref() != Some(run),
                Some(("signals", "save")) => saves_on_signals = true,
                _ => {}
            }
        }
        let token = token.ok_or_else(|| {
            Error::new(
                ErrorKind::Host,
                format!("{LAUNCHED} is set, but no run is on standard input"),
            )
            .with_help("whatever starts a host has to pass its standard input on")
        })?;
        Ok(Self { token, afar, saves_on_signals })
    }
}

/// A host's answer: `sambridge-host-ready ADDRESS[,ADDRESS...] [CERTIFICATE]`.
#[derive(Clone)]
pub(crate) struct Ready {
    pub addresses: Vec<SocketAddr>,
    /// In PEM. The host has made it for this run, and its key never leaves the host's memory.
    pub certificate: Option<String>,
}

impl Ready {
    pub fn line(&self) -> String {
        let addresses: Vec<_> = self.addresses.iter().map(SocketAddr::to_string).collect();
        let certificate = self.certificate.as_ref().map(|pem| format!(" {}", STANDARD.encode(pem)));
        format!("{READY}{}{}\n", addresses.join(","), certificate.unwrap_or_default())
    }

    /// Reads a ready line, and returns too what the host had printed on that line before it.
    pub(super) fn find(line: &str) -> Option<(&str, Self)> {
        let (before, rest) = line.split_once(READY)?;
        let mut words = rest.split_whitespace();
        let addresses =
            words.next()?.split(',').map(|text| text.parse().ok()).collect::<Option<_>>()?;
        let certificate =
            words.next().and_then(|text| String::from_utf8(STANDARD.decode(text).ok()?).ok());
        Some((before, Self { addresses, certificate }))
    }
}
