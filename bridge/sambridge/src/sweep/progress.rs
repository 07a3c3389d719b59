//! The bar that shows how far a sweep has got. It draws nothing unless standard error is a terminal.

use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::definition::Definition;
use super::journal::Tail;
use crate::{Launcher, Result};

pub(super) struct Progress {
    pub bar: ProgressBar,
    tail: Tail,
    looked: Instant,
    failed: u64,
    /// The first failure is told at once, since all runs may share it.
    has_told: bool,
}

impl Progress {
    pub fn new(sweep: &Path, runs: u64, (finished, failed): (u64, u64)) -> Result<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {pos} of {len} runs{msg}, {eta} left");
        let bar = ProgressBar::new(runs).with_style(style.expect("a valid template"));
        let bar = bar.with_position(finished).with_finish(ProgressFinish::AndClear);
        Ok(Self { bar, tail: Tail::new(sweep)?, looked: Instant::now(), failed, has_told: false })
    }

    /// Counts the rows that have come, unless it has done so within `interval`.
    pub fn look(
        &mut self,
        interval: Duration,
        definition: &Definition,
        launcher: &Launcher,
    ) -> Result<()> {
        if self.looked.elapsed() < interval {
            return Ok(());
        }
        let mut added = 0;
        self.tail.read(|row| {
            added += 1;
            let failure = row.and_then(|row| definition.index(row.run).zip(row.failure));
            self.failed += u64::from(failure.is_some());
            if let Some((index, failure)) = failure.filter(|_| !self.has_told) {
                let line = format!("row {} has failed: {}", index + 1, failure.error);
                self.bar.suspend(|| launcher.tell("sweep", &line));
                self.has_told = true;
            }
        })?;
        if self.failed > 0 {
            self.bar.set_message(format!(", {} failed", self.failed));
        }
        self.bar.inc(added);
        let runs = self.bar.length().unwrap_or_default();
        crate::oversight::tell_progress("runs", self.bar.position() as f64, runs as f64);
        self.looked = Instant::now();
        Ok(())
    }
}
