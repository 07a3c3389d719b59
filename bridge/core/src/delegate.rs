//! What a coordinator can ask of a proxy or a coupled adapter beyond the six operations.
//!
//! None of this changes a result. It lets hosts work at the same time, and lets the models inside
//! a wrapper appear in traces and results as if there were none.

use std::any::Any;

use crate::ahead::{Entry, Grant, Post, Standing};
use crate::network::Network;
use crate::{Error, ErrorKind, Event, Message, Model, Report, Result, Settings, Text};
use crate::{Transition, Value};

/// A model whose operations run on a host.
///
/// A coordinator first requests the operations of all such models, then flushes, then runs its own
/// models, and only then waits for the answers.
pub trait Remote {
    /// Tells it, before it is initialized, how the run is set up.
    fn configure(&mut self, settings: &Settings);

    /// Whether the output of the next event has already arrived.
    fn holds_output(&mut self) -> bool;

    /// Asks for the output at `time`. [`Model::output`] then waits for it.
    fn request_output(&mut self, time: f64);

    /// Asks for a transition.
    fn request_transition(&mut self, transition: Transition<'_>);

    /// Sends what has been requested of this model's host.
    fn flush(&mut self) -> Result<()>;

    /// Waits for the requested transition.
    fn await_transition(&mut self) -> Result<()>;

    /// The instance's state, if it and its host can save one.
    fn save(&mut self) -> Result<Option<Value>>;

    /// Asks the instance to take on a state that it has had since the time `last`.
    fn request_restore(&mut self, state: &Value, last: f64) -> Result<()>;

    /// Waits for that, however long its host takes to play recorded inputs.
    fn await_restore(&mut self) -> Result<()>;

    /// Where the model lives, if its host can couple its instances itself.
    fn place(&self) -> Option<Place>;

    /// Asks the host to couple instances, this one among them.
    fn couple(&mut self, network: &Network<u64>, settings: &Settings) -> Result<Awaited>;

    /// What messages call its host.
    fn host(&mut self) -> &str;

    /// The connection to its host.
    fn line(&mut self) -> Box<dyn Line>;

    /// Asks a share to run ahead, as [`Composite::advance`] does.
    fn request_advance(&mut self, grant: &mut Grant);

    /// Adds what has come of that to `journal`, and returns the outcome if that has come too. It does
    /// not wait. Unless it is `thorough`, it may leave the journal's latest part for later.
    fn take_progress(&mut self, journal: &mut Vec<Entry>, thorough: bool) -> Progress;
}

/// Waits until a host has coupled its instances, and returns a proxy for the whole.
pub type Awaited = Box<dyn FnOnce() -> Result<Box<dyn Model>>>;

/// How a request to run ahead stands. An error is that of the host or of the wait, not of a model.
pub type Progress = Result<Option<Result<Standing>>>;

/// A connection to a host.
pub trait Line: Any + Send {
    /// Lets all of `lines` take in what has come. If it is to `wait`, it returns once one of them has
    /// news, or else after a moment. The time is counted against the first.
    fn attend(&self, lines: &[&dyn Line], wait: bool);

    /// The time of the cycle that the host is in or has died in, if that can be told without it.
    fn whereabouts(&self) -> Option<f64>;

    /// Tells whoever watches the run of a failure that will end it.
    fn announce(&self, failure: &Error);
}

/// An instance on a host.
#[derive(Clone, Copy)]
pub struct Place {
    /// The same for all instances that were made through one connection.
    pub connection: usize,
    /// The instance's number there.
    pub instance: u64,
    /// Whether a share on that host can hold delays, change messages, keep clocks apart and run ahead.
    pub runs_ahead: bool,
    /// Whether it can be saved and restored.
    pub saves: bool,
}

/// A model that stands for other models.
pub trait Composite {
    /// Tells it, before it is initialized, its own path and how the run is set up.
    fn enclose(&mut self, path: &Text, settings: &Settings);

    /// Whether it is a changing model or a coupled child of one, whose models are saved one by one.
    fn is_nested(&self) -> bool {
        false
    }

    /// Moves out what the inner models put out in the cycle that has just finished.
    fn drain_events(&mut self, events: &mut Vec<Event>);

    /// Adds the inner models' results and counts.
    fn report(&mut self, time: f64, report: &mut Report) -> Result<()>;

    /// Adds the inner models that made several transitions at `time`, and how many.
    fn restless(&mut self, time: f64, models: &mut Vec<(Text, u64)>) -> Result<()>;

    /// Computes what will leave at the next event, if that needs only pure output functions.
    /// After an early output, the next event's transition may come without a call of `output`.
    fn try_early_output(&mut self, messages: &mut Vec<Message>) -> EarlyOutput {
        let _ = messages;
        EarlyOutput::Unavailable
    }

    /// Runs as far as `grant` allows, and takes its inputs. All that happens is added to `journal`.
    fn advance(
        &mut self,
        grant: &mut Grant,
        journal: &mut Vec<Entry>,
        post: Post<'_>,
    ) -> Result<Standing> {
        let _ = (grant, journal, post);
        Err(Error::new(ErrorKind::Order, "the model cannot run ahead"))
    }

    /// After an advance, does the work that it has [committed](Standing::committed) to.
    fn work_ahead(&mut self) -> Result<()> {
        Ok(())
    }
}

/// What is known of a model's next output early.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EarlyOutput {
    /// Nothing.
    Unavailable,
    /// It has just been computed.
    Fresh,
    /// It is the same as at the last early output.
    Unchanged,
}
