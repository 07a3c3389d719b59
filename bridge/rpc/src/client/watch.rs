//! What ends a wait for one host, and what the user is then told.

use std::time::{Duration, Instant};

use sambridge_core::{Error, ErrorKind, Result};

use super::{ConnectOptions, Tick};
use crate::Monitor;

#[derive(Clone)]
pub(super) struct Watch {
    pub name: String,
    pub options: ConnectOptions,
}

impl Watch {
    /// Runs `work`, which may wait. If it fails by itself, the error says that the host `fate`.
    #[inline]
    pub fn during<T>(&self, fate: &str, work: impl FnOnce(Tick<'_>) -> Result<T>) -> Result<T> {
        // The clock is read only once a wait has grown long.
        let (mut since, mut given_up) = (None, false);
        let result = work(&mut || {
            let since = *since.get_or_insert_with(|| Instant::now() - Monitor::TICK);
            self.tick(since).inspect_err(|_| given_up = true)
        });
        result.map_err(|error| if given_up { error } else { self.explain(fate, error) })
    }

    /// To be called every tick of a wait that has begun at `since`.
    pub fn tick(&self, since: Instant) -> Result<()> {
        let Self { name, options } = self;
        options.monitor.waiting(name, since)?;
        match options.deadline {
            Some(deadline) if since.elapsed() >= deadline => {
                let seconds = deadline.as_secs_f64();
                let message =
                    format!("host `{name}` did not answer within its deadline of {seconds} s");
                Err(Error::new(ErrorKind::Host, message).on_host(name))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn explain(&self, fate: &str, error: Error) -> Error {
        let Self { name, options } = self;
        let start = Instant::now();
        while error.kind() == ErrorKind::Host
            && start.elapsed() < options.exit_lag.unwrap_or_default()
        {
            if let Err(cause) = options.monitor.check() {
                return cause;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        let message = format!("host `{name}` {fate}\n{}", error.message());
        Error::new(ErrorKind::Host, message).with_help(error.help().unwrap_or("")).on_host(name)
    }
}
