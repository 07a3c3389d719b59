//! A model's failure ends the run even while the run is waiting for another model.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use sambridge_core::{Error, ErrorKind};

use super::exchange::Exchange;
use super::watch::Watch;

const PERIOD: Duration = Duration::from_millis(250);

/// Raises the monitor's alarm with a failure that has come on a connection, and lies there unread.
pub(super) async fn look_out(exchange: Arc<Mutex<Exchange>>, Watch { name, options }: Watch) {
    let mut seen = false;
    loop {
        tokio::time::sleep(PERIOD).await;
        // Whoever holds the lock is using this host, and sees for itself.
        let failure = exchange.try_lock().ok().and_then(|mut it| it.unclaimed_failure());
        let seen_before = std::mem::replace(&mut seen, failure.is_some());
        match failure.map(|(failure, is_awaited)| (failure.on_host(&name), is_awaited)) {
            Some((failure, true)) => options.monitor.foresee(&failure),
            Some((failure, _)) if failure.model().is_some() => {
                return options.monitor.raise(failure);
            }
            // Only a host that has coupled its share knows its models' paths. The coordinator does
            // too, and so has had a period in which to come for the failure.
            Some((failure, _)) if seen_before => {
                return options.monitor.raise(retell(&failure).on_host(&name));
            }
            _ => {}
        }
    }
}

/// The same failure, of a kind that is not laid to whichever model is being waited for.
#[cold]
pub(super) fn retell(failure: &Error) -> Error {
    let model = failure.model().map_or("a model".into(), |path| format!("model `{path}`"));
    let host = failure.host().unwrap_or_default();
    let operation = failure.operation().map(|name| format!(" in {name}")).unwrap_or_default();
    let message = format!("{model} on host `{host}` failed{operation}\n{}", failure.message());
    let error = Error::new(ErrorKind::Host, message).with_help(failure.help().unwrap_or_default());
    failure.time().into_iter().fold(error, Error::at_time)
}
