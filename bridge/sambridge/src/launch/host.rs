//! A process that offers model types.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::net::{IpAddr, SocketAddr, TcpListener, ToSocketAddrs};
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::time::Duration;

use sambridge_rpc::{Job, ServerOptions};
use signal_hook::consts::{SIGINT, SIGTERM, SIGUSR1};

use crate::launch::handshake::{self, DONE, HOST_NAME, Letter, Ready};
use crate::{Catalogue, Credentials, Error, ErrorKind, Result, Server, builtin};

/// Offers a catalogue of model types, and the built-in ones, to any number of runs.
#[derive(Clone)]
pub struct Host {
    catalogue: Catalogue,
    listen: Option<String>,
    credentials: Credentials,
    insecure: bool,
}

const STANDING_ADDRESS: &str = "127.0.0.1:7400";
/// How long a busy model may keep a host alive whose run has gone.
const ORPHAN_GRACE: Duration = Duration::from_secs(1);
/// How long a host whose session has ended waits to be told to stop.
const FAREWELL: Duration = Duration::from_secs(10);
/// As long as Slurm leaves between SIGTERM and SIGKILL by default.
const SAVING_GRACE: Duration = Duration::from_secs(30);

impl Host {
    /// A host for these types. One of them wins over a built-in type of the same name. If there is
    /// exactly one, it also serves callers that know only the six operations.
    pub fn new(catalogue: Catalogue) -> Self {
        Self { catalogue, listen: None, credentials: Credentials::new(), insecure: false }
    }

    /// Where to listen: by default `127.0.0.1:7400`. Port 0 is any free one.
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self { listen: Some(address.into()), ..self }
    }

    /// What the host shows, and demands of its callers. Beyond loopback it needs an identity, and
    /// a token or an authority for client certificates.
    pub fn credentials(self, credentials: Credentials) -> Self {
        Self { credentials, ..self }
    }

    /// Lets it listen beyond loopback without those, so that anyone who reaches it can use it.
    pub fn insecure(self, insecure: bool) -> Self {
        Self { insecure, ..self }
    }

    /// Starts to serve in the background.
    pub fn start(self) -> Result<Server> {
        let address = self.listen.as_deref().unwrap_or(STANDING_ADDRESS);
        let refusal = |error: io::Error| {
            let help = match error.kind() {
                io::ErrorKind::AddrInUse => "pick another port, or port 0 for any free one",
                _ => "write an address of this machine and a port, as in `127.0.0.1:7400`",
            };
            Error::invalid(format!("cannot listen on `{address}`: {error}")).with_help(help)
        };
        let choices: Vec<_> = address.to_socket_addrs().map_err(refusal)?.collect();
        let exposed = choices.iter().any(|choice| !choice.ip().is_loopback());
        if exposed && !self.insecure && !self.credentials.protect_host() {
            return Err(Error::invalid(format!("`{address}` is beyond loopback, and the host is not protected"))
                .with_help(
                    "add `--tls-cert` and `--tls-key`, with `--token-file` or `--tls-ca` \
                     (`sambridge credentials` makes the files); or, on a network that you trust, `--insecure`",
                ));
        }
        let listener = TcpListener::bind(&choices[..]).map_err(refusal)?;
        let credentials = self.credentials.clone();
        self.start_with(listener, ServerOptions { credentials, ..ServerOptions::default() })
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
        let Letter { token, afar, saves_on_signals } = Letter::read(&mut input)?;
        if saves_on_signals {
            outlast_signals().map_err(unready)?;
        }
        let mut credentials = Credentials::new().token(&token)?;
        let (listener, addresses) = listen_for_run(afar).map_err(unready)?;
        let mut ready = Ready { addresses, certificate: None };
        if afar {
            let (certificate, key) = Credentials::generate_identity(&[HOST_NAME.into()])?;
            credentials = credentials.identity(ready.certificate.insert(certificate).clone(), key);
        }
        let (jobs, queue) = mpsc::channel::<Option<Job>>();
        let options =
            ServerOptions { credentials, first_session: Some(jobs.clone()), default_type: None };
        let _server = self.start_with(listener, options)?;
        let line = ready.line();
        out.write_all(line.as_bytes()).and_then(|()| out.flush()).map_err(unready)?;

        let (idle, became_idle) = mpsc::channel::<()>();
        let watch = move || {
            let lines = input.lines().map_while(io::Result::ok);
            let awaited = lines.last().is_some_and(|line| line == DONE);
            let _ = jobs.send(None);
            // After a good run the models have been released, so only a slow machine is waited for.
            let grace = if awaited { FAREWELL } else { ORPHAN_GRACE };
            if became_idle.recv_timeout(grace) == Err(mpsc::RecvTimeoutError::Timeout) {
                // Without exit handlers, which could wait for the very model that is stuck.
                signal_hook::low_level::exit(1);
            }
        };
        std::thread::Builder::new().spawn(watch).map_err(unready)?;
        if let Ok(Some(session)) = queue.recv() {
            session();
            // Over a link that has been cut, the end of standard input never arrives.
            let _ = queue.recv_timeout(FAREWELL);
        }
        drop(idle);
        crate::release::check_untold()
    }

    fn start_with(self, listener: TcpListener, mut options: ServerOptions) -> Result<Server> {
        if let [only] = Vec::from_iter(self.catalogue.types().filter(|ty| !ty.info().guessed))[..] {
            options.default_type = Some(only.info().name.clone());
        }
        Server::start(builtin::catalogue().merge(self.catalogue), listener, options)
    }
}

/// Ignores SIGUSR1, and gives the run time to save before it ends on SIGTERM.
fn outlast_signals() -> io::Result<()> {
    let mut signals = signal_hook::iterator::Signals::new([SIGTERM, SIGUSR1])?;
    let wait = move || {
        signals.forever().find(|&signal| signal == SIGTERM);
        std::thread::sleep(SAVING_GRACE);
        let _ = signal_hook::low_level::emulate_default_handler(SIGTERM);
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}

/// Listens on a free port. Returns also the addresses under which the run may find it.
fn listen_for_run(afar: bool) -> io::Result<(TcpListener, Vec<SocketAddr>)> {
    if !afar {
        let listener = TcpListener::bind("127.0.0.1:0")?;
        return listener.local_addr().map(|address| (listener, vec![address]));
    }
    let interfaces = if_addrs::get_if_addrs()?;
    let outward = interfaces.iter().filter(|card| !card.is_loopback());
    let outward = outward.filter(|card| card.ip().is_ipv4() || !card.is_link_local());
    let mut numbers: Vec<_> = outward.map(if_addrs::Interface::ip).collect();
    let has_v4 = numbers.iter().any(IpAddr::is_ipv4);
    numbers.retain(|number| number.is_ipv4() == has_v4);
    if numbers.is_empty() {
        return Err(io::Error::other("it is apart from its run, and has no network"));
    }
    let listener = TcpListener::bind(if has_v4 { "0.0.0.0:0" } else { "[::]:0" })?;
    let port = listener.local_addr()?.port();
    Ok((listener, numbers.into_iter().map(|number| SocketAddr::new(number, port)).collect()))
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
