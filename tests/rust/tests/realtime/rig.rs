//! A clock that moves only when told, and a model whose trace shows how its inputs arrived.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use sambridge::builtin::Generator;
use sambridge::{Clock, Coupled, Fault, Inputs, Interface, Model, Outputs, RealTime, Record};
use sambridge::{Sender, Settings, Simulation, Value};

pub fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

type Deed = Box<dyn FnOnce() + Send>;

#[derive(Clone, Default)]
pub struct FakeClock(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    now: Duration,
    oversleep: Duration,
    script: VecDeque<(Duration, Deed)>,
}

impl FakeClock {
    pub fn real_time(&self, factor: f64) -> RealTime {
        RealTime::with_clock(factor, self.clone()).unwrap()
    }

    pub fn pass(&self, duration: Duration) {
        self.0.lock().unwrap().now += duration;
    }

    /// Has every pause last this much longer than it should.
    pub fn oversleep(&self, by: Duration) {
        self.0.lock().unwrap().oversleep = by;
    }

    /// Has a message sent when a pause reaches `at`, as another thread would.
    pub fn send_at(&self, at: Duration, sender: &Sender, value: impl Into<Value>) {
        let (sender, value) = (sender.clone(), value.into());
        let deed = Box::new(move || sender.send("in", &value).unwrap());
        self.0.lock().unwrap().script.push_back((at, deed));
    }
}

impl Clock for FakeClock {
    fn now(&self) -> Duration {
        self.0.lock().unwrap().now
    }

    fn pause(&self, duration: Duration) {
        let mut state = self.0.lock().unwrap();
        let end = state.now + duration + state.oversleep;
        state.now = state.script.front().map_or(end, |(at, _)| end.min(*at)).max(state.now);
        let due = state.script.iter().take_while(|(at, _)| *at <= state.now).count();
        let deeds: Vec<_> = state.script.drain(..due).collect();
        drop(state);
        deeds.into_iter().for_each(|(_, deed)| deed());
    }
}

/// Answers each transition at once with its elapsed time and its bags.
#[derive(Default)]
pub struct Witness(Option<Value>);

impl Model for Witness {
    fn interface(&self) -> Interface {
        Interface::new().input("in").input("tick").output("seen")
    }

    fn time_advance(&self) -> f64 {
        if self.0.is_some() { 0.0 } else { f64::INFINITY }
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(outputs.send("seen", &self.0)?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.0 = None;
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        if inputs.values("in")?.any(|value| *value == "fail".into()) {
            return Err("told to fail".into());
        }
        let seen = Record::new("Seen")
            .with("elapsed", elapsed)
            .with("in", Value::list(inputs.values("in")?.cloned()))
            .with("ticks", inputs.values("tick")?.len() as i64);
        self.0 = Some(seen.into());
        Ok(())
    }
}

/// A witness of the input `in`, and of a generator if there is a `period`.
pub fn witnessed(period: Option<f64>, resolution: Option<f64>) -> Simulation {
    let mut top = Coupled::new();
    top.add_input("in").unwrap().add("witness", Witness::default()).unwrap();
    top.couple("in", "witness.in").unwrap();
    if let Some(period) = period {
        top.add("ticks", Generator::new(period)).unwrap();
        top.couple("ticks.out", "witness.tick").unwrap();
    }
    let mut settings = Settings::traced();
    settings.resolution = resolution;
    Simulation::with_settings(top, settings).unwrap()
}
