//! A recording gives the trace of the run that made it.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use sambridge::{Array, Element, Event, RealTime, Record, Replay, Result, Simulation};
use sambridge::{TraceWriter, Value};
use tempfile::TempDir;

use crate::rig::{FakeClock, ms, witnessed};

const FOREVER: f64 = f64::INFINITY;

/// A live run that is being recorded.
struct Live {
    clock: FakeClock,
    real_time: RealTime,
    simulation: Simulation,
    shape: (Option<f64>, Option<f64>),
    events: Vec<Event>,
    folder: TempDir,
}

impl Live {
    fn new(factor: f64, period: Option<f64>, resolution: Option<f64>) -> Self {
        let (clock, folder) = (FakeClock::default(), tempfile::tempdir().unwrap());
        let real_time = clock.real_time(factor).record(folder.path().join("in.jsonl")).unwrap();
        let (simulation, shape) = (witnessed(period, resolution), (period, resolution));
        Self { clock, real_time, simulation, shape, events: Vec::new(), folder }
    }

    fn send(&self, value: impl Into<Value>) {
        self.real_time.sender(&self.simulation).send("in", &value.into()).unwrap();
    }

    fn send_at(&self, milliseconds: u64, value: impl Into<Value>) {
        self.clock.send_at(ms(milliseconds), &self.real_time.sender(&self.simulation), value);
    }

    fn step(&mut self, until: f64) -> Result<bool> {
        let cycle = self.real_time.step_until(&mut self.simulation, until)?;
        Ok(cycle.inspect(|cycle| self.events.extend_from_slice(cycle.events)).is_some())
    }

    fn run(&mut self, until: f64) {
        while self.step(until).unwrap() {}
    }

    fn replay(&mut self) -> Result<Vec<Event>> {
        self.real_time.finish().unwrap();
        let mut simulation = witnessed(self.shape.0, self.shape.1);
        let mut replay = Replay::load(self.folder.path().join("in.jsonl"), &simulation).unwrap();
        let mut events = Vec::new();
        while let Some(cycle) = replay.step_until(&mut simulation, FOREVER)? {
            events.extend_from_slice(cycle.events);
        }
        Ok(events)
    }

    /// Checks that the replay's trace is the same bytes, and returns the replay's events.
    fn assert_replays(&mut self) -> Vec<Event> {
        let replayed = self.replay().unwrap();
        let [live, again] = [&self.events, &replayed].map(|events| {
            let path = self.folder.path().join("trace.jsonl");
            TraceWriter::create(&path).unwrap().write(events).unwrap();
            std::fs::read_to_string(path).unwrap()
        });
        assert_eq!(live, again);
        replayed
    }
}

/// For each transition of the witness: its time, its inputs and its ticks.
fn seen(events: &[Event]) -> Vec<(f64, Vec<i32>, i32)> {
    let witnessed = events.iter().filter(|event| event.model == "witness");
    let entry = |Event { time, value, .. }: &Event| {
        let (inputs, ticks) = (value.get("in").unwrap(), value.get("ticks").unwrap());
        (*time, inputs.decode().unwrap(), ticks.decode().unwrap())
    };
    witnessed.map(entry).collect()
}

#[test]
fn every_kind_of_value_comes_back_as_it_was_sent() {
    let odd_nan = f64::from_bits(0xfff8_0000_0000_0123);
    let mut values = vec![
        Value::Null,
        true.into(),
        i64::MIN.into(),
        1.0.into(),
        (0.1 + 0.2).into(),
        f64::MIN_POSITIVE.next_down().into(),
        f64::NEG_INFINITY.into(),
        "a\r\n\"é\u{2028}\u{feff}".into(),
        Value::bytes(vec![0, 255]),
        Value::list([Value::from(1), Value::list([2.5])]),
        Value::map([("$float", "NaN"), ("$$", ""), ("port", "x")]),
        Record::new("Job").with("z", 1).with("$record", Record::new("")).with("a", 2).into(),
        Array::new(&[2, 1], vec![f32::NAN, 0.1]).unwrap().into(),
        Array::new::<i8>(&[3, 0], vec![]).unwrap().into(),
        Array::from(vec![u64::MAX]).into(),
        Array::from_bytes(Element::Bool, &[], vec![1]).unwrap().into(),
    ];
    let floats = [-0.0, f64::NAN, odd_nan];
    values.extend(floats.map(Value::from));
    let mut live = Live::new(1.0, None, None);
    values.iter().for_each(|value| live.send(value.clone()));
    live.run(FOREVER);
    let events = live.assert_replays();
    let Some(Value::List(bag)) = events[0].value.get("in") else { panic!("no bag") };
    let (others, last) = bag.split_at(bag.len() - floats.len());
    assert_eq!(others, &values[..others.len()]);
    let bits = last.iter().map(|value| value.as_f64().unwrap().to_bits());
    assert_eq!(Vec::from_iter(bits), floats.map(f64::to_bits));
}

#[test]
fn inputs_at_one_instant_keep_their_cycles() {
    let mut live = Live::new(1.0, Some(1.0), None);
    live.send_at(1000, 1);
    live.send_at(1000, 2);
    while live.simulation.time() < 1.0 {
        live.step(1.5).unwrap();
    }
    // The clock still shows the time of the cycle that has just run.
    live.send(3);
    live.run(1.0);
    live.send(4);
    live.run(1.5);
    let expected = [(0.0, vec![], 1), (1.0, vec![1, 2], 1), (1.0, vec![3], 0), (1.0, vec![4], 0)];
    assert_eq!(seen(&live.assert_replays()), expected);
}

#[test]
fn inputs_that_a_resolution_rounds_to_an_event_time_stay_before_or_after_it() {
    let mut live = Live::new(1.0, Some(1.0), Some(0.5));
    live.send_at(900, 1);
    live.send_at(1100, 2);
    live.run(1.5);
    let expected = [(0.0, vec![], 1), (1.0, vec![1], 1), (1.0, vec![2], 0)];
    assert_eq!(seen(&live.assert_replays()), expected);
}

#[test]
fn a_run_that_was_stopped_within_an_instant_is_replayed_to_that_cycle() {
    for cycles in 0..6 {
        let mut live = Live::new(1.0, Some(1.0), None);
        (0..cycles).for_each(|_| assert!(live.step(FOREVER).unwrap()));
        assert_eq!(live.assert_replays().len(), cycles);
    }
}

#[test]
fn the_replay_of_a_failed_run_fails_in_the_same_way() {
    let mut live = Live::new(1.0, Some(1.0), None);
    live.send_at(2500, "fail");
    let error = std::iter::repeat_with(|| live.step(FOREVER)).find_map(Result::err).unwrap();
    assert_eq!(live.replay().unwrap_err().to_string(), error.to_string());
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 200, failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_timing_of_inputs_work_and_the_stop_is_replayed(
        factor in prop::sample::select(vec![1.0, 0.3, 7.0]),
        resolution in prop::option::of(prop::sample::select(vec![0.1, 0.25])),
        gaps in prop::collection::vec(0..6u64, 0..12),
        steps in prop::collection::vec((0..3u64, prop::bool::weighted(0.2)), 1..60),
    ) {
        let mut live = Live::new(factor, Some(0.25), resolution);
        let mut at = 0;
        for (n, gap) in (0..).zip(gaps) {
            at += 50 * gap;
            live.send_at(at, n);
        }
        for (work, sends) in steps {
            live.step(4.0).unwrap();
            live.clock.pass(ms(work * work * 25));
            if sends {
                live.send(-1);
            }
        }
        live.assert_replays();
    }
}
