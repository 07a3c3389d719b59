use sambridge_adapters::{Answers, Function, FunctionAdapter, Held};
use sambridge_core::{Fault, Interface, Model, Port, Type, Value};

use crate::rig::{alone, series};

/// Answers an amount with its cost, and a price with nothing.
struct Bill {
    calls: u32,
    port: &'static str,
}

impl Function for Bill {
    fn interface(&self) -> Interface {
        Interface::new().input("amount").input("price").output("cost")
    }

    fn call(&mut self, port: usize, x: &Value, held: &Held, to: &mut Answers) -> Result<(), Fault> {
        self.calls += 1;
        if held.ports()[port].name() == "amount" {
            to.send(self.port, &(x.decode::<f64>()? * held.number_or("price", 0.0)?))?;
        }
        Ok(())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.calls.into()))
    }
}

fn bill(port: &'static str) -> FunctionAdapter {
    FunctionAdapter::new(Bill { calls: 0, port })
}

fn double() -> FunctionAdapter {
    FunctionAdapter::from_fn("x", "y", |x| Ok(2.0 * x.decode::<f64>()?))
}

#[test]
fn every_message_of_a_bag_is_answered_in_order_at_the_same_time() {
    let mut simulation = alone(double());
    for x in [3, 1, 2] {
        simulation.inject(0.3, "x", &x).unwrap();
    }
    let events = simulation.run_until(f64::INFINITY).unwrap();
    assert_eq!(series(&events, "y"), [(0.3, 6.0), (0.3, 2.0), (0.3, 4.0)]);
    assert_eq!(simulation.cycles(), 2);
}

#[test]
fn input_that_arrives_as_an_answer_leaves_is_answered_too() {
    let mut simulation = alone(double());
    simulation.inject(1.0, "x", &1).unwrap();
    simulation.step().unwrap();
    simulation.inject(1.0, "x", &5).unwrap();
    let events = simulation.run_until(f64::INFINITY).unwrap();
    assert_eq!(series(&events, "y"), [(1.0, 2.0), (1.0, 10.0)]);
    assert_eq!(simulation.cycles(), 3);
}

#[test]
fn a_call_sees_the_last_values_of_other_ports_even_simultaneous_ones() {
    let mut simulation = alone(bill("cost"));
    let inputs = [(1.0, "price", 2), (2.0, "amount", 3), (3.0, "amount", 3), (3.0, "price", 10)];
    for (time, port, value) in inputs {
        simulation.inject(time, port, &value).unwrap();
    }
    assert_eq!(series(&simulation.run_until(9.0).unwrap(), "cost"), [(2.0, 6.0), (3.0, 30.0)]);
    assert_eq!(simulation.report().unwrap().results["m"], 4.into());
}

#[test]
fn a_call_without_an_answer_schedules_nothing() {
    let mut simulation = alone(bill("cost"));
    simulation.inject(1.0, "price", &2).unwrap();
    simulation.step().unwrap();
    assert_eq!(simulation.next_time(), f64::INFINITY);
}

#[test]
fn answers_may_be_fetched_early() {
    assert!(double().interface().has_pure_output());
}

#[test]
fn errors_name_the_call() {
    let failing = FunctionAdapter::from_fn("amount", "y", |_| Err::<f64, _>("infeasible".into()));
    let mistyped = FunctionAdapter::from_fn("amount", Port::new("y", Type::Float), |_| Ok("text"));
    for (model, message) in [
        (failing, "infeasible"),
        (mistyped, "a value breaks the type of output `y: float`"),
        (bill("cots"), "the model has no output port `cots`"),
    ] {
        let mut simulation = alone(model);
        simulation.inject(2.0, "amount", &1).unwrap();
        let error = simulation.run_until(9.0).unwrap_err().to_string();
        let expected = format!("model `m` failed at t = 2 in call\n  {message}");
        assert!(error.starts_with(&expected), "{error}");
    }
}
