//! C++ code behind the stepped and function adapters.

use cxx::UniquePtr;
use sambridge::{Fault, Function, FunctionAdapter, InputTiming, Interface, Result};
use sambridge::{Stepped, SteppedAdapter};

use crate::bag::{Answers, Held, Outputs};
use crate::code::Code;
use crate::error;
use crate::ffi::bridge;
use crate::model::Component;
use crate::value::Value;

pub struct Grid(pub sambridge::Grid);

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

    fn save(&self) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(bridge::stepped_save)?.into())
    }

    fn restore(&mut self, state: &sambridge::Value) -> Result<(), Fault> {
        self.code.call_mut(|code| bridge::stepped_restore(code, &Value(state.clone())))?;
        self.finished = self.code.call(bridge::stepped_finished)?;
        Ok(())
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

    fn save(&self) -> Result<Option<sambridge::Value>, Fault> {
        Ok(self.code.call(bridge::function_save)?.into())
    }

    fn restore(&mut self, state: &sambridge::Value) -> Result<(), Fault> {
        Ok(self.code.call_mut(|code| bridge::function_restore(code, &Value(state.clone())))?)
    }
}
