use std::f64::consts::PI;

use sambridge_adapters::{ContinuousAdapter, Direction, Method, Threshold};

use crate::equations::{Equations, METHODS};
use crate::rig::{assert_near, series, times};

fn driven(quantum: f64) -> Equations {
    Equations::new(&[0.0], quantum, |_, _, u, dx| dx[0] = u)
}

/// x = 2t - t², whose peak is 1.
fn thrown() -> Equations {
    Equations::new(&[0.0, 2.0], 100.0, |_, x, _, dx| (dx[0], dx[1]) = (x[1], -2.0))
}

#[test]
fn a_crossing_lies_on_the_trajectory_between_requantizations() {
    for method in METHODS {
        let mut simulation = driven(10.0).watching(0.75).start(method);
        simulation.inject(0.0, "u", &2.0).unwrap();
        let events = simulation.run_until(20.0).unwrap();
        assert_eq!(series(&events, "up"), [(0.375, 0.75)]);
        assert_eq!(series(&events, "down"), []);
    }
}

#[test]
fn both_crossings_of_one_parabola_are_found() {
    let events = thrown().watching(0.75).start(Method::Qss2).run_until(3.0).unwrap();
    assert_eq!(times(&events, "x"), [0.0]);
    let crossings = times(&events, "either");
    assert_eq!(crossings.len(), 2);
    assert_near(crossings[0], 0.5, 1e-12);
    assert_near(crossings[1], 1.5, 1e-12);
}

#[test]
fn an_oscillation_crosses_once_in_each_direction_per_period() {
    for method in METHODS {
        let cosine =
            Equations::new(&[1.0, 0.0], 1e-4, |_, x, _, dx| (dx[0], dx[1]) = (x[1], -x[0]));
        let events = cosine.watching(0.5).start(method).run_until(4.0 * PI).unwrap();
        for (port, thirds) in [("down", [1.0, 7.0]), ("up", [5.0, 11.0])] {
            assert_eq!(times(&events, port).len(), 2);
            for (time, third) in times(&events, port).into_iter().zip(thirds) {
                assert_near(time, third * PI / 3.0, 2e-3);
            }
        }
        assert_eq!(times(&events, "either").len(), 4);
    }
}

#[test]
fn an_input_moves_or_cancels_a_crossing() {
    for (rate, expected) in [(2.0, vec![0.75]), (0.0, vec![])] {
        let mut simulation = driven(10.0).watching(1.0).start(Method::Qss1);
        simulation.inject(0.0, "u", &1.0).unwrap();
        simulation.inject(0.5, "u", &rate).unwrap();
        assert_eq!(times(&simulation.run_until(5.0).unwrap(), "up"), expected);
    }
}

#[test]
fn a_jump_across_the_level_is_a_crossing() {
    for method in METHODS {
        let mut simulation = driven(10.0).watching(1.0).start(method);
        for (time, amount) in [(1.0, 0.5), (2.0, 1.0), (3.0, 1.0), (4.0, -5.0)] {
            simulation.inject(time, "add", &amount).unwrap();
        }
        let events = simulation.run_until(f64::INFINITY).unwrap();
        assert_eq!((times(&events, "up"), times(&events, "down")), (vec![2.0], vec![4.0]));
    }
}

#[test]
fn to_start_on_the_level_is_no_crossing_but_to_return_is() {
    for (method, sign) in METHODS.into_iter().zip([1.0, -1.0]) {
        let mut simulation = driven(10.0).watching(0.0).start(method);
        simulation.inject(1.0, "u", &sign).unwrap();
        simulation.inject(2.0, "u", &-sign).unwrap();
        assert_eq!(times(&simulation.run_until(5.0).unwrap(), "either"), [3.0]);
    }
}

#[test]
fn a_trajectory_that_grazes_the_level_moves_on() {
    for level in [1f64.next_down(), 1.0, 1f64.next_up()] {
        let events = thrown().watching(level).start(Method::Qss2).run_until(3.0).unwrap();
        let (ups, downs) = (times(&events, "up").len(), times(&events, "down").len());
        assert!(ups == downs && ups <= 1, "{ups} up and {downs} down at {level}");
    }
}

#[test]
fn senseless_thresholds_are_refused_before_the_run() {
    for (state, level, port, message) in [
        ("w", 1.0, "up", "a threshold is on `w`, which is not a state"),
        ("x", f64::NAN, "up", "a threshold on `x` must have a finite level, not NaN"),
        ("x", 1.0, "pu", "the model has no output port `pu`"),
    ] {
        let mut equations = driven(1.0);
        equations.thresholds.push(Threshold::new(state, level, Direction::Rising, port));
        let error = ContinuousAdapter::new(equations, Method::Qss1).err().unwrap();
        assert_eq!(error.message(), message);
    }
}
