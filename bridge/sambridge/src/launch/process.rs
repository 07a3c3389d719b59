//! A host's process, from its start to the certainty that nothing of it is left.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, IsTerminal, PipeReader, PipeWriter, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal};
use signal_hook::low_level::signal_name;

use super::OnOutput;
use super::descendants::Descendants;
use super::forks::ForkServers;
use super::handshake::{DONE, END, LOGGED_IN, Letter, Ready};
use crate::{Error, ErrorKind, Monitor, Result};

const TAIL_LINES: usize = 20;
const LINE_BYTES: u64 = 16 << 10;
/// How long a process that has been killed may take to go.
const DYING: Duration = Duration::from_secs(5);
/// How long a host may take to exit after a run that has failed.
const GRACE_AFTER_FAILURE: Duration = Duration::from_millis(300);
/// How long its last output may lag behind its exit.
const OUTPUT_LAG: Duration = Duration::from_millis(200);

/// Leads the host's process group, and kills it when its input ends. That happens however the run
/// ends, SIGKILL included, and needs nothing from a host that may be stuck or stopped.
const GUARDIAN: &str = "trap '' HUP INT TERM USR1; read _; kill -s KILL 0";
/// A launcher such as `srun` is first given the chance to end what it has started elsewhere.
/// `mpirun` takes up to three seconds over that.
const GUARDIAN_AFAR: &str =
    "trap '' HUP INT TERM USR1; read _; kill -s TERM 0; sleep 5; kill -s KILL 0";
/// While the run lives it need not wait so long, since it can kill what the launcher leaves. Nor can
/// it: the command exits 1.5 s after a failure.
const GRACE_AFAR: Duration = Duration::from_millis(700);

/// How long a host's exit is waited for without a word.
const NOTICEABLE: Duration = Duration::from_secs(2);

/// By default sshd drops connections at random once ten have yet to log in.
const LOGINS_AT_ONCE: usize = 8;

/// The hosts that were started through `ssh` last, each with its `wait`.
#[derive(Clone, Default)]
pub(super) struct Logins(Arc<Mutex<VecDeque<Login>>>);

type Login = (Weak<Shared>, Duration);

impl Logins {
    /// Calls `spawn` once few enough hosts are logging in.
    pub fn in_turn(
        &self,
        wait: Duration,
        spawn: impl FnOnce() -> Result<Process>,
    ) -> Result<Process> {
        let mut logins = crate::lock(&self.0);
        if logins.len() == LOGINS_AT_ONCE
            && let Some((oldest, wait)) = logins.pop_front()
            && let Some(oldest) = oldest.upgrade()
        {
            oldest.come_up(wait, |state| (state.logged_in || state.stopping).then_some(()))?;
        }
        let process = spawn()?;
        logins.push_back((Arc::downgrade(&process.shared), wait));
        Ok(process)
    }
}

pub(super) struct Process {
    /// How long it may take to exit after a run that went well.
    pub deadline: Option<Duration>,
    pub announces_wait: bool,
    guardian: Child,
    afar: bool,
    input: Option<PipeWriter>,
    shared: Arc<Shared>,
}

struct Shared {
    name: String,
    monitor: Monitor,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// Whether the script behind `ssh` has begun.
    logged_in: bool,
    ready: Option<Ready>,
    tail: VecDeque<String>,
    output_ended: bool,
    exited: bool,
    stopping: bool,
    /// How it ended after it was told to stop, unless that was with success.
    bad_end: Option<String>,
    launcher: Option<Pid>,
    /// When the launcher was told to end, and what it had started here by then.
    dismissed: Option<Instant>,
    descendants: Option<Descendants>,
}

impl Process {
    pub fn spawn(
        name: &str,
        mut command: Command,
        forks: Option<&ForkServers>,
        letter: &Letter,
        monitor: Monitor,
        on_output: Arc<OnOutput>,
    ) -> io::Result<Self> {
        let mut guardian = Command::new("/bin/sh");
        guardian
            .args(["-c", if letter.afar { GUARDIAN_AFAR } else { GUARDIAN }])
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let guardian = guardian.current_dir("/").process_group(0).spawn()?;
        let state = Mutex::new(State { output_ended: true, exited: true, ..State::default() });
        let shared =
            Arc::new(Shared { name: name.into(), monitor, state, changed: Condvar::new() });
        let mut process = Self {
            deadline: None,
            announces_wait: false,
            guardian,
            afar: letter.afar,
            input: None,
            shared: shared.clone(),
        };

        // One pipe for both streams keeps what the host prints in order.
        let ((output, writer), (reader, input)) = (io::pipe()?, io::pipe()?);
        let (streams, group) = ([reader.as_fd(), writer.as_fd()], process.guardian.id());
        let forked = forks.and_then(|forks| forks.fork(name, &command, streams, group));
        command.stdin(reader).stdout(writer.try_clone()?).stderr(writer);
        let (launcher, wait): (_, Box<dyn FnOnce() -> _ + Send>) = match forked {
            Some(forked) => (None, Box::new(|| forked.wait())),
            None => {
                let mut child = command.process_group(group as i32).spawn()?;
                (Some(Pid::from_child(&child)), Box::new(move || child.wait()))
            }
        };
        drop(command);
        *shared.state() = State { launcher, ..State::default() };
        process.input = Some(input);
        // If the host has already gone, its exit status says more than this failure would.
        let _ = process.input.as_ref().map(|input| letter.write(input));
        let (reader, token, afar) = (shared.clone(), letter.token.clone(), letter.afar);
        std::thread::Builder::new().spawn(move || reader.forward(output, &token, &*on_output))?;
        std::thread::Builder::new().spawn(move || shared.note_end(wait(), afar))?;
        if afar {
            let (shared, group) = (process.shared.clone(), Pid::from_child(&process.guardian));
            std::thread::Builder::new().spawn(move || shared.dismiss_on_failure(group))?;
        }
        Ok(process)
    }

    /// Waits until the host has said where it listens.
    pub fn ready(&self, wait: Duration) -> Result<Ready> {
        self.shared.come_up(wait, |state| state.ready.clone())
    }

    /// Has it killed when it is dropped, like one that never was ready.
    pub fn abandon(&self) {
        self.shared.state().ready = None;
    }

    /// Tells the host that the run went well, and waits for as long as it takes to exit, unless
    /// the run is ended meanwhile. Fails if the host ends badly.
    fn see_off(&mut self) -> Result<()> {
        let shared = &self.shared;
        // Behind ssh, the end of the input means that the run has gone.
        let over_ssh = shared.state().logged_in;
        let lines = if over_ssh { format!("{DONE}\n{END}\n") } else { format!("{DONE}\n") };
        if !shared.state().exited {
            let _ = self.input.as_ref().map(|mut input| input.write_all(lines.as_bytes()));
        }
        self.input.take_if(|_| !over_ssh);
        let start = Instant::now();
        while !shared.wait(Monitor::TICK, |state| state.exited).exited {
            if let Err(error) = shared.monitor.waiting(&shared.name, start) {
                shared.monitor.raise(error);
                return Ok(());
            }
            if start.elapsed() > NOTICEABLE
                && std::mem::take(&mut self.announces_wait)
                && io::stderr().is_terminal()
            {
                let _ = writeln!(io::stderr(), "waiting for host `{}` to exit", shared.name);
            }
            if let Some(deadline) = self.deadline.filter(|&deadline| start.elapsed() > deadline) {
                let seconds = deadline.as_secs_f64();
                let fate = format!("did not exit within its deadline of {seconds} s after the run");
                let help = "what it was writing may be incomplete; if it is only slow, raise its `deadline`";
                return Err(shared.error(&fate, &shared.state()).with_help(help));
            }
        }
        let Some(fate) = shared.state().bad_end.take() else { return Ok(()) };
        let state = shared.wait(OUTPUT_LAG, |state| state.output_ended);
        Err(shared.error(&format!("{fate} after the run"), &state))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let shared = self.shared.clone();
        shared.state().stopping = true;
        let went_well = shared.monitor.raised_at().is_none() && shared.state().ready.is_some();
        if went_well && let Err(error) = self.see_off() {
            crate::release::fail(error);
        }
        drop(self.input.take());
        if let Some(failure) = shared.monitor.raised_at() {
            let grace = GRACE_AFTER_FAILURE.saturating_sub(failure.elapsed());
            drop(shared.wait(grace, |state| state.exited));
        }
        // The guardian has not been reaped, so its number cannot have gone to another group.
        let group = Pid::from_child(&self.guardian);
        if self.afar {
            let grace = GRACE_AFAR.saturating_sub(shared.dismiss(group).elapsed());
            drop(shared.wait(grace, |state| state.exited));
        }
        let _ = rustix::process::kill_process_group(group, Signal::KILL);
        drop(shared.state().descendants.take());
        let _ = self.guardian.wait();
        drop(shared.wait(DYING, |state| state.exited));
        drop(shared.wait(OUTPUT_LAG, |state| state.output_ended));
    }
}

impl Shared {
    fn state(&self) -> MutexGuard<'_, State> {
        crate::lock(&self.state)
    }

    fn wait(&self, limit: Duration, done: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.state(), limit, |state| !done(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    /// Waits for a step of the host's start, which `reached` finds in the state.
    fn come_up<T>(&self, wait: Duration, reached: impl Fn(&State) -> Option<T>) -> Result<T> {
        let start = Instant::now();
        loop {
            let state = self.wait(Monitor::TICK, |state| reached(state).is_some() || state.exited);
            if let Some(found) = reached(&state) {
                return Ok(found);
            }
            if start.elapsed() >= wait {
                let fate = format!("was not ready within {} s", wait.as_secs_f64());
                self.monitor.raise(self.error(&fate, &state).with_help(
                    "a host's program has to call sambridge's `serve`; if it is only slow, raise its `wait`",
                ));
            }
            drop(state);
            self.monitor.waiting(&self.name, start)?;
        }
    }

    /// Tells a launcher to end, and returns when that was. It is told once only: `mpirun` takes a
    /// second signal as an order to leave its rank behind.
    fn dismiss(&self, group: Pid) -> Instant {
        let mut state = self.state();
        state.stopping = true;
        if state.dismissed.is_none() {
            state.descendants = state.launcher.map(|launcher| Descendants::of(launcher, group));
            let _ = rustix::process::kill_process_group(group, Signal::TERM);
        }
        *state.dismissed.get_or_insert_with(Instant::now)
    }

    /// Processes are dropped in turn. This lets the launchers of a failed run end side by side.
    fn dismiss_on_failure(&self, group: Pid) {
        while !self.wait(2 * Monitor::TICK, |state| state.exited).exited {
            if self.monitor.raised_at().is_some_and(|at| at.elapsed() >= GRACE_AFTER_FAILURE) {
                self.dismiss(group);
                return;
            }
        }
    }

    fn forward(&self, output: PipeReader, token: &str, on_output: &OnOutput) {
        let (mut output, mut bytes) = (BufReader::new(output), Vec::new());
        while output.by_ref().take(LINE_BYTES).read_until(b'\n', &mut bytes).is_ok_and(|n| n > 0) {
            // A terminal on the way, as with `ssh -t`, echoes the letter.
            let text = String::from_utf8_lossy(&bytes).replace(token, "...");
            let mut line = Some(text.trim_end_matches(['\n', '\r']));
            let mut state = self.state();
            if let Some((before, ready)) = Ready::find(&text).filter(|_| state.ready.is_none()) {
                state.ready = Some(ready);
                line = Some(before).filter(|before| !before.is_empty());
                self.changed.notify_all();
            } else if let Some(before) = line.and_then(|line| line.strip_suffix(LOGGED_IN)) {
                state.logged_in = true;
                line = Some(before).filter(|before| !before.is_empty());
                self.changed.notify_all();
            }
            if let Some(line) = line {
                if state.tail.len() == TAIL_LINES {
                    state.tail.pop_front();
                }
                state.tail.push_back(line[..line.floor_char_boundary(400)].into());
                drop(state);
                on_output(&self.name, line);
            }
            bytes.clear();
        }
        self.state().output_ended = true;
        self.changed.notify_all();
    }

    fn note_end(&self, end: io::Result<ExitStatus>, afar: bool) {
        let success = end.as_ref().map_or(true, ExitStatus::success);
        let fate = end.map_or_else(|_| "has ended".into(), |end| describe(end, afar));
        let expected = self.state().stopping;
        let lag = if expected { Duration::ZERO } else { OUTPUT_LAG };
        let mut state = self.wait(lag, |state| state.output_ended);
        if !expected {
            let when = if state.ready.is_none() { " before it was ready" } else { "" };
            self.monitor.raise(self.error(&format!("{fate}{when}"), &state));
        }
        state.bad_end = (expected && !success).then_some(fate);
        state.exited = true;
        self.changed.notify_all();
    }

    fn error(&self, fate: &str, State { tail, .. }: &State) -> Error {
        let heading = if tail.is_empty() { "" } else { "\nits last output:" };
        let lines: String = tail.iter().map(|line| format!("\n  | {line}")).collect();
        let error =
            Error::new(ErrorKind::Host, format!("host `{}` {fate}{heading}{lines}", self.name));
        let help = if lines.contains("No module named sambridge") {
            "install sambridge for that Python, or name another with the host's `interpreter`"
        } else if lines.contains("main class sambridge.Host") {
            "no file on the host's `classpath` is sambridge's jar, which `make build-java` builds"
        } else {
            ""
        };
        error.with_help(help).on_host(&self.name)
    }
}

fn describe(status: ExitStatus, afar: bool) -> String {
    let code = status.code().unwrap_or_default();
    // A launcher reports a signal as a shell does.
    let reported = signal_name(code - 128).filter(|_| afar);
    match (status.signal().map(|signal| (signal, signal_name(signal))), reported) {
        (Some((signal, Some(name))), _) => format!("was killed by signal {signal} ({name})"),
        (Some((signal, None)), _) => format!("was killed by signal {signal}"),
        (None, Some(name)) => {
            format!("exited with status {code}, which stands for signal {} ({name})", code - 128)
        }
        (None, None) => format!("exited with status {code}"),
    }
}
