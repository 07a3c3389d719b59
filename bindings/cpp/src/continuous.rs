//! C++ code behind the continuous adapter.

use cxx::UniquePtr;
use sambridge::{ContinuousAdapter, Declaration, Direction, Equations, Fault, Method, Result};
use sambridge::{State, Threshold};

use crate::adapters::Grid;
use crate::bag::{Held, Outputs};
use crate::code::Code;
use crate::error;
use crate::ffi::bridge::{self, StateText, ThresholdText};
use crate::model::Component;
use crate::value::Value;

struct CppContinuous(Code<bridge::Continuous>);

pub fn adopt_continuous(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
) -> error::Result<Box<Component>> {
    adopt(code, second_order, None)
}

pub fn adopt_sampled(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
    samples: &Grid,
) -> error::Result<Box<Component>> {
    adopt(code, second_order, Some(samples.0.clone()))
}

fn adopt(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
    sample: Option<sambridge::Grid>,
) -> error::Result<Box<Component>> {
    let state = |StateText { name, initial, quantum }| State::new(name, initial, quantum);
    let threshold = |ThresholdText { state, level, rising, falling, port }| {
        let direction = match (rising, falling) {
            (true, false) => Direction::Rising,
            (false, true) => Direction::Falling,
            _ => Direction::Either,
        };
        Threshold::new(state, level, direction, port)
    };
    let code = Code::new(code)?;
    let declaration = Declaration {
        interface: code.call(bridge::continuous_interface)?.parse()?,
        states: code.call(bridge::continuous_states)?.into_iter().map(state).collect(),
        thresholds: code.call(bridge::continuous_thresholds)?.into_iter().map(threshold).collect(),
        method: if second_order { Method::Qss2 } else { Method::Qss1 },
        sample,
    };
    Ok(Component::new(ContinuousAdapter::declared(declaration, CppContinuous(code))?, ""))
}

impl Equations for CppContinuous {
    fn derivatives(
        &self,
        t: f64,
        state: &[f64],
        inputs: &sambridge::Held,
        rates: &mut [f64],
    ) -> Result<(), Fault> {
        let inputs = &Held(inputs);
        Ok(self.0.call(|code| bridge::continuous_derivatives(code, t, state, inputs, rates))?)
    }

    fn jump(&mut self, t: f64, state: &mut [f64], inputs: &sambridge::Held) -> Result<(), Fault> {
        Ok(self.0.call_mut(|code| bridge::continuous_jump(code, t, state, &Held(inputs)))?)
    }

    fn output(
        &self,
        now: &sambridge::Snapshot<'_>,
        outputs: &mut sambridge::Outputs<'_>,
    ) -> Result<(), Fault> {
        let (now, outputs) = (&Snapshot::new(now), &mut Outputs(outputs));
        Ok(self.0.call(|code| bridge::continuous_output(code, now, outputs))?)
    }

    fn result(&self, now: &sambridge::Snapshot<'_>) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.0.call(|code| bridge::continuous_result(code, &Snapshot::new(now)))?.into())
    }

    fn save(&self) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.0.call(bridge::continuous_save)?.into())
    }

    fn restore(&mut self, state: &sambridge::Value) -> Result<(), Fault> {
        Ok(self.0.call_mut(|code| bridge::continuous_restore(code, &Value(state.clone())))?)
    }
}

pub struct Snapshot<'a> {
    now: sambridge::Snapshot<'a>,
    inputs: Held<'a>,
}

impl<'a> Snapshot<'a> {
    fn new(now: &sambridge::Snapshot<'a>) -> Self {
        Self { now: *now, inputs: Held(now.inputs()) }
    }

    pub fn time(&self) -> f64 {
        self.now.time()
    }

    pub fn state(&self) -> &[f64] {
        self.now.state()
    }

    pub fn requantized(&self) -> &[usize] {
        self.now.requantized()
    }

    pub fn inputs(&self) -> &Held<'a> {
        &self.inputs
    }

    pub fn send_requantized(&self, outputs: &mut Outputs<'_, '_>) -> error::Result<()> {
        Ok(self.now.send_requantized(outputs.0)?)
    }

    pub fn to_map(&self) -> Value {
        Value(self.now.to_map())
    }
}
