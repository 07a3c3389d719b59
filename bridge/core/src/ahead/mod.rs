//! Conservative parallel execution: the parts of a network advance apart, and nothing is guessed.
//!
//! Every cycle has a [`Stamp`], which a part can tell by itself. So a part that knows its inputs
//! before some stamp, its *horizon*, can run to there alone, and what the parts have done merges by
//! stamp into the very cycles of a run in lockstep.
//!
//! | file | does |
//! | --- | --- |
//! | `cut` | decides which models form a part |
//! | `holds` | says why a host cannot run further ahead |
//! | `parts` | keeps what is known of each part, and the messages between them |
//! | `horizons` | works out how far each may go |
//! | `scheduler` | grants them that, and deals with failures |
//! | `merge` | puts their cycles in order |

mod cut;
mod holds;
mod horizons;
mod merge;
mod parts;
mod scheduler;

use std::time::Duration;

pub(crate) use cut::{Cut, cut};
pub(crate) use scheduler::{Injected, Next, Scheduler};

use crate::{Event, Message, Result};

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
    /// In the order of their stamps, which all lie before the horizon.
    pub inputs: Vec<Stamped>,
    /// For the ports whose links have delays. The part may be past these stamps.
    pub delayed: Vec<Stamped>,
    /// The members whose events can send something round a loop through other parts, with no model of
    /// fixed times in between. It is given once.
    pub front: Vec<u32>,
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
    Traced(Event),
}

/// Called with the journal as each cycle begins, so that a crash in it cannot take the last ones along.
pub type Post<'a> = &'a mut dyn FnMut(&mut Vec<Entry>) -> Result<()>;
