use std::f64::consts::TAU;

use sambridge_adapters::{Continuous, ContinuousAdapter, Held, Method, Snapshot, State};
use sambridge_core::{Error, ErrorKind, Fault, Grid, Interface, Model, Outputs, Value};

use crate::equations::{Equations, METHODS, state_at};
use crate::rig::{alone, assert_near, series, times, with_resolution};

/// x'' + x' + x = 0, from x = 1 at rest.
fn oscillator(quantum: f64) -> Equations {
    Equations::new(&[1.0, 0.0], quantum, |_, x, _, dx| (dx[0], dx[1]) = (x[1], -x[0] - x[1]))
}

/// Compares `x` with its closed form at 500 times, nearly all of them between events.
#[track_caller]
fn assert_follows(equations: &Equations, until: f64, exact: impl Fn(f64) -> f64, bound: f64) {
    for method in METHODS {
        let mut simulation = equations.clone().start(method);
        for t in (0..=500).map(|k| f64::from(k) * until / 500.0) {
            let error = (state_at(&mut simulation, t, "x") - exact(t)).abs();
            assert!(error <= bound, "{method:?} is off by {error} at t = {t}");
        }
    }
}

// For a stable x' = Ax with A = VΛV⁻¹, both methods keep the error below
// |V| |Re(Λ)⁻¹ Λ| |V⁻¹| × quanta. For decay, that is one quantum.
#[test]
fn decay_stays_within_the_error_bound() {
    for quantum in [1e-2, 1e-3, 1e-4] {
        assert_follows(&Equations::decay(quantum), 15.0, |t| (-t).exp(), quantum);
    }
}

// Here |λ| / |Re λ| = 2, and the entries of |V| and |V⁻¹| are all 1 and 1 / √3.
#[test]
fn a_damped_oscillator_stays_within_the_error_bound() {
    let omega = 3f64.sqrt() / 2.0;
    let exact = |t: f64| (-t / 2.0).exp() * ((omega * t).cos() + (omega * t).sin() / (2.0 * omega));
    for quantum in [1e-2, 1e-3, 1e-4] {
        assert_follows(&oscillator(quantum), 20.0, exact, 8.0 / 3f64.sqrt() * quantum);
    }
}

#[test]
fn the_events_of_qss2_grow_as_the_square_root_of_those_of_qss1() {
    for equations in [Equations::decay, oscillator] {
        let [first, second] = METHODS.map(|method| {
            let [coarse, fine] = [1e-3, 1e-5].map(|quantum| {
                let mut simulation = equations(quantum).start(method);
                simulation.run_until(5.0).unwrap();
                simulation.cycles() as f64
            });
            fine / coarse
        });
        assert_near(first, 100.0, 5.0);
        assert_near(second, first.sqrt(), 1.0);
    }
}

#[test]
fn a_derivative_that_depends_on_time_does_not_stall_from_rest() {
    let from_rest = |rates| Equations::new(&[0.0], 1e-3, rates);
    let slow = from_rest(|t, _, _, dx| dx[0] = t.sin());
    assert_follows(&slow, 20.0, |t| 1.0 - t.cos(), 1e-2);
    let round = from_rest(|t, _, _, dx| dx[0] = TAU * (TAU * t).sin());
    assert_follows(&round, 3.0, |t| 1.0 - (TAU * t).cos(), 1e-2);
    let flat = from_rest(|t, _, _, dx| dx[0] = 4.0 * t.powi(3));
    assert_follows(&flat, 1.0, |t| t.powi(4), 1e-2);
    let late = from_rest(|t, _, _, dx| dx[0] = if t < 50.0 { 0.0 } else { 1.0 });
    assert_follows(&late, 55.0, |t| (t - 50.0).max(0.0), 1e-3);
}

#[test]
fn a_state_that_starts_without_curvature_does_not_run_straight_on() {
    let equations = Equations::new(&[0.0], 1e-3, |_, x, _, dx| dx[0] = 1.0 - x[0] * x[0]);
    assert_follows(&equations, 10.0, f64::tanh, 2e-3);
}

#[test]
fn a_model_at_rest_is_passive_until_input_moves_it() {
    for method in METHODS {
        let forced = Equations::new(&[0.0], 1e-3, |t, _, u, dx| dx[0] = u * (t - 7.0).sin());
        let mut simulation = forced.start(method);
        assert_eq!(series(&simulation.run_until(f64::INFINITY).unwrap(), "x"), [(0.0, 0.0)]);
        assert_eq!(simulation.cycles(), 1);
        simulation.inject(7.0, "u", &1.0).unwrap();
        assert_near(state_at(&mut simulation, 10.0, "x"), 1.0 - 3f64.cos(), 1e-2);
    }
}

#[test]
fn a_sum_of_pools_is_conserved_to_rounding() {
    for method in METHODS {
        let pools = Equations::new(&[10.0, 1.0, 0.0], 1e-3, |t, x, _, dx| {
            let (humified, respired) = (0.3 * x[0] * x[1] / (1.0 + x[1]), (1.1 + t.sin()) * x[1]);
            dx.copy_from_slice(&[-humified, humified - respired, respired]);
        });
        let mut simulation = pools.start(method);
        for year in 1..=20 {
            simulation.inject(year.into(), "add", &0.7).unwrap();
            let pools = ["x", "y", "z"].map(|name| state_at(&mut simulation, year.into(), name));
            assert_near(pools.iter().sum(), 11.0 + 0.7 * f64::from(year), 1e-11);
        }
    }
}

#[test]
fn each_state_leaves_at_time_zero_and_when_it_is_requantized() {
    let ramps = Equations::new(&[0.0, 5.0, 0.0], 1.0, |_, _, _, dx| {
        dx.copy_from_slice(&[1.0, -0.5, 4.0]);
    });
    let events = ramps.start(Method::Qss1).run_until(2.0).unwrap();
    assert_eq!(series(&events, "x"), [(0.0, 0.0), (1.0, 1.0), (2.0, 2.0)]);
    assert_eq!(series(&events, "y"), [(0.0, 5.0), (2.0, 4.0)]);
    assert_eq!(events.len(), 5);
}

#[test]
fn an_input_between_events_changes_the_derivative_at_once() {
    let mut simulation = Equations::new(&[0.0], 1.0, |_, _, u, dx| dx[0] = u).start(Method::Qss1);
    simulation.inject(0.0, "u", &1.0).unwrap();
    simulation.inject(0.5, "u", &2.0).unwrap();
    let events = simulation.run_until(1.5).unwrap();
    assert_eq!(series(&events, "x"), [(0.0, 0.0), (0.75, 1.0), (1.25, 2.0)]);

    for method in METHODS {
        let mut simulation = Equations::decay(1e-4).start(method);
        simulation.inject(1.0, "u", &3.0).unwrap();
        let exact = 3.0 + (f64::exp(-1.0) - 3.0) * f64::exp(-2.0);
        assert_near(state_at(&mut simulation, 3.0, "x"), exact, 1e-4);
    }
}

#[test]
fn a_jump_counts_each_message_once_and_leaves_at_the_same_time() {
    let mut simulation = Equations::new(&[0.0], 1.0, |_, _, _, dx| dx[0] = 1.0).start(Method::Qss1);
    for (time, port, value) in [(0.5, "add", 2.0), (0.5, "add", 0.25), (1.0, "u", 0.0)] {
        simulation.inject(time, port, &value).unwrap();
    }
    // This one coincides with a requantization.
    simulation.inject(1.5, "add", &0.125).unwrap();
    let expected = [(0.0, 0.0), (0.5, 2.75), (1.5, 3.75), (1.5, 3.875), (2.5, 4.875)];
    assert_eq!(series(&simulation.run_until(3.0).unwrap(), "x"), expected);
}

#[test]
fn samples_show_a_straight_line_and_catch_a_short_pulse() {
    let ramp = Equations::new(&[0.0], 1e-3, |_, _, _, dx| dx[0] = 1.0).adapter(Method::Qss2);
    let events = alone(ramp.sample(Grid::new(0.1).unwrap())).run_until(0.3).unwrap();
    assert_eq!(times(&events, "x"), [0.0, 0.1, 0.2, 0.3]);
    assert_near(series(&events, "x")[3].1, 0.3, 1e-15);

    for method in METHODS {
        let pulse = Equations::new(&[0.0], 1e-3, |t, _, _, dx| {
            dx[0] = f64::from((100.5..101.5).contains(&t));
        });
        let mut simulation = alone(pulse.adapter(method).sample(Grid::new(1.0).unwrap()));
        assert_near(state_at(&mut simulation, 200.0, "x"), 1.0, 1e-3);
    }
}

#[test]
fn a_resolution_coarser_than_the_events_does_not_change_the_trajectory() {
    for method in METHODS {
        let exact = oscillator(1e-3).start(method).run_until(6.0).unwrap();
        let rounded = with_resolution(oscillator(1e-3).adapter(method), Some(0.25)).run_until(5.0);
        let (rounded, grid) = (series(&rounded.unwrap(), "x"), Grid::new(0.25).unwrap());
        let expected = series(&exact, "x").into_iter().map(|(t, x)| (grid.nearest(t), x));
        assert_eq!(rounded, expected.filter(|&(t, _)| t <= 5.0).collect::<Vec<_>>());
    }
}

/// A ball in free fall, with an output and a result of its own, whose equations end at t = 2.
struct Ball(ErrorKind);

impl Continuous for Ball {
    fn interface(&self) -> Interface {
        Interface::new().output("speed").output("energy")
    }

    fn states(&self) -> Vec<State> {
        vec![State::new("speed", 0.0, 1.0)]
    }

    fn derivatives(&self, t: f64, _: &[f64], _: &Held, dx: &mut [f64]) -> Result<(), Fault> {
        dx[0] = 2.0;
        if t > 2.0 { Err(Error::new(self.0, "the table has ended").into()) } else { Ok(()) }
    }

    fn output(&self, now: &Snapshot, outputs: &mut Outputs) -> Result<(), Fault> {
        Ok(outputs.send("energy", &(now.state()[0].powi(2) / 2.0))?)
    }

    fn result(&self, now: &Snapshot) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::list([now.time(), now.state()[0]])))
    }
}

fn ball(failure: ErrorKind, method: Method) -> ContinuousAdapter {
    ContinuousAdapter::new(Ball(failure), method).unwrap()
}

#[test]
fn output_and_result_can_be_replaced() {
    let model = ball(ErrorKind::Model, Method::Qss1);
    assert!(model.interface().has_pure_output());
    let mut simulation = alone(model);
    let events = simulation.run_until(1.25).unwrap();
    assert_eq!(series(&events, "energy"), [(0.0, 0.0), (0.5, 0.5), (1.0, 2.0)]);
    assert_eq!(events.len(), 3);
    assert_eq!(simulation.report().unwrap().results["m"], Value::list([1.25, 2.5]));
}

#[test]
fn a_failure_ahead_counts_only_once_the_run_gets_there() {
    for method in METHODS {
        let mut simulation = alone(ball(ErrorKind::Model, method));
        simulation.run_until(2.0).unwrap();
        let error = simulation.run_until(3.0).unwrap_err();
        assert_eq!(error.message(), "the table has ended");
        assert_eq!((error.operation(), error.time()), (Some("derivatives"), Some(2f64.next_up())));
    }
}

#[test]
fn an_interruption_ahead_counts_at_once() {
    let error = alone(ball(ErrorKind::Interrupted, Method::Qss2)).run_until(0.0).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
}

#[test]
fn a_derivative_that_is_not_finite_names_its_state() {
    for method in METHODS {
        let root = Equations::new(&[1.0, 0.0], 0.01, |_, x, _, dx| {
            (dx[0], dx[1]) = (-1.0, x[0].sqrt());
        });
        let error = root.start(method).run_until(2.0).unwrap_err();
        assert!(error.message().starts_with("the derivative of `y` is NaN"), "{error}");
        assert_eq!(error.operation(), Some("derivatives"));
        assert_near(error.time().unwrap(), 1.0, 0.011);
    }
}

#[test]
fn a_state_too_fast_for_the_clock_fails_rather_than_loops() {
    for method in METHODS {
        let mut simulation = Equations::decay(1e-3).start(method);
        simulation.inject(1.0, "u", &1e40).unwrap();
        let error = simulation.run_until(2.0).unwrap_err();
        assert!(error.message().contains("`x`") && error.message().contains("quantum"), "{error}");
        assert_near(error.time().unwrap(), 1.0, 1e-9);
    }
}

#[test]
fn errors_of_a_jump_name_it() {
    for (value, message) in [(Value::from("leaves"), "string"), (f64::NAN.into(), "not NaN")] {
        let mut simulation = Equations::decay(0.1).start(Method::Qss1);
        simulation.inject(0.5, "add", &value).unwrap();
        let error = simulation.run_until(1.0).unwrap_err();
        assert_eq!((error.operation(), error.time()), (Some("jump"), Some(0.5)));
        assert!(error.message().contains(message), "{error}");
    }
}

#[test]
fn senseless_states_are_refused_before_the_run() {
    let x = |initial, quantum| State::new("x", initial, quantum);
    for (states, message) in [
        (vec![], "a continuous model needs at least one state"),
        (vec![x(0.0, 1.0), x(0.0, 1.0)], "two states are named `x`"),
        (vec![x(0.0, 0.0)], "the quantum of `x` must be positive and finite, not 0"),
        (vec![x(0.0, -1.0)], "the quantum of `x` must be positive and finite, not -1"),
        (vec![x(0.0, f64::NAN)], "the quantum of `x` must be positive and finite, not NaN"),
        (vec![x(f64::INFINITY, 1.0)], "state `x` must be finite, not inf"),
        (vec![x(1.0, 1e-20)], "the quantum 1e-20 of `x` is lost in its value 1.0"),
    ] {
        let mut equations = Equations::decay(1.0);
        equations.states = states;
        let error = ContinuousAdapter::new(equations, Method::Qss1).err().unwrap();
        assert_eq!((error.kind(), error.message()), (ErrorKind::Invalid, message));
    }
}
