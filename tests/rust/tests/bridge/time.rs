//! No time is rounded at a boundary.

use sambridge::builtin::{Generator, Processor};
use sambridge::{
    Catalogue, Component, Coupled, CoupledAdapter, Grid, ModelType, Params, Settings, Simulation,
};

use crate::{WAYS, connect, host};

/// The times of a first and a second event for which `first + (second - first)` cannot be `second`.
const TIMES: (f64, f64) = (0.2, 0.9);

fn two_events() -> CoupledAdapter {
    let mut inner = Coupled::new();
    inner.add("first", Generator::new(f64::INFINITY).with_start(TIMES.0)).unwrap();
    inner.add("second", Generator::new(f64::INFINITY).with_start(TIMES.1)).unwrap();
    inner.add_output("out").unwrap().couple("second.out", "out").unwrap();
    CoupledAdapter::new(inner).unwrap().opaque()
}

#[test]
fn simultaneous_events_stay_in_one_cycle_where_no_time_advance_leads_to_their_time() {
    assert_ne!(TIMES.0 + sambridge::advance_between(TIMES.0, TIMES.1), TIMES.1);
    let host = host(Catalogue::new().with(ModelType::new("Two", |_| Ok(two_events()))));
    let remote =
        WAYS.map(|way| connect(host.address(), way).create("Two", Params::new()).unwrap().into());
    for wrapped in remote.into_iter().chain([Component::from(two_events())]) {
        let mut top = Coupled::new();
        top.add("wrapped", wrapped).unwrap().add_output("out").unwrap();
        top.add("plain", Generator::new(f64::INFINITY).with_start(TIMES.1)).unwrap();
        top.couple("wrapped.out", "out").unwrap().couple("plain.out", "out").unwrap();
        let mut simulation = Simulation::new(top).unwrap();
        let times: Vec<_> =
            simulation.run_until(9.0).unwrap().iter().map(|event| event.time).collect();
        assert_eq!((times, simulation.cycles()), (vec![TIMES.1; 2], 2));
    }
}

#[test]
fn with_a_resolution_sums_of_a_tenth_meet_sums_of_three_tenths() {
    let meetings = |resolution| {
        let mut top = Coupled::new();
        top.add("a", Generator::new(0.1)).unwrap().add("b", Generator::new(0.3)).unwrap();
        top.add("idle", Processor::new(1.0)).unwrap();
        let mut settings = Settings::traced();
        settings.resolution = resolution;
        let mut simulation = Simulation::with_settings(top, settings).unwrap();
        let mut times = Vec::new();
        while let Some(cycle) = simulation.step_until(3.0).unwrap() {
            times.extend((cycle.events.len() == 2).then_some(cycle.time));
        }
        times
    };
    assert_eq!(meetings(Some(1e-9)), [0.0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4, 2.7, 3.0]);
    assert!(meetings(None).len() < 5);
}

#[test]
fn a_point_plus_whole_steps_is_rounded_to_the_right_point_as_far_as_floats_allow() {
    for step in [1e-12, 1e-9, 3e-9, 7e-7, 1.0 / 60.0] {
        let grid = Grid::new(step).unwrap();
        for n in 0..2000 {
            let (k, steps) = ((2.2e15 * 0.999f64.powi(n)) as u64, 1 + 100_003 * n as u64);
            let sum = grid.point(k) + grid.point(steps);
            assert_eq!(grid.nearest(sum), grid.point(k + steps), "{k} + {steps} of {step}");
        }
    }
}

#[test]
fn a_grid_reads_its_step_as_the_decimal_or_fraction_that_was_meant() {
    assert_eq!(Grid::new(0.1).unwrap(), Grid::fraction(1, 10).unwrap());
    assert_eq!(Grid::new(1.0 / 60.0).unwrap(), Grid::fraction(1, 60).unwrap());
    assert_eq!(
        Grid::new(0.123456789).unwrap(),
        Grid::fraction(123_456_789, 1_000_000_000).unwrap()
    );
    assert_eq!(Grid::new(1e-30).unwrap().point(3), 3e-30);
    assert_eq!(Grid::new(0.7).unwrap().point(10u64.pow(17)), 7e16);
    assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&step| Grid::new(step).is_err()));
}

#[test]
fn rounding_a_rounded_time_changes_nothing_at_any_magnitude() {
    for step in [1e-12, 1e-9, 0.1, 0.3, 1.0 / 60.0, 7.0] {
        let grid = Grid::new(step).unwrap();
        for time in (0..4000).map(|n| step * 1.01f64.powi(n)) {
            assert_eq!(grid.nearest(grid.nearest(time)), grid.nearest(time), "{time} on {step}");
        }
    }
}
