//! Types and units, before a run and during it.

use sambridge::{Array, Params, Port, Record, Result, Simulation, Type, Value};
use sambridge::{
    Catalogue, Component, Coupled, Fault, Inputs, Interface, Model, ModelType, Outputs,
};

use crate::{WAYS, connect, host};

/// Passes on what it gets, and at first what it was made with.
pub struct Relay {
    ports: [Port; 2],
    held: Vec<Value>,
}

fn port(name: &str, declaration: &str) -> Port {
    let (ty, unit) = declaration.split_once(" in ").unwrap_or((declaration, ""));
    Port::new(name, ty.parse().unwrap()).with_unit(unit)
}

pub fn relay(input: &str, output: &str, held: Option<Value>) -> Relay {
    Relay { ports: [port("in", input), port("out", output)], held: held.into_iter().collect() }
}

impl Model for Relay {
    fn interface(&self) -> Interface {
        Interface::new().input(self.ports[0].clone()).output(self.ports[1].clone())
    }

    fn time_advance(&self) -> f64 {
        if self.held.is_empty() { f64::INFINITY } else { 1.0 }
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(self.held.iter().try_for_each(|value| outputs.send("out", value))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.held.clear();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.held = inputs.all("in")?;
        Ok(())
    }
}

fn pair(sender: impl Into<Component>, receiver: impl Into<Component>) -> Result<Coupled> {
    let mut top = Coupled::new();
    top.add("a", sender)?.add("b", receiver)?.add_output("out")?;
    top.couple("a.out", "b.in")?.couple("b.out", "out")?;
    Ok(top)
}

/// What arrives when `value` goes from a port of one type to a port of another.
fn send(from: &str, value: Value, to: &str) -> Result<Value> {
    let top = pair(relay("any", from, Some(value)), relay(to, "any", None))?;
    Ok(Simulation::new(top)?.run_until(9.0)?.remove(0).value)
}

#[test]
fn a_coupling_whose_ends_disagree_is_refused_with_both_and_the_difference() {
    for (from, to, difference) in [
        ("float", "int", "float is not int"),
        ("string", "bytes", "string is not bytes"),
        ("float in m", "float in kg", "the unit `m` is not `kg`"),
        ("any in ton", "any in kg", "the unit `ton` is not `kg`"),
        ("int in mm", "int in m", "float is not int"),
        ("Job{id: int} in m", "any in ft", "Job{id: int} cannot be converted from `m` to `ft`"),
        ("Job{id: int}", "Job{id: string}", "in field `id`, int is not string"),
        ("Job{id: int}", "Job{id: int, size: int}", "field `size` is missing"),
        ("Job{id: int, size: int}", "Job{id: int}", "field `size` is not expected"),
        ("Job{id: int}", "Task{id: int}", "the record `Job` is not `Task`"),
        ("list<float>", "list<int>", "in the items, float is not int"),
        ("array<f32>", "array<f64>", "array<f32> is not array<f64>"),
        ("array[2, ?]", "array[3, 4]", "array[2, ?] is not array[3, 4]"),
    ] {
        let error = pair(relay("any", from, None), relay(to, "any", None)).err().unwrap();
        assert_eq!(error.message(), format!("`a.out` cannot feed `b.in`: {difference}"));
    }
}

#[test]
fn ends_that_disagree_are_refused_through_untyped_ports_too() {
    let mut inner = Coupled::new();
    inner.add_input("in").unwrap().add_output("out").unwrap();
    inner.add("c", relay("float in kg", "any", None)).unwrap().couple("in", "c.in").unwrap();
    let top = pair(relay("any", "float in m", None), inner).unwrap();
    let error = Simulation::new(top).err().unwrap();
    assert_eq!(error.message(), "`a.out` cannot feed `b.c.in`: the unit `m` is not `kg`");
}

#[test]
fn an_integer_feeds_a_float_and_arrives_as_one() {
    assert_eq!(send("int", 3.into(), "float in m").unwrap(), Value::Float(3.0));
    assert_eq!(send("any", Value::list([1, 2]), "list<float>").unwrap(), Value::list([1.0, 2.0]));
    assert_eq!(
        send("map<int>", Value::map([("x", 1)]), "map<float>").unwrap(),
        Value::map([("x", 1.0)])
    );
}

#[test]
fn a_map_with_the_right_keys_arrives_as_the_record() {
    let arrived = send("any", Value::map([("a", 1), ("b", 2)]), "P{b: float, a: int}").unwrap();
    assert_eq!(arrived, Record::new("P").with("b", 2.0).with("a", 1).into());
}

#[test]
fn a_value_that_breaks_its_own_ports_type_names_the_sender() {
    let error = send("array<f64>[3]", Array::from(vec![1.0, 2.0]).into(), "any").unwrap_err();
    assert_eq!(
        (error.model(), error.time(), error.operation()),
        (Some("a"), Some(1.0), Some("output"))
    );
    assert!(error.message().ends_with("an array<f64>[2] is not array<f64>[3]"), "{error}");
}

#[test]
fn a_value_that_breaks_the_receivers_type_names_the_sender_in_every_placement() {
    let build =
        |params: &Params| Ok(relay(params.get("in")?, "any", params.value("held").cloned()));
    let types = Catalogue::new().with(ModelType::new("Relay", build));
    let host = host(types.clone());
    for way in WAYS {
        let hosts = [(); 2].map(|()| connect(host.address(), way));
        for places in [[0, 0], [0, 1], [2, 0], [0, 2], [2, 2]] {
            let place = |n: usize, params| match hosts.get(places[n]) {
                Some(host) => Component::from(host.create("Relay", params).unwrap()),
                None => types.create("Relay", params).unwrap().into(),
            };
            let sender = place(0, Params::new().with("in", "any").with("held", "high"));
            let top = pair(sender, place(1, Params::new().with("in", "float"))).unwrap();
            let error = Simulation::new(top).unwrap().run_until(9.0).unwrap_err();
            let expected = "`a.out` sent a value of the wrong type at t = 1\n  \
                `b.in` takes float, and the string \"high\" is not float";
            assert_eq!(error.to_string(), expected);
        }
    }
}

#[test]
fn types_read_back_from_their_text() {
    for text in
        ["any", "list<map<bool>>", "array", "array<u8>[]", "array[?, 3]", "A{b: B{}, c: bytes}"]
    {
        assert_eq!(text.parse::<Type>().unwrap().to_string(), text);
    }
    for text in
        ["", "flaot", "list<", "array<f128>", "array[-1]", "A{b}", "A{b: int, b: int}", "int int"]
    {
        assert!(text.parse::<Type>().is_err(), "{text}");
    }
    assert!("list<".repeat(100_000).parse::<Type>().is_err());
}
