//! The order of messages across ports.

use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use sambridge::{Catalogue, Component, Coupled, CoupledAdapter, Fault, Inputs, Interface, Model};
use sambridge::{ModelType, Outputs, Params, Simulation, Value};

use crate::{WAYS, connect, host, seeded};

const PORTS: [&str; 3] = ["z", "x", "y"];

/// Puts out numbered messages on the given ports at time 1, and notes what arrives.
struct Talker {
    first: i64,
    ports: Vec<usize>,
    pure: bool,
    heard: Vec<(usize, i64)>,
}

impl Model for Talker {
    fn interface(&self) -> Interface {
        let inputs = PORTS.into_iter().fold(Interface::new(), Interface::input);
        PORTS.into_iter().fold(inputs, Interface::output).pure_output(self.pure)
    }

    fn time_advance(&self) -> f64 {
        if self.ports.is_empty() { f64::INFINITY } else { 1.0 }
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(self.ports.iter().zip(self.first..).try_for_each(|(&port, n)| outputs.send(port, &n))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.ports.clear();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.heard.extend(inputs.as_sent().map(|(port, n)| (port, n.decode::<i64>().unwrap())));
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&self.heard)?))
    }
}

fn catalogue() -> Catalogue {
    Catalogue::new().with(ModelType::new("Talker", |params| {
        let (first, ports) = (params.get("first")?, params.get("ports")?);
        Ok(Talker { first, ports, pure: params.get("pure")?, heard: Vec::new() })
    }))
}

#[derive(Clone, Debug)]
struct Spec {
    ports: Vec<usize>,
    pure: bool,
    place: usize,
    /// For each receiver, the input to which each of its outputs leads.
    wiring: Vec<Vec<usize>>,
}

/// With `merging`, several outputs of a model may lead to one input.
fn specs(merging: bool) -> impl Strategy<Value = Vec<Spec>> {
    let wiring = match merging {
        true => prop::collection::vec(0..3usize, 3).boxed(),
        false => Just(vec![0, 1, 2]).prop_shuffle().boxed(),
    };
    let ports = prop::collection::vec(0..3usize, 0..6);
    let spec = (ports, any::<bool>(), 0..3usize, prop::collection::vec(wiring, 4));
    let spec = spec.prop_map(|(ports, pure, place, wiring)| Spec { ports, pure, place, wiring });
    prop::collection::vec(spec, 4)
}

fn check(specs: &[Spec], create: impl Fn(usize, Params) -> Component) -> Result<(), TestCaseError> {
    let mut top = Coupled::new();
    let mut expected = vec![Vec::new(); specs.len()];
    for (number, spec) in specs.iter().enumerate() {
        let params = Params::new().with("first", 100 * number as i64).with("pure", spec.pure);
        let params = params.with("ports", Value::encode(&spec.ports).unwrap());
        top.add(&format!("m{number}"), create(spec.place, params)).unwrap();
    }
    for (from, spec) in specs.iter().enumerate() {
        for (to, wiring) in spec.wiring.iter().enumerate().filter(|&(to, _)| to != from) {
            for (output, &input) in PORTS.iter().zip(wiring) {
                top.couple(&format!("m{from}.{output}"), &format!("m{to}.{}", PORTS[input]))
                    .unwrap();
            }
            expected[to]
                .extend(spec.ports.iter().map(|&port| wiring[port]).zip(100 * from as i64..));
        }
    }
    let mut simulation = Simulation::new(top).unwrap();
    simulation.run_until(2.0).unwrap();
    let results = simulation.report().unwrap().results.into_values();
    let heard: Vec<Vec<(usize, i64)>> = results.map(|result| result.decode().unwrap()).collect();
    prop_assert_eq!(heard, expected);
    Ok(())
}

#[test]
fn what_one_output_function_emits_arrives_in_its_order_in_any_placement() {
    let server = host(catalogue());
    let placed = |(specs, way): (Vec<Spec>, usize)| {
        let hosts = [(); 2].map(|()| connect(server.address(), WAYS[way]));
        check(&specs, |place, params| match hosts.get(place) {
            Some(host) => host.create("Talker", params).unwrap().into(),
            None => catalogue().create("Talker", params).unwrap().into(),
        })
    };
    TestRunner::new(seeded(60)).run(&(specs(true), 0..2usize), placed).unwrap();
    // A host that does not couple is sent one list, in which the order of a bag comes first.
    TestRunner::new(seeded(30)).run(&(specs(false), 2..WAYS.len()), placed).unwrap();
}

#[test]
fn the_order_across_ports_passes_through_a_coupled_adapter() {
    let wrap = |_, params| {
        let mut inner = Coupled::new();
        inner.add("inner", catalogue().create("Talker", params).unwrap()).unwrap();
        for port in PORTS {
            inner.add_input(port).unwrap().add_output(port).unwrap();
            let own = format!("inner.{port}");
            inner.couple(port, &own).unwrap().couple(&own, port).unwrap();
        }
        CoupledAdapter::new(inner).unwrap().into()
    };
    TestRunner::new(seeded(60)).run(&specs(false), |specs| check(&specs, wrap)).unwrap();
}
