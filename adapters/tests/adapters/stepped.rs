use sambridge_adapters::{Held, Stepped, SteppedAdapter};
use sambridge_core::{Coupled, Fault, Grid, Interface, Message, Model, Outputs, Settings};
use sambridge_core::{Simulation, Simulator, Value};

use crate::rig::{alone, series, times, with_resolution};

/// Puts out what each step saw.
struct Witness {
    steps: u32,
    limit: u32,
}

impl Stepped for Witness {
    fn interface(&self) -> Interface {
        let outputs = ["t", "dt", "held", "all"];
        outputs.into_iter().fold(Interface::new().input("in").pure_output(true), Interface::output)
    }

    fn step(&mut self, t: f64, dt: f64, inputs: &Held, out: &mut Outputs) -> Result<(), Fault> {
        self.steps += 1;
        out.send("t", &t)?;
        out.send("dt", &dt)?;
        out.send("held", &inputs.number_or("in", -1.0)?)?;
        Ok(out.send("all", &inputs.all::<Value>("in")?)?)
    }

    fn finished(&self) -> bool {
        self.steps == self.limit
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.steps.into()))
    }
}

fn limited(dt: f64, limit: u32) -> SteppedAdapter {
    SteppedAdapter::new(Witness { steps: 0, limit }, Grid::new(dt).unwrap())
}

fn witness(dt: f64) -> SteppedAdapter {
    limited(dt, u32::MAX)
}

#[test]
fn steps_of_a_tenth_and_three_tenths_share_ten_cycles_by_time_three() {
    let mut top = Coupled::new();
    top.add("fine", witness(0.1)).unwrap().add("coarse", witness(0.3)).unwrap();
    let mut simulation = Simulation::with_settings(top, Settings::traced()).unwrap();
    let mut shared = Vec::new();
    while let Some(cycle) = simulation.step_until(3.0).unwrap() {
        if times(cycle.events, "t").len() == 2 {
            shared.push(cycle.time);
        }
    }
    assert_eq!(shared, [0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0]);
    assert_eq!(simulation.cycles(), 30);
}

#[test]
fn the_sixtieth_step_of_a_sixtieth_ends_at_exactly_one() {
    let events = alone(witness(1.0 / 60.0)).run_until(1.0).unwrap();
    let starts = series(&events, "t");
    assert_eq!((starts.len(), starts[59]), (60, (1.0, 59.0 / 60.0)));
    assert!(series(&events, "dt").iter().all(|&(_, dt)| dt == 1.0 / 60.0));
}

#[test]
fn input_in_the_middle_of_a_step_does_not_move_the_next() {
    let mut simulation = alone(witness(0.1));
    for k in 0..100 {
        simulation.inject(f64::from(k) * 0.0371, "in", &k).unwrap();
    }
    let undisturbed = alone(witness(0.1)).run_until(4.0).unwrap();
    assert_eq!(series(&simulation.run_until(4.0).unwrap(), "t"), series(&undisturbed, "t"));
}

#[test]
fn a_step_sees_what_arrived_before_its_end_and_values_hold() {
    let mut simulation = alone(witness(1.0));
    for (time, value) in [(1.0, 10), (1.5, 11), (1.5, 12), (2.0, 20)] {
        simulation.inject(time, "in", &value).unwrap();
    }
    let events = simulation.run_until(4.0).unwrap();
    assert_eq!(series(&events, "held"), [(1.0, -1.0), (2.0, 12.0), (3.0, 20.0), (4.0, 20.0)]);
    let all = events.iter().filter(|event| event.port == "all");
    let all: Vec<_> = all.map(|event| event.value.to_string()).collect();
    assert_eq!(all, ["[]", "[10, 11, 12]", "[20]", "[]"]);
}

#[test]
fn a_finished_model_is_passive_and_keeps_its_result() {
    for limit in [0, 3] {
        let mut simulation = alone(limited(1.0, limit));
        simulation.inject(7.5, "in", &1).unwrap();
        let events = simulation.run_until(f64::INFINITY).unwrap();
        assert_eq!(times(&events, "t"), [1.0, 2.0, 3.0][..limit as usize]);
        assert_eq!(simulation.report().unwrap().results["m"], limit.into());
    }
}

#[test]
fn a_resolution_rounds_the_ends_of_steps_but_loses_none() {
    for resolution in [0.001, 0.25] {
        let mut simulation = with_resolution(witness(1.0 / 60.0), Some(resolution));
        for k in 0..900 {
            simulation.inject(f64::from(k) / 1000.0, "in", &k).unwrap();
        }
        let events = simulation.run_until(1.0).unwrap();
        let (starts, grid) = (series(&events, "t"), Grid::new(resolution).unwrap());
        assert!(starts.len() >= 60);
        for (k, step) in (0..).map(f64::from).zip(starts) {
            assert_eq!(step, (grid.nearest((k + 1.0) / 60.0), k / 60.0));
        }
    }
}

#[test]
fn an_engine_that_knows_only_time_advances_stays_on_the_grid() {
    let mut simulator = Simulator::new(Box::new(witness(0.1))).unwrap();
    simulator.initialize().unwrap();
    let mut now = 0.0;
    for k in 1..=100 {
        let input = Message { port: 0, value: Value::Int(1) };
        now += 0.07;
        now += simulator.external_transition(0.07, None, [input]).unwrap();
        assert_eq!(now, f64::from(k) / 10.0);
        simulator.output(&mut Vec::new()).unwrap();
        simulator.internal_transition().unwrap();
    }
}

#[test]
fn a_step_is_never_computed_early() {
    assert!(!witness(1.0).interface().has_pure_output());
}

#[test]
fn an_error_names_the_model_the_time_and_the_step() {
    let mut simulation = alone(witness(1.0));
    simulation.inject(1.5, "in", "full").unwrap();
    let error = simulation.run_until(5.0).unwrap_err().to_string();
    let expected = "model `m` failed at t = 2 in step\n  input `in` does not hold a number";
    assert!(error.starts_with(expected), "{error}");
}
