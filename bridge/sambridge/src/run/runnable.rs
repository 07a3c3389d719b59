//! What real time and a replay need of the thing that they drive.

use super::replay::Tally;
use crate::read::inputs::InputCheck;
use crate::{Cycle, Result, Simulation, Text, Value};

/// A [`Simulation`], or the run of a scenario.
pub trait Runnable: sealed::Drive {}
impl<T: sealed::Drive> Runnable for T {}

pub(crate) mod sealed {
    use super::*;

    #[doc(hidden)]
    pub trait Drive {
        fn simulation(&self) -> &Simulation;

        fn input_check(&self) -> InputCheck;

        /// Called during a wait. Fails if something has ended the run from outside its cycles.
        fn attend(&mut self) -> Result<()> {
            Ok(())
        }

        /// Is told of an input from a file that has just been injected, with the tally up to there and
        /// the number that are left.
        fn note_replayed(
            &mut self,
            time: f64,
            port: Text,
            value: Value,
            tally: Tally,
            left: usize,
        ) {
            let _ = (time, port, value, tally, left);
        }

        fn inject_value(&mut self, time: f64, port: &str, value: &Value) -> Result<()>;

        fn advance(&mut self, until: f64) -> Result<Option<Cycle<'_>>>;
    }
}

impl sealed::Drive for Simulation {
    fn simulation(&self) -> &Simulation {
        self
    }

    fn input_check(&self) -> InputCheck {
        InputCheck::new(self.interface())
    }

    fn inject_value(&mut self, time: f64, port: &str, value: &Value) -> Result<()> {
        self.inject(time, port, value)
    }

    fn advance(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        self.step_until(until)
    }
}
