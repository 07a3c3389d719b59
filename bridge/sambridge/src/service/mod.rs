//! A lab's service: experiments over HTTP, and shared message types.
//!
//! A request only changes the `store`. The `queue` gives each experiment that has been started to a
//! `runner`, a process that watches over one `sambridge run` or `sweep`. Those three meet only in the
//! experiment's `folder`, so any of them may be killed, or be on another node.

mod archive;
mod client;
mod experiments;
mod failure;
mod folder;
mod follow;
mod listener;
mod queue;
mod request;
mod routes;
mod runner;
mod schemas;
mod store;
mod submit;

use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use client::Client;
pub(crate) use request::{Request, SweepRequest};
pub(crate) use runner::{Rules, supervise};
pub(crate) use schemas::{register, types_of};
use store::Store;
pub(crate) use submit::Submission;

use crate::{Credentials, Result};

/// What the operator has said.
pub(crate) struct Options {
    pub data: PathBuf,
    pub listen: String,
    pub credentials: Credentials,
    /// How many experiments run at a time.
    pub jobs: usize,
    /// With these options for `sbatch`, each is a job of Slurm.
    pub slurm: Option<Vec<String>>,
    /// In MiB.
    pub upload_limit: u64,
    pub unpacked_limit: u64,
    pub rules: Rules,
    /// The words that start this command.
    pub sambridge: Vec<OsString>,
}

struct Service {
    options: Options,
    store: Store,
}

/// Tries for a moment. A process that a killed service was just starting holds its files until it runs.
fn insist<T, E>(attempt: impl Fn() -> Result<T, E>) -> Result<T, E> {
    let again = |_| {
        std::thread::sleep(Duration::from_millis(50));
        attempt()
    };
    (0..40).fold(attempt(), |outcome, _| outcome.or_else(again))
}

/// Serves until the process is ended.
pub(crate) fn serve(options: Options) -> Result<()> {
    options
        .rules
        .hosts
        .iter()
        .try_for_each(|it| crate::read::scenario::hosts::read_file(it).map(drop))?;
    let listener = listener::Listener::bind(&options.listen, &options.credentials)?;
    let service = Arc::new(Service { store: Store::open(&options.data)?, options });
    for _ in 0..service.options.jobs {
        let service = service.clone();
        std::thread::spawn(move || queue::work(&service));
    }
    let _ = writeln!(std::io::stdout(), "listening on {}", listener.address);
    listener.serve(routes::router(service))
}
