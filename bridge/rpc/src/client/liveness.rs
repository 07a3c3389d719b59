//! Tells a busy host from one that is frozen, cut off or gone.
//!
//! A thread keeps a second connection to the host, and sends it empty HTTP/2 settings, which every
//! gRPC library acknowledges below the level of calls. That needs no worker and no Python lock on
//! the host, and unlike pings it is not held against the sender.

use std::io::{ErrorKind as Io, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind};

use super::ConnectOptions;

const BEAT: Duration = Duration::from_millis(500);
const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const SETTINGS: &[u8] = &[0, 0, 0, 4, 0, 0, 0, 0, 0];
const ACKNOWLEDGEMENT: &[u8] = &[0, 0, 0, 4, 1, 0, 0, 0, 0];

/// The watch ends when this is dropped.
pub(super) struct Liveness(#[expect(dead_code)] mpsc::Sender<()>);

enum Sign {
    Alive,
    Silent,
    Gone,
}

pub(super) fn watch(
    address: &str,
    name: &str,
    options: &ConnectOptions,
) -> std::io::Result<Liveness> {
    let (alive, dropped) = mpsc::channel();
    let mut probe = Probe { addresses: address.to_socket_addrs()?.collect(), line: None };
    let (name, ConnectOptions { silence, monitor, exit_lag, .. }) =
        (name.to_owned(), options.clone());
    let watch = move || {
        // Beats are counted instead of read off the clock, in case it is we who were suspended.
        let mut silent = Duration::ZERO;
        let reason = loop {
            let pause = if silent.is_zero() { BEAT } else { Duration::ZERO };
            if dropped.recv_timeout(pause) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            match probe.sign() {
                Sign::Gone if exit_lag.is_none() => {
                    break "was lost: it no longer listens".to_owned();
                }
                Sign::Alive | Sign::Gone => silent = Duration::ZERO,
                Sign::Silent if silent + BEAT < silence => silent += BEAT,
                Sign::Silent => {
                    let seconds = silence.as_secs_f64();
                    break format!("has given no sign of life for {seconds} s");
                }
            }
        };
        if dropped.try_recv() == Err(mpsc::TryRecvError::Empty) {
            let error = Error::new(ErrorKind::Host, format!("host `{name}` {reason}"));
            let help = "it is frozen or cut off; if it is only paused, raise the host's `silence`";
            monitor.raise(error.with_help(if silent.is_zero() { "" } else { help }).on_host(&name));
        }
    };
    std::thread::Builder::new().name("sambridge-watch".into()).spawn(watch)?;
    Ok(Liveness(alive))
}

struct Probe {
    addresses: Vec<SocketAddr>,
    line: Option<Line>,
}

struct Line {
    socket: TcpStream,
    greeted: bool,
    asked: bool,
}

impl Probe {
    /// Waits for about one beat at most.
    fn sign(&mut self) -> Sign {
        let line = match &mut self.line {
            Some(line) => line,
            None => match self.connect() {
                Ok(socket) => self.line.insert(Line { socket, greeted: false, asked: false }),
                Err(sign) => return sign,
            },
        };
        match line.ask() {
            Ok(()) => Sign::Alive,
            Err(error) if matches!(error.kind(), Io::WouldBlock | Io::TimedOut) => Sign::Silent,
            // Servers may close an idle connection. The next attempt shows whether one is there.
            Err(_) => {
                self.line = None;
                Sign::Alive
            }
        }
    }

    /// Silence takes one beat, however many addresses there are and however they fail.
    fn connect(&mut self) -> Result<TcpStream, Sign> {
        let (start, mut sign) = (Instant::now(), Sign::Gone);
        let share = BEAT / self.addresses.len().max(1) as u32;
        for &address in &self.addresses {
            match TcpStream::connect_timeout(&address, share) {
                Ok(socket) => {
                    self.addresses = vec![address];
                    return Ok(socket);
                }
                Err(error) if error.kind() == Io::ConnectionRefused => {}
                Err(_) => sign = Sign::Silent,
            }
        }
        if matches!(sign, Sign::Silent) {
            std::thread::sleep(BEAT.saturating_sub(start.elapsed()));
        }
        Err(sign)
    }
}

impl Line {
    fn ask(&mut self) -> std::io::Result<()> {
        if !std::mem::replace(&mut self.asked, true) {
            self.socket.set_nodelay(true)?;
            self.socket.set_read_timeout(Some(BEAT))?;
            self.socket
                .write_all(&[if self.greeted { &[] } else { PREFACE }, SETTINGS].concat())?;
        }
        if self.socket.read(&mut [0; 1024])? == 0 {
            return Err(Io::UnexpectedEof.into());
        }
        self.asked = false;
        if !std::mem::replace(&mut self.greeted, true) {
            self.socket.write_all(ACKNOWLEDGEMENT)?;
        }
        Ok(())
    }
}
