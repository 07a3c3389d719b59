//! DEVStone on sambridge, in one process.

use std::time::Instant;

use sambridge::{Coupled, Fault, Inputs, Interface, Model, Outputs, Simulation, Value};

use super::{Counter, Level, Stone};
use crate::Sample;

struct Atomic(Counter);

impl Model for Atomic {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out")
    }

    fn time_advance(&self) -> f64 {
        self.0.time_advance()
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send_value(0, Value::Int(self.0.received as i64))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.0.internal();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.0.external(inputs.iter().len());
        Ok(())
    }
}

fn build(stone: Stone, level: &Level, inner: Option<Coupled>) -> sambridge::Result<Coupled> {
    let mut coupled = Coupled::new();
    stone.inputs().iter().try_for_each(|&port| coupled.add_input(port).map(drop))?;
    stone.outputs().iter().try_for_each(|&port| coupled.add_output(port).map(drop))?;
    if let Some(inner) = inner {
        coupled.add("inner", inner)?;
    }
    for name in &level.atomics {
        coupled.add(name, Atomic(Counter::default()))?;
    }
    for (from, to) in &level.couplings {
        coupled.couple(from, to)?;
    }
    Ok(coupled)
}

/// Builds, runs and checks the model. Building includes flattening and initialization.
pub fn run(stone: Stone) -> crate::Result<Sample> {
    let (core, shell) = (stone.core(), stone.shell());
    let start = Instant::now();
    let nest = (1..stone.depth)
        .try_fold(build(stone, &core, None)?, |inner, _| build(stone, &shell, Some(inner)))?;
    let mut top = Coupled::new();
    top.add("nest", nest)?.add_input("seed")?;
    for port in stone.inputs() {
        top.couple("seed", &format!("nest.{port}"))?;
    }
    let mut simulation = Simulation::new(top)?;
    let built = start.elapsed();
    let sample = Sample::time(|| {
        simulation.inject(0.0, "seed", &0)?;
        while simulation.step()?.is_some() {}
        Ok(())
    })?;
    drop(simulation);
    stone.check_dropped()?;
    Ok(sample.with("build_seconds", built.as_secs_f64()))
}
