//! Timed inputs from a file, played at full speed.

use std::path::Path;

use sambridge_core::saved::write_value;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::read::inputs::{End, Input, InputCheck, InputFile, Moment};
use crate::{Cycle, Error, Grid, Result, Runnable};

/// The inputs of a recording, or of any JSON Lines or CSV file with times.
///
/// Stepping a new run through the recording of a [`RealTime`](crate::RealTime) gives the trace of
/// the run that was recorded.
pub struct Replay {
    inputs: InputFile,
    end: Option<End>,
    coming: Moment,
    tally: Tally,
}

/// The number of the inputs that have been taken from a file, and a digest of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally(u64, i64);

impl Tally {
    fn add(&mut self, Input { moment, port, value }: &Input) -> Result<()> {
        let mut bytes = [&moment.time.to_le_bytes(), port.as_bytes()].concat();
        write_value(&mut bytes, value)?;
        *self = Self(self.0 + 1, xxh3_64_with_seed(&bytes, self.1 as u64) as i64);
        Ok(())
    }
}

/// Where a resumed run stands, and what it has had from a file up to there.
#[derive(Clone)]
pub(crate) struct Past {
    pub time: f64,
    pub resolution: Option<Grid>,
    pub tally: Tally,
}

impl Replay {
    /// Reads the file, and checks every message against the inputs of `run`. For a resumed run, it
    /// goes on after the inputs that the run has had.
    pub fn load(path: impl AsRef<Path>, run: &(impl Runnable + ?Sized)) -> Result<Self> {
        Self::read(path.as_ref(), &run.input_check())
    }

    pub(crate) fn read(path: &Path, input_check: &InputCheck) -> Result<Self> {
        let inputs = InputFile::read(path, input_check)?;
        let (coming, tally) = Default::default();
        let mut replay = Self { end: inputs.end, inputs, coming, tally };
        input_check.past.iter().try_for_each(|past| replay.skip(past, path)).map(|()| replay)
    }

    fn skip(&mut self, Past { time, resolution, tally }: &Past, path: &Path) -> Result<()> {
        let arrival = |time| resolution.as_ref().map_or(time, |grid| grid.nearest(time));
        while let Some(input) = self.inputs.next_if(|input| arrival(input.moment.time) <= *time)? {
            self.tally.add(&input)?;
        }
        if self.tally == *tally || self.tally == Tally::default() {
            return Ok(());
        }
        let (path, now, before) = (path.display(), self.tally.0, tally.0);
        Err(Error::invalid(format!(
            "the {now} inputs up to t = {time} in `{path}` are not the {before} that the saved run has had"
        ))
        .with_help("keep those as they were, or else have the file begin after that time"))
    }

    fn hand_over(&mut self, input: Input, run: &mut (impl Runnable + ?Sized)) -> Result<()> {
        self.tally.add(&input)?;
        let Input { moment, port, value } = input;
        // A resolution may put an input after a checkpoint that its own time lies before.
        let time = moment.time.max(run.simulation().time());
        run.inject_value(time, &port, &value)?;
        run.note_replayed(time, port, value, self.tally, self.inputs.remaining);
        Ok(())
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
        while let Some(input) = self.inputs.next_if(|input| {
            let time = run.simulation().rounded(input.moment.time);
            time.min(input.moment.time) <= until && (count < AT_ONCE || time == last)
        })? {
            (count, last) = (count + 1, run.simulation().rounded(input.moment.time));
            self.hand_over(input, run)?;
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
            && let Some(input) = self.inputs.next_if(|input| {
                let (simulation, Moment { time, cycle }) = (run.simulation(), input.moment);
                let first = simulation.rounded(time).min(time);
                cycle == 0 && first <= simulation.next_time() || input.moment <= next(simulation)
            })?
        {
            self.hand_over(input, run)?;
        }
        if matches!(self.end, Some(End::Before(end)) if next(run.simulation()) >= end) {
            return Ok(None);
        }
        Ok(run.advance(until)?.inspect(|cycle| self.coming = coming.past(cycle.time)))
    }
}
