//! When cycles run, and when inputs arrive.

use std::time::Duration;

use sambridge::builtin::{Generator, Processor};
use sambridge::{Clock, Coupled, Error, ErrorKind, Launcher, Monitor, RealTime, Scenario};
use sambridge::{Port, Simulation, Type};

use crate::rig::{FakeClock, ms, witnessed};

const FOREVER: f64 = f64::INFINITY;

fn ticking(period: f64) -> Simulation {
    let mut top = Coupled::new();
    top.add("ticks", Generator::new(period)).unwrap();
    Simulation::new(top).unwrap()
}

#[test]
fn each_cycle_runs_when_the_clock_shows_its_time_over_the_factor() {
    let (clock, mut simulation) = (FakeClock::default(), ticking(2.0));
    clock.pass(ms(7000));
    let (mut real_time, mut seen) = (clock.real_time(4.0), Vec::new());
    while let Some(cycle) = real_time.step_until(&mut simulation, 5.0).unwrap() {
        seen.push((cycle.time, clock.now()));
    }
    assert_eq!(seen, [(0.0, ms(7000)), (2.0, ms(7500)), (4.0, ms(8000))]);
    assert_eq!((simulation.time(), clock.now()), (5.0, ms(8250)));
    assert_eq!((real_time.pacing().late, real_time.pacing().worst), (0, Duration::ZERO));
}

#[test]
fn neither_work_nor_oversleeping_adds_up_to_drift() {
    let (clock, mut simulation) = (FakeClock::default(), ticking(0.125));
    clock.oversleep(ms(3));
    let mut real_time = clock.real_time(1.0);
    while let Some(cycle) = real_time.step_until(&mut simulation, 1000.0).unwrap() {
        assert!(clock.now() - Duration::from_secs_f64(cycle.time) <= ms(3));
        clock.pass(ms(40));
    }
    assert_eq!((real_time.pacing().cycles, real_time.pacing().late), (8001, 0));
}

#[test]
fn late_cycles_are_counted_and_the_run_catches_up() {
    let (clock, mut simulation) = (FakeClock::default(), ticking(1.0));
    let (mut real_time, mut lateness) = (clock.real_time(1.0).tolerance(ms(600)), Vec::new());
    while let Some(cycle) = real_time.step_until(&mut simulation, 5.0).unwrap() {
        lateness.push(real_time.pacing().last);
        clock.pass(ms(if cycle.time == 1.0 { 3500 } else { 0 }));
    }
    assert_eq!(lateness, [0, 0, 2500, 1500, 500, 0].map(ms));
    assert_eq!((real_time.pacing().late, real_time.pacing().worst), (2, ms(2500)));
}

#[test]
fn a_passive_run_waits_for_its_senders_and_ends_with_the_last() {
    let (clock, mut simulation) = (FakeClock::default(), witnessed(None, None));
    let mut real_time = clock.real_time(2.0);
    clock.send_at(ms(1250), &real_time.sender(&simulation), 1);
    let mut times = Vec::new();
    while let Some(cycle) = real_time.step_until(&mut simulation, FOREVER).unwrap() {
        times.push(cycle.time);
    }
    assert_eq!((times, clock.now(), real_time.pacing().inputs), (vec![2.5, 2.5], ms(1250), 1));
}

#[test]
fn an_input_keeps_the_time_of_its_sending_while_the_run_is_behind() {
    let (clock, mut simulation) = (FakeClock::default(), witnessed(Some(1.0), None));
    let mut real_time = clock.real_time(1.0);
    let sender = real_time.sender(&simulation);
    real_time.step_until(&mut simulation, 3.0).unwrap();
    clock.pass(ms(1500));
    sender.send("in", &1).unwrap();
    clock.pass(ms(5000));
    let mut times = Vec::new();
    while let Some(cycle) = real_time.step_until(&mut simulation, 3.0).unwrap() {
        times.push(cycle.time);
    }
    times.dedup();
    assert_eq!(times, [0.0, 1.0, 1.5, 2.0, 3.0]);
}

#[test]
fn a_thread_wakes_a_run_that_waits_on_the_system_clock() {
    let mut simulation = witnessed(None, None);
    let mut real_time = RealTime::new(1.0).unwrap();
    let sender = real_time.sender(&simulation);
    let thread = std::thread::spawn(move || (0..50).try_for_each(|n| sender.send("in", &n)));
    let mut seen = Vec::new();
    while let Some(cycle) = real_time.step_until(&mut simulation, FOREVER).unwrap() {
        let bags = cycle.events.iter().map(|event| event.value.get("in").unwrap());
        seen.extend(bags.flat_map(|bag| bag.decode::<Vec<i32>>().unwrap()));
    }
    thread.join().unwrap().unwrap();
    assert_eq!(seen, Vec::from_iter(0..50));
}

#[test]
fn a_bad_message_fails_its_sender_and_leaves_the_run_alone() {
    let mut top = Coupled::new();
    top.add_input(Port::new("in", Type::Float)).unwrap().add("p", Processor::new(1.0)).unwrap();
    top.couple("in", "p.in").unwrap();
    let mut simulation = Simulation::new(top).unwrap();
    let mut real_time = FakeClock::default().real_time(1.0);
    let sender = real_time.sender(&simulation);
    assert!(sender.send("inn", &1).unwrap_err().to_string().contains("did you mean `in`?"));
    assert!(sender.send("in", "x").unwrap_err().message().contains("type of input `in: float`"));
    assert!(real_time.step_until(&mut simulation, 1.0).unwrap().is_none());

    let refusal = (0..=100_000).find_map(|n| sender.send("in", &n).err());
    assert_eq!(refusal.unwrap().kind(), ErrorKind::Limit);
    real_time.finish().unwrap();
    assert_eq!(sender.send("in", &1).unwrap_err().kind(), ErrorKind::Order);
}

#[test]
fn a_callback_can_end_a_wait_which_a_later_step_takes_up() {
    let (clock, mut simulation) = (FakeClock::default(), ticking(10.0));
    let mut refusals = vec![Error::new(ErrorKind::Interrupted, "interrupted")];
    let mut real_time = clock.real_time(1.0).on_wait(move || refusals.pop().map_or(Ok(()), Err));
    let mut step = || real_time.step_until(&mut simulation, FOREVER).map(|c| c.unwrap().time);
    assert_eq!(step().unwrap(), 0.0);
    assert_eq!(step().unwrap_err().kind(), ErrorKind::Interrupted);
    assert!(clock.now() < ms(100));
    assert_eq!((step().unwrap(), clock.now()), (10.0, ms(10_000)));
}

#[test]
fn a_monitor_ends_the_wait_of_a_run() {
    let text = r#"models.g = { type = "Generator", params = { period = 1, start = 1e300 } }"#;
    let (scenario, monitor) = (Scenario::parse(text, "s.toml").unwrap(), Monitor::new());
    let plan = Launcher::new().monitor(monitor.clone()).prepare(&scenario).unwrap();
    let mut real_time = FakeClock::default().real_time(1.0).on_wait(move || {
        monitor.interrupt();
        Ok(())
    });
    let error = real_time.step_until(&mut plan.start().unwrap(), FOREVER).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
}

#[test]
fn a_factor_must_be_positive_and_finite() {
    for factor in [0.0, -1.0, f64::NAN, FOREVER] {
        assert!(RealTime::new(factor).is_err_and(|error| error.kind() == ErrorKind::Invalid));
    }
}
