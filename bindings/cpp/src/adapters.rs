//! C++ code behind the stepped, continuous and function adapters.

use cxx::UniquePtr;
use sambridge::{Continuous, ContinuousAdapter, Direction, InputTiming, Method, State, Threshold};
use sambridge::{Fault, Function, FunctionAdapter, Interface, Result, Stepped, SteppedAdapter};

use crate::bag::{Answers, Held, Outputs};
use crate::code::Code;
use crate::error;
use crate::ffi::bridge::{self, StateText, ThresholdText};
use crate::model::Component;
use crate::value::Value;

pub struct Grid(sambridge::Grid);

pub fn new_grid(step: f64) -> error::Result<Box<Grid>> {
    Ok(Box::new(Grid(sambridge::Grid::new(step)?)))
}

pub fn fraction_grid(numerator: u64, denominator: u64) -> error::Result<Box<Grid>> {
    Ok(Box::new(Grid(sambridge::Grid::fraction(numerator, denominator)?)))
}

struct CppStepped {
    code: Code<bridge::Stepped>,
    interface: Interface,
    timing: InputTiming,
    finished: bool,
}

pub fn adopt_stepped(
    code: UniquePtr<bridge::Stepped>,
    grid: &Grid,
) -> error::Result<Box<Component>> {
    let code = Code::new(code)?;
    let interface = code.call(bridge::stepped_interface)?.parse()?;
    let code = CppStepped { code, interface, timing: InputTiming::End, finished: false };
    Ok(Component::new(SteppedAdapter::new(code, grid.0.clone()), ""))
}

impl Stepped for CppStepped {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.finished = self.code.call_mut(bridge::stepped_initialize)?;
        self.timing = match self.code.call(bridge::stepped_input_timing)? {
            bridge::Timing::Start => InputTiming::Start,
            bridge::Timing::Split => InputTiming::Split,
            _ => InputTiming::End,
        };
        Ok(())
    }

    fn input_timing(&self) -> InputTiming {
        self.timing
    }

    fn initial_output(
        &mut self,
        inputs: &sambridge::Held,
        outputs: &mut sambridge::Outputs<'_>,
    ) -> Result<(), Fault> {
        let (inputs, outputs) = (&Held(inputs), &mut Outputs(outputs));
        Ok(self.code.call_mut(|code| bridge::stepped_initial_output(code, inputs, outputs))?)
    }

    fn step(
        &mut self,
        t: f64,
        dt: f64,
        inputs: &sambridge::Held,
        outputs: &mut sambridge::Outputs<'_>,
    ) -> Result<(), Fault> {
        let (inputs, outputs) = (&Held(inputs), &mut Outputs(outputs));
        self.finished =
            self.code.call_mut(|code| bridge::stepped_step(code, t, dt, inputs, outputs))?;
        Ok(())
    }

    fn finished(&self) -> bool {
        self.finished
    }

    fn result(&self, time: f64) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(|code| bridge::stepped_result(code, time))?.into())
    }
}

struct CppFunction {
    code: Code<bridge::Function>,
    interface: Interface,
}

pub fn adopt_function(code: UniquePtr<bridge::Function>) -> error::Result<Box<Component>> {
    let code = Code::new(code)?;
    let interface = code.call(bridge::function_interface)?.parse()?;
    Ok(Component::new(FunctionAdapter::new(CppFunction { code, interface }), ""))
}

impl Function for CppFunction {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn call(
        &mut self,
        port: usize,
        value: &sambridge::Value,
        inputs: &sambridge::Held,
        answers: &mut sambridge::Answers,
    ) -> Result<(), Fault> {
        let (value, inputs, answers) =
            (&Value(value.clone()), &Held(inputs), &mut Answers(answers));
        Ok(self.code.call_mut(|code| bridge::function_call(code, port, value, inputs, answers))?)
    }

    fn result(&self, time: f64) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(|code| bridge::function_result(code, time))?.into())
    }
}

struct CppContinuous {
    code: Code<bridge::Continuous>,
    interface: Interface,
    states: Vec<State>,
    thresholds: Vec<Threshold>,
}

pub fn adopt_continuous(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
) -> error::Result<Box<Component>> {
    Ok(Component::new(continuous(code, second_order)?, ""))
}

pub fn adopt_sampled(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
    samples: &Grid,
) -> error::Result<Box<Component>> {
    Ok(Component::new(continuous(code, second_order)?.sample(samples.0.clone()), ""))
}

fn continuous(
    code: UniquePtr<bridge::Continuous>,
    second_order: bool,
) -> Result<ContinuousAdapter> {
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
    let code = CppContinuous {
        interface: code.call(bridge::continuous_interface)?.parse()?,
        states: code.call(bridge::continuous_states)?.into_iter().map(state).collect(),
        thresholds: code.call(bridge::continuous_thresholds)?.into_iter().map(threshold).collect(),
        code,
    };
    ContinuousAdapter::new(code, if second_order { Method::Qss2 } else { Method::Qss1 })
}

impl Continuous for CppContinuous {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn states(&self) -> Vec<State> {
        self.states.clone()
    }

    fn thresholds(&self) -> Vec<Threshold> {
        self.thresholds.clone()
    }

    fn derivatives(
        &self,
        t: f64,
        state: &[f64],
        inputs: &sambridge::Held,
        rates: &mut [f64],
    ) -> Result<(), Fault> {
        let inputs = &Held(inputs);
        Ok(self.code.call(|code| bridge::continuous_derivatives(code, t, state, inputs, rates))?)
    }

    fn jump(&mut self, t: f64, state: &mut [f64], inputs: &sambridge::Held) -> Result<(), Fault> {
        Ok(self.code.call_mut(|code| bridge::continuous_jump(code, t, state, &Held(inputs)))?)
    }

    fn output(
        &self,
        now: &sambridge::Snapshot<'_>,
        outputs: &mut sambridge::Outputs<'_>,
    ) -> Result<(), Fault> {
        let (now, outputs) = (&Snapshot::new(now), &mut Outputs(outputs));
        Ok(self.code.call(|code| bridge::continuous_output(code, now, outputs))?)
    }

    fn result(&self, now: &sambridge::Snapshot<'_>) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(|code| bridge::continuous_result(code, &Snapshot::new(now)))?.into())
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
