//! The DEVStone models, described once so that every engine builds the same ones.

pub mod on_adevs;
pub mod on_sambridge;
pub mod on_xdevs;

use std::cell::Cell;

use serde::{Deserialize, Serialize};

use crate::Result;
use crate::case::check;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Kind {
    LI,
    HI,
    HO,
    HOmod,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Stone {
    pub kind: Kind,
    pub width: u64,
    pub depth: u64,
}

/// One coupled model of the nest. Atomic models have the ports `in` and `out`, and the next coupled
/// model is the child `inner`. An end of a coupling is `child.port`, or a port of the level itself.
#[derive(Default)]
pub struct Level {
    pub atomics: Vec<String>,
    pub couplings: Vec<(String, String)>,
}

impl Level {
    fn couple(&mut self, from: impl Into<String>, to: impl Into<String>) {
        self.couplings.push((from.into(), to.into()));
    }
}

impl Stone {
    pub fn inputs(self) -> &'static [&'static str] {
        if matches!(self.kind, Kind::LI | Kind::HI) { &["in1"] } else { &["in1", "in2"] }
    }

    pub fn outputs(self) -> &'static [&'static str] {
        if self.kind == Kind::HO { &["out1", "out2"] } else { &["out1"] }
    }

    /// The deepest level, which has no `inner`.
    pub fn core(self) -> Level {
        let mut level = Level { atomics: vec!["a".into()], ..Level::default() };
        level.couple("in1", "a.in");
        level.couple("a.out", "out1");
        level
    }

    /// Each of the `depth - 1` levels around it.
    pub fn shell(self) -> Level {
        let mut level = Level::default();
        level.couple("in1", "inner.in1");
        level.couple("inner.out1", "out1");
        match self.kind {
            Kind::HOmod => self.add_rows(&mut level),
            _ => self.add_chain(&mut level),
        }
        level
    }

    fn add_chain(self, level: &mut Level) {
        let second_ports = self.kind == Kind::HO;
        if second_ports {
            level.couple("in1", "inner.in2");
        }
        for i in 1..self.width {
            level.atomics.push(format!("a{i}"));
            level.couple(if second_ports { "in2" } else { "in1" }, format!("a{i}.in"));
            if self.kind != Kind::LI && i > 1 {
                level.couple(format!("a{}.out", i - 1), format!("a{i}.in"));
            }
            if second_ports {
                level.couple(format!("a{i}.out"), "out2");
            }
        }
    }

    /// A full first row that feeds `inner`, under a triangle whose rows feed the one before.
    fn add_rows(self, level: &mut Level) {
        for row in 1..=self.width {
            let first = (row - 1).max(1);
            for column in first..self.width {
                let name = format!("a{row}_{column}");
                if row == 1 || column == first {
                    level.couple("in2", format!("{name}.in"));
                }
                let targets = match row {
                    1 => vec!["inner.in2".into()],
                    2 => (1..self.width).map(|column| format!("a1_{column}.in")).collect(),
                    _ => vec![format!("a{}_{column}.in", row - 1)],
                };
                targets.into_iter().for_each(|to| level.couple(format!("{name}.out"), to));
                level.atomics.push(name);
            }
        }
    }

    /// The internal transitions of a run, and also its external ones. A confluent one is both.
    pub fn transitions(self) -> u64 {
        let (a, b) = (self.width - 1, self.depth - 1);
        let triangle = a * self.width / 2;
        match self.kind {
            Kind::LI => a * b + 1,
            Kind::HI | Kind::HO => triangle * b + 1,
            Kind::HOmod => 1 + (b + a * b * b.saturating_sub(1) / 2) * (triangle + a) + a * a * b,
        }
    }

    /// Checks the models that this thread has dropped since the last check.
    fn check_dropped(self) -> Result<()> {
        check("internal and external transitions", DROPPED.take(), [self.transitions(); 2])
    }
}

thread_local! {
    static DROPPED: Cell<[u64; 2]> = const { Cell::new([0; 2]) };
}

/// The state of an atomic model, on either Rust engine. It hands in its counts when dropped, so that
/// the check costs no engine anything while it is timed.
#[derive(Default)]
struct Counter {
    active: bool,
    internal: u32,
    external: u32,
    received: usize,
}

impl Counter {
    fn time_advance(&self) -> f64 {
        if self.active { 0.0 } else { f64::INFINITY }
    }

    fn internal(&mut self) {
        (self.active, self.internal) = (false, self.internal + 1);
    }

    fn external(&mut self, messages: usize) {
        (self.active, self.external) = (true, self.external + 1);
        self.received += messages;
    }
}

impl Drop for Counter {
    fn drop(&mut self) {
        let [internal, external] = DROPPED.get();
        DROPPED.set([internal + u64::from(self.internal), external + u64::from(self.external)]);
    }
}
