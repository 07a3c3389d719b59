//! A model whose whole future changes with the slightest difference in how it is driven.

use std::cell::Cell;

use sambridge::{Fault, Inputs, Interface, Model, Outputs, Port, Record, Type, Value};

/// Its input ports. The last is typed, so that integers become floats there.
pub const INPUTS: [&str; 3] = ["y", "x", "float"];
/// Its output ports, declared against the order of their names.
pub const OUTPUTS: [&str; 2] = ["b", "a"];
const ADVANCES: [f64; 10] =
    [0.0, 0.0, 0.1, 0.1, 0.2, 0.3, 1.0 / 3.0, 2.0 / 3.0, 1.0, f64::INFINITY];
/// In the place of those, multiples of a unit.
const UNITS: [f64; 10] = [0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 2.0, 3.0, 7.0, f64::INFINITY];

/// The state machine, free of any simulator.
#[derive(Clone)]
pub struct Chaos {
    state: u64,
    pure: bool,
    saves: bool,
    advances: [f64; 10],
    /// After so many transitions it falls silent, so that every loop ends.
    fuel: u32,
    outputs: Cell<u32>,
    events: u32,
    transitions: u32,
}

fn mix(state: u64, word: u64) -> u64 {
    let mixed = (state ^ word).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mixed ^ (mixed >> 29)
}

impl Chaos {
    /// Unless it is `pure`, its output function changes its state, as drawing a random number does.
    /// With an odd seed, it cannot save that.
    pub fn new(seed: u32, pure: bool) -> Self {
        let (state, outputs) = (mix(0, seed.into()), 0.into());
        let saves = seed.is_multiple_of(2);
        Self {
            state,
            pure,
            saves,
            advances: ADVANCES,
            fuel: 40,
            outputs,
            events: 0,
            transitions: 0,
        }
    }

    /// Has it go on for longer, with time advances that are multiples of `unit`.
    pub fn in_units(self, unit: f64) -> Self {
        Self { advances: UNITS.map(|units| units * unit), fuel: 300, ..self }
    }

    /// Whether this is a state that it is in about once in `rarity` transitions.
    pub fn is_rare(&self, rarity: u32) -> bool {
        self.transitions > 0 && (self.state >> 20).is_multiple_of(rarity.into())
    }

    /// The time advance.
    pub fn advance(&self) -> f64 {
        let choice = self.advances[self.state as usize % self.advances.len()];
        if self.transitions < self.fuel { choice } else { f64::INFINITY }
    }

    /// Up to three messages, on ports by position.
    pub fn emit(&self, time: f64) -> Vec<(usize, Value)> {
        let base = mix(self.state, time.to_bits());
        if !self.pure {
            self.outputs.set(self.outputs.get() + 1);
        }
        let words = (0..base % 4).map(|n| mix(base, n + u64::from(self.outputs.get())));
        words.map(|word| (word as usize % 2, Value::Int((word >> 40) as i64))).collect()
    }

    /// Any transition: `elapsed` is none at the model's own event.
    pub fn absorb<'a>(
        &mut self,
        elapsed: Option<f64>,
        inputs: impl Iterator<Item = (usize, &'a Value)>,
    ) {
        let start = mix(self.state, elapsed.map_or(1, f64::to_bits));
        self.state = inputs.fold(start, |state, (port, value)| {
            let word = match *value {
                Value::Int(number) => number as u64,
                _ => value.as_f64().map_or(0, f64::to_bits),
            };
            mix(mix(state, port as u64), word)
        });
        self.events += u32::from(elapsed.is_none());
        self.transitions += 1;
    }

    /// The state, and how often the impure output function and the model's own events have run.
    pub fn summary(&self) -> Value {
        let outputs = if self.pure { self.events } else { self.outputs.get() };
        let state = Record::new("Chaos").with("state", self.state as i64);
        state.with("outputs", outputs).with("events", self.events).into()
    }
}

impl Model for Chaos {
    fn interface(&self) -> Interface {
        let inputs = Interface::new().input(INPUTS[0]).input(INPUTS[1]);
        let inputs = inputs.input(Port::new(INPUTS[2], Type::Float));
        OUTPUTS.into_iter().fold(inputs, Interface::output).pure_output(self.pure)
    }

    fn time_advance(&self) -> f64 {
        self.advance()
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let messages = self.emit(outputs.time());
        Ok(messages.into_iter().try_for_each(|(port, value)| outputs.send_value(port, value))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.absorb(None, [].into_iter());
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.absorb(Some(elapsed), inputs.iter());
        Ok(())
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.absorb(None, inputs.iter());
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.summary()))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let state = (self.state as i64, &self.outputs, self.events, self.transitions);
        Ok(self.saves.then(|| Value::encode(&state)).transpose()?)
    }

    fn restore(&mut self, saved: &Value) -> Result<(), Fault> {
        let state: i64;
        (state, self.outputs, self.events, self.transitions) = saved.decode()?;
        self.state = state as u64;
        Ok(())
    }
}
