//! Levels whose crossings are events.

use sambridge_core::{Error, Outputs, Ports, Result, Text, suggest};

use super::State;
use super::parabola::Parabola;

/// Which crossings of a [`Threshold`] are put out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The state reaches the level from below.
    Rising,
    /// The state reaches the level from above.
    Falling,
    /// Both.
    Either,
}

/// A level of one state, whose crossings are put out.
#[derive(Clone, Debug, PartialEq)]
pub struct Threshold {
    state: Text,
    level: f64,
    direction: Direction,
    port: Text,
}

impl Threshold {
    /// Puts out `level` on `port` when `state` reaches it in `direction`, or jumps across it. To
    /// start on the level is no crossing.
    pub fn new(
        state: impl Into<Text>,
        level: f64,
        direction: Direction,
        port: impl Into<Text>,
    ) -> Self {
        Self { state: state.into(), level, direction, port: port.into() }
    }
}

/// Follows one threshold through a run.
///
/// It remembers the side that the state is on, because just after a crossing the state's value is
/// on either side by rounding. So a crossing in the unwanted direction is an event too, but silent.
pub(super) struct Watch {
    pub state: usize,
    /// The time of the next crossing.
    pub due: f64,
    level: f64,
    direction: Direction,
    port: usize,
    above: bool,
    /// The state started on the level and has not left it, so it has no side yet.
    undecided: bool,
    /// Keeps a trajectory that grazes the level from crossing to and fro at one instant forever.
    not_before: f64,
}

pub(super) type SavedWatch = (f64, bool, bool, f64);

impl Watch {
    pub fn new(threshold: Threshold, states: &[State], outputs: &Ports) -> Result<Self> {
        let Threshold { state: name, level, direction, port } = threshold;
        let state = states.iter().position(|state| state.name == name).ok_or_else(|| {
            let known = states.iter().map(|state| state.name.as_str());
            Error::invalid(format!("a threshold is on `{name}`, which is not a state"))
                .with_help(suggest::help(&name, "states", known))
        })?;
        if !level.is_finite() {
            let message = format!("a threshold on `{name}` must have a finite level, not {level}");
            return Err(Error::invalid(message));
        }
        let port =
            outputs.position(&port).ok_or_else(|| outputs.unknown("the model", "output", &port))?;
        let initial = states[state].initial;
        let (above, undecided) = (initial > level, initial == level);
        Ok(Self {
            state,
            due: f64::INFINITY,
            level,
            direction,
            port,
            above,
            undecided,
            not_before: 0.0,
        })
    }

    /// Its state's position, and its level.
    pub fn place(&self) -> (usize, f64) {
        (self.state, self.level)
    }

    pub fn save(&self) -> SavedWatch {
        (self.due, self.above, self.undecided, self.not_before)
    }

    pub fn restore(&mut self, saved: SavedWatch) {
        (self.due, self.above, self.undecided, self.not_before) = saved;
    }

    /// Finds the next crossing of the trajectory that starts at `now`.
    pub fn plan(&mut self, now: f64, x: Parabola) {
        if self.undecided {
            let leading = [x.value - self.level, x.slope, x.curvature];
            self.above =
                leading.into_iter().find(|&term| term != 0.0).is_some_and(|term| term > 0.0);
        }
        let wait = if self.above { x.falls_to(self.level) } else { x.rises_to(self.level) };
        self.due = (now + wait).max(self.not_before);
    }

    /// The state has moved along its trajectory to `value` at `now`.
    pub fn advance(&mut self, now: f64, value: f64) {
        if self.due <= now {
            (self.above, self.undecided) = (!self.above, false);
            (self.due, self.not_before) = (f64::INFINITY, now.next_up());
        } else if self.undecided && value != self.level {
            (self.above, self.undecided) = (value > self.level, false);
        }
    }

    /// Input has taken the state from `before` to `after` at `now`.
    pub fn receive(&mut self, now: f64, before: f64, after: f64) {
        // A loop through other models is to fail as stuck, rather than creep from float to float.
        self.not_before = now;
        let across = if self.above { after <= self.level } else { after >= self.level };
        if after != before && across && !self.undecided {
            self.due = now;
        }
    }

    /// Puts out the crossing that is due, if it has the wanted direction.
    pub fn output(&self, outputs: &mut Outputs<'_>) -> Result<()> {
        let unwanted = if self.above { Direction::Rising } else { Direction::Falling };
        if self.direction == unwanted {
            return Ok(());
        }
        outputs.send_value(self.port, self.level.into())
    }
}
