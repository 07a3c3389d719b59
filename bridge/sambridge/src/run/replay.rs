//! Timed inputs from a file, played at full speed.

use std::path::Path;

use crate::read::inputs::{End, Input, InputCheck, InputFile, Moment};
use crate::{Cycle, Result, Runnable};

/// The inputs of a recording, or of any JSON Lines or CSV file with times.
///
/// Stepping a new run through the recording of a [`RealTime`](crate::RealTime) gives the trace of
/// the run that was recorded.
pub struct Replay {
    inputs: InputFile,
    end: Option<End>,
    coming: Moment,
}

impl Replay {
    /// Reads the file, and checks every message against the inputs of `run`.
    pub fn load(path: impl AsRef<Path>, run: &(impl Runnable + ?Sized)) -> Result<Self> {
        Self::read(path.as_ref(), &run.input_check())
    }

    pub(crate) fn read(path: &Path, input_check: &InputCheck) -> Result<Self> {
        let inputs = InputFile::read(path, input_check)?;
        Ok(Self { end: inputs.end, inputs, coming: Moment::default() })
    }

    /// The time at which the recorded run stopped, if the file says.
    pub fn until(&self) -> Option<f64> {
        self.end.map(|(End::After(time) | End::Before(Moment { time, .. }))| time)
    }

    /// The number of inputs that have not been handed to the run yet.
    #[cfg(feature = "report")]
    pub(crate) fn remaining(&self) -> usize {
        self.inputs.remaining
    }

    /// Lets the run go on past where the recorded one stopped.
    #[cfg(feature = "report")]
    pub(crate) fn without_end(self) -> Self {
        Self { end: None, ..self }
    }

    /// Hands over the next inputs and lets the models run ahead, unless some cycle has to be met
    /// exactly. Returns the time up to which that holds, after which it has to be called again.
    #[cfg(feature = "report")]
    pub(crate) fn run_ahead_to(&mut self, run: &mut crate::Run, until: f64) -> Result<f64> {
        const AT_ONCE: usize = 16_384;
        if !self.inputs.is_plain
            || matches!(self.end, Some(End::Before(_)))
            || run.simulation().has_ended()
        {
            return Ok(until);
        }
        let (mut count, mut last) = (0, 0.0);
        while let Some(Input { moment, port, value }) = self.inputs.next_if(|input| {
            let time = run.simulation().rounded(input.moment.time);
            time.min(input.moment.time) <= until && (count < AT_ONCE || time == last)
        })? {
            run.inject(moment.time, port.as_str(), &value)?;
            (count, last) = (count + 1, run.simulation().rounded(moment.time));
        }
        let through = if count < AT_ONCE { until } else { last.min(until) };
        run.run_ahead_to(self.until().filter(|&end| end < through).unwrap_or(through));
        Ok(through)
    }

    /// As [`Simulation::step_until`](crate::Simulation::step_until), with the inputs that are due.
    /// There is no cycle after the recorded run's last.
    pub fn step_until<'a>(
        &mut self,
        run: &'a mut (impl Runnable + ?Sized),
        until: f64,
    ) -> Result<Option<Cycle<'a>>> {
        let until = self.until().filter(|&end| end < until).unwrap_or(until);
        let coming = self.coming;
        let next = |run: &_| coming.at(crate::Simulation::next_time(run));
        while !run.simulation().has_ended()
            && let Some(Input { moment, port, value }) = self.inputs.next_if(|input| {
                let (simulation, Moment { time, cycle }) = (run.simulation(), input.moment);
                let first = simulation.rounded(time).min(time);
                cycle == 0 && first <= simulation.next_time() || input.moment <= next(simulation)
            })?
        {
            run.inject_value(moment.time, &port, &value)?;
        }
        if matches!(self.end, Some(End::Before(end)) if next(run.simulation()) >= end) {
            return Ok(None);
        }
        Ok(run.advance(until)?.inspect(|cycle| self.coming = coming.past(cycle.time)))
    }
}
