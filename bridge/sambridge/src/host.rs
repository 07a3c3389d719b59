//! A process that offers model types.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::net::TcpListener;
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::time::Duration;

use sambridge_rpc::{Job, ServerOptions};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::launch::handshake::{self, Letter};
use crate::{Catalogue, Error, ErrorKind, Result, Server, builtin};

/// Offers a catalogue of model types, and the built-in ones, to any number of runs.
#[derive(Clone)]
pub struct Host {
    catalogue: Catalogue,
    listen: Option<String>,
}

const STANDING_ADDRESS: &str = "127.0.0.1:7400";
/// How long a busy model may keep a host alive whose run has gone.
const ORPHAN_GRACE: Duration = Duration::from_secs(1);

impl Host {
    /// A host for these types. One of them wins over a built-in type of the same name. If there is
    /// exactly one, it also serves callers that know only the six operations.
    pub fn new(catalogue: Catalogue) -> Self {
        Self { catalogue, listen: None }
    }

    /// Where to listen: by default `127.0.0.1:7400`. Port 0 is any free one.
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self { listen: Some(address.into()), ..self }
    }

    /// Starts to serve in the background.
    pub fn start(self) -> Result<Server> {
        let address = self.listen.clone();
        self.start_with(address.as_deref().unwrap_or(STANDING_ADDRESS), ServerOptions::default())
    }

    /// Serves until it is time to stop: what the `main` of a host calls.
    ///
    /// Started by a run, it listens on a free port for that run alone, runs its models on the
    /// calling thread, and returns when the run ends. Otherwise it prints its address, and serves
    /// each run on a thread of its own until SIGTERM, or SIGINT, for which it returns
    /// [`ErrorKind::Interrupted`].
    pub fn serve(self) -> Result<()> {
        self.serve_announcing(io::stdout())
    }

    pub(crate) fn serve_announcing(self, out: impl Write) -> Result<()> {
        if self.listen.is_none() && handshake::depth() > 0 {
            self.serve_run(out)
        } else {
            self.stand(out)
        }
    }

    fn stand(self, mut out: impl Write) -> Result<()> {
        let mut signals =
            signal_hook::iterator::Signals::new([SIGINT, SIGTERM]).map_err(unready)?;
        let server = self.start()?;
        let _ = writeln!(out, "listening on {}", server.address()).and_then(|()| out.flush());
        match signals.forever().next() {
            Some(SIGINT) => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
            _ => Ok(()),
        }
    }

    fn serve_run(self, mut out: impl Write) -> Result<()> {
        let mut input = BufReader::new(take_stdin().map_err(unready)?);
        let Letter { token } = Letter::read(&mut input)?;
        let (jobs, queue) = mpsc::channel::<Option<Job>>();
        let options = ServerOptions {
            token: Some(token),
            first_session: Some(jobs.clone()),
            ..<_>::default()
        };
        let server = self.start_with("127.0.0.1:0", options)?;
        let line = handshake::ready_line(server.address());
        out.write_all(line.as_bytes()).and_then(|()| out.flush()).map_err(unready)?;

        let (idle, became_idle) = mpsc::channel::<()>();
        let watch = move || {
            let _ = io::copy(&mut input, &mut io::sink());
            let _ = jobs.send(None);
            if became_idle.recv_timeout(ORPHAN_GRACE) == Err(mpsc::RecvTimeoutError::Timeout) {
                // Without exit handlers, which could wait for the very model that is stuck.
                signal_hook::low_level::exit(1);
            }
        };
        std::thread::Builder::new().spawn(watch).map_err(unready)?;
        while let Ok(Some(session)) = queue.recv() {
            session();
        }
        drop(idle);
        Ok(())
    }

    fn start_with(self, address: &str, mut options: ServerOptions) -> Result<Server> {
        let listener = TcpListener::bind(address).map_err(|error| {
            let help = match error.kind() {
                io::ErrorKind::AddrInUse => "pick another port, or port 0 for any free one",
                _ => "write an address of this machine and a port, as in `127.0.0.1:7400`",
            };
            Error::invalid(format!("cannot listen on `{address}`: {error}")).with_help(help)
        })?;
        if self.catalogue.types().len() == 1 {
            options.default_type = self.catalogue.types().next().map(|ty| ty.info().name.clone());
        }
        Server::start(builtin::catalogue().merge(self.catalogue), listener, options)
    }
}

/// Keeps standard input for ourselves, so that a model which reads it finds it empty.
fn take_stdin() -> io::Result<File> {
    let own = io::stdin().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdin(File::open("/dev/null")?)?;
    Ok(own.into())
}

fn unready(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("the host cannot start: {error}"))
}
