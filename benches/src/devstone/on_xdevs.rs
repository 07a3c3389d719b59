//! DEVStone on the xdevs crate. Its own DEVStone models show their counts to its unit tests alone,
//! so they could not be checked here.
#![allow(unsafe_code, reason = "xdevs offers no safe way to read or write a port")]

use std::time::Instant;

use xdevs::modeling::{Atomic, Component, Coupled, InPort, OutPort};
use xdevs::simulation::Simulator;

use super::{Counter, Level, Stone};
use crate::{Result, Sample};

struct Node {
    component: Component,
    input: InPort<usize>,
    output: OutPort<usize>,
    counter: Counter,
}

impl Node {
    fn new(name: &str) -> Box<Self> {
        let mut component = Component::new(name);
        let (input, output) = (component.add_in_port("in"), component.add_out_port("out"));
        Box::new(Self { component, input, output, counter: Counter::default() })
    }
}

impl Atomic for Node {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        self.counter.time_advance()
    }

    fn lambda(&self) {
        // SAFETY: a model may write to its own output port in `lambda`.
        unsafe { self.output.add_value(self.counter.received) }
    }

    fn delta_int(&mut self) {
        self.counter.internal();
    }

    fn delta_ext(&mut self, _: f64) {
        // SAFETY: a model may read its own input port in `delta_ext`.
        self.counter.external(unsafe { self.input.get_values() }.len());
    }
}

/// Puts out one message at time 0, since xdevs takes no input from outside in virtual time.
struct Seed {
    component: Component,
    output: OutPort<usize>,
    left: f64,
}

impl Atomic for Seed {
    fn get_component(&self) -> &Component {
        &self.component
    }

    fn get_component_mut(&mut self) -> &mut Component {
        &mut self.component
    }

    fn ta(&self) -> f64 {
        self.left
    }

    fn lambda(&self) {
        // SAFETY: a model may write to its own output port in `lambda`.
        unsafe { self.output.add_value(0) }
    }

    fn delta_int(&mut self) {
        self.left = f64::INFINITY;
    }

    fn delta_ext(&mut self, _: f64) {}
}

fn build(stone: Stone, level: &Level, inner: Option<Coupled>) -> Coupled {
    let mut coupled = Coupled::new("inner");
    stone.inputs().iter().for_each(|port| _ = coupled.add_in_port::<usize>(port));
    stone.outputs().iter().for_each(|port| _ = coupled.add_out_port::<usize>(port));
    if let Some(inner) = inner {
        coupled.add_component(Box::new(inner));
    }
    level.atomics.iter().for_each(|name| coupled.add_component(Node::new(name)));
    for (from, to) in &level.couplings {
        match (from.split_once('.'), to.split_once('.')) {
            (Some((source, out)), Some((target, port))) => {
                coupled.add_ic(source, out, target, port)
            }
            (Some((source, out)), None) => coupled.add_eoc(source, out, to),
            (None, Some((target, port))) => coupled.add_eic(from, target, port),
            (None, None) => unreachable!("no DEVStone input leads straight to an output"),
        }
    }
    coupled
}

/// Builds, runs and checks the model. Building includes initialization.
pub fn run(stone: Stone) -> Result<Sample> {
    let (core, shell) = (stone.core(), stone.shell());
    let start = Instant::now();
    let nest = (1..stone.depth)
        .fold(build(stone, &core, None), |inner, _| build(stone, &shell, Some(inner)));
    let mut component = Component::new("seed");
    let output = component.add_out_port("out");
    let mut top = Coupled::new("top");
    top.add_component(Box::new(Seed { component, output, left: 0.0 }));
    top.add_component(Box::new(nest));
    stone.inputs().iter().for_each(|port| top.add_ic("seed", "out", "inner", port));
    let mut next = top.start(0.0);
    let built = start.elapsed();
    // The loop of `RootCoordinator::simulate`, which would also time the start and the stop.
    let sample = Sample::time(|| {
        while next.is_finite() {
            top.collection(next);
            next = top.transition(next);
        }
        Ok(())
    })?;
    drop(top);
    stone.check_dropped()?;
    Ok(sample.with("build_seconds", built.as_secs_f64()))
}
