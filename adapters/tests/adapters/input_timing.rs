//! Which step an input belongs to, and the exchange of initial outputs.

use sambridge_adapters::{Held, InputTiming, Stepped, SteppedAdapter};
use sambridge_core::{Coupled, Fault, Grid, Interface, Outputs, Settings, Simulation, Value};

use crate::rig::{alone, series, with_resolution};

/// Integrates its input, and has `follow` of it as its initial output.
struct Integrator {
    timing: InputTiming,
    follow: Option<fn(f64) -> f64>,
    sum: f64,
    steps: u32,
    limit: u32,
}

impl Stepped for Integrator {
    fn interface(&self) -> Interface {
        Interface::new().input("in").output("out").output("news").output("fixed")
    }

    fn input_timing(&self) -> InputTiming {
        self.timing
    }

    fn initial_output(&mut self, inputs: &Held, out: &mut Outputs) -> Result<(), Fault> {
        let Some(follow) = self.follow else { return Ok(()) };
        out.send("fixed", &[f64::NAN])?;
        Ok(out.send("out", &follow(inputs.number_or("in", 0.0)?))?)
    }

    fn step(&mut self, _: f64, dt: f64, inputs: &Held, out: &mut Outputs) -> Result<(), Fault> {
        self.sum += dt * inputs.number_or("in", 0.0)?;
        self.steps += 1;
        inputs.values("in")?.iter().try_for_each(|new| out.send("news", new))?;
        Ok(out.send("out", &self.sum)?)
    }

    fn finished(&self) -> bool {
        self.steps == self.limit
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(self.sum.into()))
    }
}

fn integrator(timing: InputTiming, follow: Option<fn(f64) -> f64>, limit: u32) -> SteppedAdapter {
    let code = Integrator { timing, follow, sum: 0.0, steps: 0, limit };
    SteppedAdapter::new(code, Grid::new(1.0).unwrap())
}

fn fed(timing: InputTiming, limit: u32, inputs: &[(f64, f64)]) -> Simulation {
    let mut simulation = alone(integrator(timing, None, limit));
    inputs.iter().for_each(|(time, value)| simulation.inject(*time, "in", value).unwrap());
    simulation
}

#[test]
fn each_timing_gives_an_input_to_its_own_step() {
    let inputs = [(0.0, 1.0), (0.5, 2.0), (0.75, 4.0), (1.0, 8.0), (1.5, 16.0)];
    let run = |timing| fed(timing, u32::MAX, &inputs).run_until(3.0).unwrap();
    let [end, start, split] = [InputTiming::End, InputTiming::Start, InputTiming::Split].map(run);
    assert_eq!(series(&end, "out"), [(1.0, 4.0), (2.0, 20.0), (3.0, 36.0)]);
    assert_eq!(series(&start, "out"), [(1.0, 1.0), (2.0, 9.0), (3.0, 25.0)]);
    assert_eq!(series(&split, "out"), [(1.0, 2.0), (2.0, 14.0), (3.0, 30.0)]);
    assert_eq!(
        series(&start, "news"),
        [(1.0, 1.0), (2.0, 2.0), (2.0, 4.0), (2.0, 8.0), (3.0, 16.0)]
    );
}

#[test]
fn what_a_short_step_puts_out_leaves_on_the_grid_even_if_it_was_the_last() {
    let events = fed(InputTiming::Split, 1, &[(0.0, 4.0), (0.25, 9.0), (0.5, 9.0)]).run_until(9.0);
    assert_eq!(series(&events.unwrap(), "out"), [(1.0, 1.0)]);
}

#[test]
fn an_input_at_a_rounded_point_of_the_grid_is_at_the_start_of_the_step() {
    let mut simulation = with_resolution(integrator(InputTiming::Start, None, 2), Some(0.6));
    simulation.inject(1.2, "in", &5.0).unwrap();
    assert_eq!(series(&simulation.run_until(9.0).unwrap(), "out"), [(1.2, 0.0), (1.8, 5.0)]);
}

/// At time 0, what the first of two models in a loop puts out on `out`, and how often on `fixed`.
fn exchange(follow: fn(f64) -> f64) -> sambridge_core::Result<(Vec<f64>, usize)> {
    let mut top = Coupled::new();
    top.add("a", integrator(InputTiming::End, Some(follow), 9))?;
    top.add("b", integrator(InputTiming::Start, Some(|x| x), 9))?;
    top.couple("a.out", "b.in")?.couple("b.out", "a.in")?;
    let mut simulation = Simulation::with_settings(top, Settings::traced())?;
    let mut events = Vec::new();
    while let Some(cycle) = simulation.step_until(0.0)? {
        events.extend(cycle.events.iter().filter(|event| event.model == "a").cloned());
    }
    let fixed = events.iter().filter(|event| event.port == "fixed").count();
    Ok((series(&events, "out").into_iter().map(|(_, value)| value).collect(), fixed))
}

#[test]
fn only_the_initial_outputs_that_have_changed_leave_again() {
    assert_eq!(exchange(|x| (x + 1.0).min(3.0)).unwrap(), (vec![1.0, 2.0, 3.0], 1));
}

#[test]
fn a_loop_that_swings_by_a_rounding_has_settled() {
    let swing = |x: f64| if x == 1.0 { x.next_up() } else { 1.0 };
    assert!(exchange(swing).unwrap().0.len() < 12);
}

#[test]
fn a_loop_that_does_not_settle_fails_before_it_overflows_into_a_result() {
    for follow in [|x| 1.0 - x, |x| 2.0 * x + 1.0] {
        let error = exchange(follow).unwrap_err().to_string();
        assert!(error.contains("initial output `out` does not settle"), "{error}");
    }
}

#[test]
fn a_report_says_when_a_result_is_behind_the_time() {
    let own_time = |timing, limit, until| {
        let mut simulation = fed(timing, limit, &[(1.25, 1.0)]);
        simulation.run_until(until).unwrap();
        simulation.report().unwrap().result_times().get("m").copied()
    };
    assert_eq!(own_time(InputTiming::End, 9, 1.5), Some(1.0));
    assert_eq!(own_time(InputTiming::Split, 9, 1.5), Some(1.25));
    assert_eq!(own_time(InputTiming::End, 9, 2.0), None);
    assert_eq!(own_time(InputTiming::End, 1, 1.5), None);
}

/// Whether it does run early depends on the placement.
#[test]
fn a_step_that_may_run_early_sees_its_own_end_under_a_resolution() {
    struct Stamping;
    impl Stepped for Stamping {
        fn interface(&self) -> Interface {
            Interface::new().output("out")
        }

        fn input_timing(&self) -> InputTiming {
            InputTiming::Start
        }

        fn step(&mut self, _: f64, _: f64, _: &Held, out: &mut Outputs) -> Result<(), Fault> {
            Ok(out.send("out", &out.time())?)
        }
    }
    let model = SteppedAdapter::new(Stamping, Grid::new(0.3).unwrap());
    let events = with_resolution(model, Some(0.25)).run_until(0.5).unwrap();
    assert_eq!(series(&events, "out"), [(0.25, 0.3), (0.5, 0.6)]);
}
