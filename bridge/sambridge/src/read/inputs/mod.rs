//! Messages for the top model's inputs: checked, and read from files and lines.

mod file;
mod input_check;
pub(crate) mod line;
pub(crate) mod parse;
mod sheet;

pub(crate) use file::InputFile;
pub use input_check::InputCheck;

use crate::{Text, Value};

/// A message for an input of the top model, and the cycle that takes it.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    pub moment: Moment,
    pub port: Text,
    pub value: Value,
}

/// One cycle, by its time and the number of cycles before it at that time.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub(crate) struct Moment {
    pub time: f64,
    pub cycle: u64,
}

impl Moment {
    /// The next cycle at `time`, for a run in which this moment is the earliest still to come.
    pub fn at(self, time: f64) -> Self {
        Self { time, cycle: if time == self.time { self.cycle } else { 0 } }
    }

    /// The earliest moment still to come once a cycle at `time` has run.
    pub fn past(self, time: f64) -> Self {
        Self { time, cycle: self.at(time).cycle + 1 }
    }
}

/// Where a recorded run stopped.
#[derive(Clone, Copy, Debug)]
pub(crate) enum End {
    /// After all cycles up to this time.
    After(f64),
    /// Before this cycle, as when it was interrupted.
    Before(Moment),
}
