//! The quantized state systems QSS1 and QSS2.
//!
//! Each state `x` has a quantized twin `q`, a constant in QSS1 and a straight line in QSS2. The
//! derivatives see only `q`, so `x` is a line or a parabola, and the time at which it is one quantum
//! away from `q` is a root. There `q` is set to `x` again.
//!
//! Two things are added to the textbook methods:
//!
//! - Every event renews all trajectories from the same evaluations. A weighted sum of states whose
//!   derivatives cancel then stays constant.
//! - A derivative can leave its line without any state moving: `sin(t)` from rest would never be
//!   looked at again. So the derivatives are probed ahead, and renewed before they have drifted.

use std::collections::BTreeSet;

use sambridge_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use super::parabola::Parabola;
use super::{Method, State};
use crate::blame::unchanged;

/// The derivatives at a time and a state.
pub(super) type Derivatives<'a> = &'a dyn Fn(f64, &[f64], &mut [f64]) -> Result<()>;

/// How far ahead the first probe lies. No doubling of it is a round number, so that the probes do
/// not all fall on the zeros of a round period.
const FIRST_PROBE: f64 = 1e-9;

/// Derivatives that keep to their lines this far ahead are taken to do so forever.
const LAST_PROBE: f64 = 1e15;

/// Near time 0, floats would let a probe be halved a thousand times.
const SHORTEST_PROBE: f64 = 1e-30;

/// The share of its quantum by which a drifting derivative may displace a state between events.
const DRIFT: f64 = 0.1;

/// How often one event may measure the curvatures in search of a span that suits them.
const MEASUREMENTS: usize = 4;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Track {
    x: Parabola,
    q: Parabola,
    quantum: f64,
    /// The time of the next requantization.
    due: f64,
    /// It has been requantized since the last plan, so `q` has yet to get its slope.
    fresh: bool,
}

pub(super) struct Integrator {
    method: Method,
    states: Vec<State>,
    tracks: Vec<Track>,
    now: f64,
    /// How far ahead the derivatives have lately kept to their lines. Probing starts there.
    window: f64,
    /// The span of the difference quotient that gives QSS2 its curvatures.
    span: f64,
    /// The argument and the outcome of the latest evaluation.
    point: Vec<f64>,
    rates: Vec<f64>,
}

/// The integrator's fields of these names, in a checkpoint.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedIntegrator {
    quanta: Vec<(String, f64)>,
    order: u8,
    tracks: Vec<Track>,
    now: f64,
    window: f64,
    span: f64,
}

impl Integrator {
    /// Starts at time 0, with every state due.
    pub fn new(states: Vec<State>, method: Method) -> Result<Self> {
        check(&states)?;
        let track = |&State { initial, quantum, .. }: &State| {
            let x = Parabola::constant(initial);
            Track { x, q: x, quantum, due: 0.0, fresh: false }
        };
        Ok(Self {
            method,
            tracks: states.iter().map(track).collect(),
            now: 0.0,
            window: FIRST_PROBE,
            span: FIRST_PROBE,
            point: vec![0.0; states.len()],
            rates: vec![0.0; states.len()],
            states,
        })
    }

    fn quanta(&self) -> Vec<(String, f64)> {
        self.states.iter().map(|state| (state.name.to_string(), state.quantum)).collect()
    }

    fn order(&self) -> u8 {
        if self.method == Method::Qss1 { 1 } else { 2 }
    }

    pub fn save(&self) -> SavedIntegrator {
        let Self { now, window, span, .. } = *self;
        SavedIntegrator {
            quanta: self.quanta(),
            order: self.order(),
            tracks: self.tracks.clone(),
            now,
            window,
            span,
        }
    }

    pub fn restore(&mut self, saved: SavedIntegrator) -> Result<()> {
        unchanged("list of states and quanta", saved.quanta, self.quanta())?;
        unchanged("order of QSS", saved.order, self.order())?;
        SavedIntegrator {
            tracks: self.tracks,
            now: self.now,
            window: self.window,
            span: self.span,
            ..
        } = saved;
        Ok(())
    }

    pub fn states(&self) -> &[State] {
        &self.states
    }

    /// The trajectory of one state, from the last transition on.
    pub fn trajectory(&self, state: usize) -> Parabola {
        self.tracks[state].x
    }

    pub fn values_at(&self, time: f64) -> impl Iterator<Item = f64> {
        self.tracks.iter().map(move |track| track.x.at(time - self.now))
    }

    /// The states that are to be requantized by `time`.
    pub fn due_by(&self, time: f64) -> impl Iterator<Item = usize> {
        (0..self.tracks.len()).filter(move |&state| self.tracks[state].due <= time)
    }

    /// Moves along the trajectories.
    pub fn advance(&mut self, time: f64) {
        let elapsed = time - std::mem::replace(&mut self.now, time);
        for track in &mut self.tracks {
            (track.x, track.q) = (track.x.after(elapsed), track.q.after(elapsed));
        }
    }

    pub fn requantize(&mut self, state: usize) -> Result<()> {
        let track = &mut self.tracks[state];
        (track.q, track.fresh) = (Parabola::constant(track.x.value), true);
        track.due = f64::INFINITY;
        check_resolvable(&self.states[state], track.x.value)
    }

    /// Gives a state a new value, which makes it due now.
    pub fn set(&mut self, state: usize, value: f64) -> Result<()> {
        (self.tracks[state].x.value, self.tracks[state].due) = (value, self.now);
        check_resolvable(&self.states[state], value)
    }

    /// Renews the trajectories, and returns the time until which they hold, `limit` at the latest.
    pub fn plan(&mut self, f: Derivatives<'_>, limit: f64) -> Result<f64> {
        self.evaluate(f, 0.0)?;
        for (track, &rate) in self.tracks.iter_mut().zip(&self.rates) {
            track.x.slope = rate;
            if track.fresh && self.method == Method::Qss2 {
                track.q.slope = rate;
            }
        }
        let next = match self.method {
            Method::Qss1 => self.schedule(f, limit)?,
            Method::Qss2 => self.schedule_curved(f, limit)?,
        };
        for (track, State { name, .. }) in self.tracks.iter_mut().zip(&self.states) {
            if std::mem::take(&mut track.fresh) && track.due == self.now {
                let message = format!("state `{name}` moves by its quantum in too short a time");
                return Err(Error::new(ErrorKind::Model, message)
                    .with_help("check whether it grows without bound; if not, raise its quantum"));
            }
        }
        Ok(next)
    }

    /// Measures the curvatures over a span of about a third of the time between events. A much
    /// shorter one would magnify rounding, which leaks out of conserved sums.
    fn schedule_curved(&mut self, f: Derivatives<'_>, limit: f64) -> Result<f64> {
        let mut next = limit;
        for _ in 0..MEASUREMENTS {
            let span = self.representable(self.span);
            let measured = self.probe(f, span)?;
            let mut interval = f64::INFINITY;
            for (Track { x, quantum, .. }, rate) in self.tracks.iter_mut().zip(&self.rates) {
                x.curvature = if measured { (rate - x.slope) / span } else { 0.0 };
                interval = interval.min((2.0 * *quantum / x.curvature.abs()).sqrt());
            }
            next = self.schedule(f, limit)?;
            interval = interval.min(self.window);
            self.span = interval / 3.0;
            if next == f64::INFINITY || (interval / 32.0..=interval).contains(&span) {
                break;
            }
        }
        Ok(next)
    }

    /// The time of the first requantization, or an earlier one if a derivative drifts before that.
    fn schedule(&mut self, f: Derivatives<'_>, limit: f64) -> Result<f64> {
        let mut next = limit;
        for track in &mut self.tracks {
            let apart = track.x - track.q;
            track.due =
                self.now + apart.rises_to(track.quantum).min(apart.falls_to(-track.quantum));
            next = next.min(track.due);
        }
        Ok(self.find_drift(f, next - self.now)?.map_or(next, |ahead| next.min(self.now + ahead)))
    }

    /// How long the derivatives keep to their lines, if that is less than `wanted`.
    fn find_drift(&mut self, f: Derivatives<'_>, wanted: f64) -> Result<Option<f64>> {
        let mut ahead = self.representable(self.window.min(wanted));
        if self.drifts(f, ahead)? {
            // The shortest step is taken regardless: it passes a jump, or arrives at a failure.
            while self.representable(ahead / 2.0) < ahead {
                ahead = self.representable(ahead / 2.0);
                if !self.drifts(f, ahead)? {
                    break;
                }
            }
            self.window = ahead;
            return Ok(Some(ahead));
        }
        while ahead < wanted {
            if ahead >= LAST_PROBE {
                // The input that ends this rest may start something fast.
                self.window = FIRST_PROBE;
                return Ok(None);
            }
            self.window = ahead;
            ahead = wanted.min(2.0 * ahead);
            if self.drifts(f, ahead)? {
                return Ok(Some(self.window));
            }
        }
        self.window = self.window.max(ahead);
        Ok(None)
    }

    fn drifts(&mut self, f: Derivatives<'_>, ahead: f64) -> Result<bool> {
        let drifted = |(track, rate): (&Track, &f64)| {
            (rate - track.x.slope_at(ahead)).abs() * ahead > DRIFT * track.quantum
        };
        Ok(!self.probe(f, ahead)? || self.tracks.iter().zip(&self.rates).any(drifted))
    }

    /// The nearest distance above zero that leads from now to another float.
    fn representable(&self, ahead: f64) -> f64 {
        (self.now + ahead.max(SHORTEST_PROBE)).max(self.now.next_up()) - self.now
    }

    /// Evaluates where the run may never get, such as past the end of a table, and says whether
    /// that worked.
    fn probe(&mut self, f: Derivatives<'_>, ahead: f64) -> Result<bool> {
        match self.evaluate(f, ahead) {
            Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
            outcome => Ok(outcome.is_ok()),
        }
    }

    fn evaluate(&mut self, f: Derivatives<'_>, ahead: f64) -> Result<()> {
        for (value, track) in self.point.iter_mut().zip(&self.tracks) {
            *value = track.q.at(ahead);
        }
        self.rates.fill(0.0);
        f(self.now + ahead, &self.point, &mut self.rates)?;
        let Some(state) = self.rates.iter().position(|rate| !rate.is_finite()) else {
            return Ok(());
        };
        let (name, rate, value) = (&self.states[state].name, self.rates[state], self.point[state]);
        let message = format!("the derivative of `{name}` is {rate} at `{name}` = {value:?}");
        Err(Error::new(ErrorKind::Model, message).with_help(
            "a state can overshoot its range by a quantum: guard roots, logarithms and divisions",
        ))
    }
}

fn check(states: &[State]) -> Result<()> {
    if states.is_empty() {
        return Err(Error::invalid("a continuous model needs at least one state"));
    }
    let mut names = BTreeSet::new();
    for state @ State { name, initial, quantum } in states {
        if !names.insert(name) {
            return Err(Error::invalid(format!("two states are named `{name}`")));
        }
        if !(*quantum > 0.0 && quantum.is_finite()) {
            let message =
                format!("the quantum of `{name}` must be positive and finite, not {quantum}");
            return Err(
                Error::invalid(message).with_help("use the error that you can accept in it")
            );
        }
        check_resolvable(state, *initial)?;
    }
    Ok(())
}

/// Refuses a value at which the state could not move by a quantum.
fn check_resolvable(State { name, quantum, .. }: &State, value: f64) -> Result<()> {
    if !value.is_finite() {
        return Err(Error::invalid(format!("state `{name}` must be finite, not {value}")));
    }
    if value.abs() + quantum == value.abs() {
        let message = format!("the quantum {quantum:?} of `{name}` is lost in its value {value:?}");
        return Err(Error::invalid(message).with_help("a float has 16 digits: raise the quantum"));
    }
    Ok(())
}
