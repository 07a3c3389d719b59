//! What real time and a replay need of the thing that they drive.

use crate::read::inputs::InputCheck;
use crate::{Cycle, Result, Simulation, Value};

/// A [`Simulation`], or the run of a scenario.
pub trait Runnable: sealed::Drive {}
impl<T: sealed::Drive> Runnable for T {}

pub(crate) mod sealed {
    use super::*;

    #[doc(hidden)]
    pub trait Drive {
        fn simulation(&self) -> &Simulation;

        fn input_check(&self) -> InputCheck;

        /// Fails if something has ended the run from outside its cycles.
        fn check(&self) -> Result<()>;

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

    fn check(&self) -> Result<()> {
        Ok(())
    }

    fn inject_value(&mut self, time: f64, port: &str, value: &Value) -> Result<()> {
        self.inject(time, port, value)
    }

    fn advance(&mut self, until: f64) -> Result<Option<Cycle<'_>>> {
        self.step_until(until)
    }
}
