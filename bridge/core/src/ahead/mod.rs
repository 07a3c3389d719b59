//! Conservative parallel execution: the parts of a network advance apart, and nothing is guessed.
//!
//! Every cycle has a [`Stamp`], which a part can tell by itself. So a part that knows its inputs
//! before some stamp, its *horizon*, can run to there alone, and what the parts have done merges by
//! stamp into the very cycles of a run in lockstep.
//!
//! | file | does |
//! | --- | --- |
//! | `cut` | decides which models form a part |
//! | `wiring` | works out what the links between the parts allow |
//! | `holds` | says why a host cannot run further ahead |
//! | `parts` | keeps what is known of each part |
//! | `channel` | holds the messages on their way from one part to another |
//! | `horizons` | works out how far each may go |
//! | `scheduler` | grants them that, and deals with failures |
//! | `merge` | puts their cycles in order |

mod channel;
mod cut;
mod holds;
mod horizons;
mod merge;
mod parts;
mod scheduler;
mod wiring;

use std::time::Duration;

pub(crate) use cut::{Cut, cut};
pub(crate) use scheduler::{Injected, Next, Scheduler};

use crate::{Bytes, Event, Message, Result};

/// A time, and the number of a cycle at that time.
///
/// An event that was scheduled from an earlier time is in cycle 0, and one that follows from cycle k
/// at the same time is in cycle k + 1. A message has its sender's stamp.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    /// The bits of times that are not negative order as the times do.
    bits: u64,
    /// The number of the cycle.
    pub cycle: u64,
}

impl Stamp {
    /// Later than every cycle.
    pub const NEVER: Self = Self { bits: f64::INFINITY.to_bits(), cycle: 0 };

    /// The cycle of that number at `time`.
    #[inline]
    pub fn new(time: f64, cycle: u64) -> Self {
        if time < f64::INFINITY { Self { bits: time.abs().to_bits(), cycle } } else { Self::NEVER }
    }

    /// The first cycle at `time`.
    #[inline]
    pub(crate) fn at(time: f64) -> Self {
        Self::new(time, 0)
    }

    /// The first stamp after all cycles at `time`.
    #[inline]
    pub(crate) fn after(time: f64) -> Self {
        Self::at(time.next_up())
    }

    /// The time.
    #[inline]
    pub fn time(self) -> f64 {
        f64::from_bits(self.bits)
    }

    /// The next cycle at the same time.
    #[inline]
    pub(crate) fn next(self) -> Self {
        Self::new(self.time(), self.cycle.saturating_add(1))
    }
}

/// A message, and the cycle in which it was sent.
pub struct Stamped {
    /// The cycle.
    pub stamp: Stamp,
    /// The message, on a port of a part.
    pub message: Message,
}

/// Messages from a part on one host to a part on another, as they travel, in the order of their stamps.
pub struct Parcel {
    /// The first of those stamps.
    pub first: Stamp,
    /// The last.
    pub last: Stamp,
    /// It means nothing to the run, but for what `split_off` reads.
    pub encoded: Bytes,
    /// Takes out what was sent before the first cycle that is not due.
    pub split_off: fn(&mut Self, is_due: &dyn Fn(Stamp) -> bool) -> Bytes,
}

/// Inputs for a part. Those of one sender are in the order of their stamps.
#[derive(Default)]
pub struct Mail {
    /// Those that this process has understood.
    pub messages: Vec<Stamped>,
    /// Those that it only passes on.
    pub parcels: Vec<Bytes>,
}

/// Where one output of a part on a host leads.
#[derive(Clone, Copy)]
pub struct Relay {
    /// The output.
    pub output: u32,
    /// The number of one of the part's outlets, for which it makes [`Parcel`]s, and the port at the end
    /// of that. There is none where the run itself needs the message.
    pub to: Option<(u32, u32)>,
}

/// How far a part may run, and its inputs up to there.
#[derive(Default)]
pub struct Grant {
    /// It has all inputs that arrive before this cycle. It may put out the messages of that very
    /// cycle too, which depend on none of its inputs.
    pub horizon: Stamp,
    /// It begins no cycle from this one on.
    pub limit: Stamp,
    /// Whether the run is sure to get to `limit`, unless it fails.
    pub is_certain: bool,
    /// Their stamps all lie before the horizon.
    pub inputs: Mail,
    /// For the ports whose links have delays. The part may be past these stamps.
    pub delayed: Mail,
    /// The members whose events can send something round a loop through other parts, with no model of
    /// fixed times in between. It is given once.
    pub front: Vec<u32>,
    /// Given once, to a part on a host.
    pub relays: Vec<Relay>,
    /// After its first cycle, it stops once it has taken about so long,
    pub slice: Duration,
    /// or has run so many cycles,
    pub cycles: u64,
    /// or has added about so much to its journal.
    pub bytes: usize,
}

/// Where a part has stopped.
#[derive(Clone, Copy, Default)]
pub struct Standing {
    /// The first cycle that it has not finished.
    pub due: Stamp,
    /// Whether it has put out the messages of that cycle.
    pub emitted: bool,
    /// The time of the last cycle that it has begun.
    pub last: f64,
    /// A time before which its [front](Grant::front) sends nothing more, unless input makes it.
    pub quiet: f64,
    /// The time of the latest event whose work it will now do ahead.
    pub committed: f64,
    /// Whether there is more such work, for which it needs a later horizon or limit.
    pub is_eager: bool,
    /// Whether one of its models has ended the run.
    pub ended: bool,
    /// What it has counted towards [`Grant::bytes`].
    pub bytes: usize,
    /// The wall time that it has run for.
    pub took: Duration,
}

/// One thing that a part has done.
pub enum Entry {
    /// It begins this cycle, and has finished all earlier ones.
    Begin(Stamp),
    /// In that cycle, this has left through one of its outputs.
    Sent(Message),
    /// In that cycle, one of its models has put out this line of the trace.
    Traced(Box<Event>),
    /// In the cycles so far, these have left through the outlet of that number.
    Relayed(u32, Box<Parcel>),
}

/// Called with its time and the journal as each cycle begins, so that a crash in it cannot take the last ones along.
pub type Post<'a> = &'a mut dyn FnMut(f64, &mut Vec<Entry>) -> Result<()>;
