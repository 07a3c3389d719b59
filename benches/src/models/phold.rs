//! One process of PHOLD. `peers/adevs_phold.cpp` has its twin, which makes the very same hops.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;

use sambridge::{Fault, Inputs, Interface, Model, ModelType, Outputs, Value};

pub(crate) const NEIGHBOURS: u32 = 8;
pub(crate) const TOKENS: u32 = 4;
pub(crate) const DELAY: f64 = 1.0;

/// splitmix64.
fn draw(state: &mut u64) -> u64 {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let word = (*state ^ *state >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let word = (word ^ word >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    word ^ word >> 31
}

/// Any other process: adevs lets none send to itself.
pub(crate) fn neighbour(number: u32, port: u32, count: u32) -> u32 {
    let word = draw(&mut (u64::from(number) << 32 | u64::from(port) << 8 | 1));
    (number + 1 + (word % u64::from(count - 1)) as u32) % count
}

/// Holds each token for a time with an exponential distribution of mean 1, works, and passes it on.
struct Phold {
    flops: u32,
    /// The bits of the times at which its tokens leave.
    departures: BinaryHeap<Reverse<u64>>,
    times: u64,
    ports: u64,
    port: u32,
    now: f64,
}

impl Phold {
    fn hold(&mut self) {
        let uniform = ((draw(&mut self.times) >> 11) + 1) as f64 / (1u64 << 53) as f64;
        self.departures.push(Reverse((self.now - uniform.ln()).to_bits()));
    }

    fn next(&self) -> f64 {
        self.departures.peek().map_or(f64::INFINITY, |first| f64::from_bits(first.0))
    }
}

impl Model for Phold {
    fn interface(&self) -> Interface {
        let ports = (0..NEIGHBOURS).map(|port| format!("out{port}"));
        ports.fold(Interface::new().input("in"), Interface::output).pure_output(true)
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        (0..TOKENS).for_each(|_| self.hold());
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        self.next() - self.now
    }

    fn next_time(&self) -> Option<f64> {
        Some(self.next())
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send_value(self.port as usize, Value::Int(1))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        let (factor, offset) = black_box((0.999_999, 0.5));
        black_box((0..self.flops / 2).fold(self.now, |x, _| x * factor + offset));
        (self.now, self.port) =
            (self.next(), (draw(&mut self.ports) % u64::from(NEIGHBOURS)) as u32);
        self.departures.pop();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.now = inputs.time();
        inputs.iter().for_each(|_| self.hold());
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.next().into()))
    }
}

pub(super) fn model_type() -> ModelType {
    ModelType::new("Phold", |params| {
        let number = u64::from(params.get::<u32>("number")?) << 32;
        let (flops, departures) = (params.get("flops")?, BinaryHeap::new());
        Ok(Phold { flops, departures, times: number | 2, ports: number | 3, port: 0, now: 0.0 })
    })
}
