//! Java objects as models, and as the code behind the adapters. `answer` in each class is the other side.

use sambridge::{Answers, Equations, Fault, Function, Held, InputTiming, Inputs, Interface, Model};
use sambridge::{Outputs, Result, Snapshot, Value};

use crate::jvm;

pub struct Object {
    pub number: i64,
    pub interface: Interface,
}

impl Object {
    fn ask<const N: usize>(&self, operation: &str, arguments: [Value; N]) -> Result<Value> {
        jvm::call(operation, self.number, arguments)
    }

    fn result_of<const N: usize>(&self, arguments: [Value; N]) -> Result<Option<Value>, Fault> {
        Ok(Some(self.ask("result", arguments)?).filter(|result| *result != Value::Null))
    }

    fn state(&self) -> Result<Option<Value>, Fault> {
        Ok(self.ask("save", [])?.decode::<Vec<_>>()?.pop())
    }

    fn take_on(&self, state: &Value) -> Result<(), Fault> {
        Ok(self.ask("restore", [state.clone()]).map(drop)?)
    }

    /// One for each state.
    fn numbers(&self, operation: &str, t: f64, state: &[f64], inputs: &Held) -> Result<Vec<f64>> {
        self.ask(operation, [t.into(), Value::encode(state)?, held(inputs)])?.decode()
    }
}

impl Drop for Object {
    fn drop(&mut self) {
        if let Err(error) = self.ask("release", []) {
            let message = format!("a model has failed as it was released: {}", error.message());
            sambridge::release::fail(error.with_message(message));
        }
    }
}

/// `sent` has a port's position and a value in turn.
fn send_all(sent: &Value, mut send: impl FnMut(usize, Value) -> Result<()>) -> Result<(), Fault> {
    let Value::List(sent) = sent else { return Err("Java has sent no list".into()) };
    Ok(sent
        .as_chunks()
        .0
        .iter()
        .try_for_each(|[port, value]| send(port.decode()?, value.clone()))?)
}

fn bags(inputs: &Inputs<'_>) -> Value {
    Value::list(inputs.iter().flat_map(|(port, value)| [Value::Int(port as i64), value.clone()]))
}

fn held(held: &Held) -> Value {
    Value::list((0..held.ports().len()).flat_map(|port| {
        let (last, new) =
            (held.value(port).unwrap_or_default(), held.values(port).unwrap_or_default());
        [Value::list(last.cloned()), Value::list(new.iter().cloned())]
    }))
}

pub struct Atomic {
    pub object: Object,
    // They come with each transition, because Java's methods can fail and the trait's cannot.
    pub advance: f64,
    pub next: Option<f64>,
}

impl Atomic {
    fn transition<const N: usize>(
        &mut self,
        operation: &str,
        arguments: [Value; N],
    ) -> Result<(), Fault> {
        (self.advance, self.next) = match self.object.ask(operation, arguments)? {
            Value::Float(advance) => (advance, None),
            both => both.decode()?,
        };
        Ok(())
    }
}

impl Model for Atomic {
    fn interface(&self) -> Interface {
        self.object.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.transition("initialize", [])
    }

    fn time_advance(&self) -> f64 {
        self.advance
    }

    fn next_time(&self) -> Option<f64> {
        self.next
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let sent = self.object.ask("output", [outputs.time().into()])?;
        send_all(&sent, |port, value| outputs.send_value(port, value))
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.transition("internal", [])
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition("external", [inputs.time().into(), bags(inputs), elapsed.into()])
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.transition("confluent", [inputs.time().into(), bags(inputs)])
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.object.result_of([time.into()])
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let whole = |own| Value::encode(&(self.advance, self.next, own));
        Ok(self.object.state()?.map(whole).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let own;
        (self.advance, self.next, own) = state.decode()?;
        self.object.take_on(&own)
    }
}

pub struct Stepped {
    pub object: Object,
    pub timing: InputTiming,
    pub finished: bool,
}

impl sambridge::Stepped for Stepped {
    fn interface(&self) -> Interface {
        self.object.interface.clone()
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.finished = self.object.ask("initialize", [])?.decode()?;
        Ok(())
    }

    fn input_timing(&self) -> InputTiming {
        self.timing
    }

    fn initial_output(&mut self, inputs: &Held, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let sent = self.object.ask("initial_output", [held(inputs)])?;
        send_all(&sent, |port, value| outputs.send_value(port, value))
    }

    fn step(
        &mut self,
        t: f64,
        dt: f64,
        inputs: &Held,
        outputs: &mut Outputs<'_>,
    ) -> Result<(), Fault> {
        let arguments = [outputs.time().into(), t.into(), dt.into(), held(inputs)];
        let (sent, finished): (Value, _) = self.object.ask("step", arguments)?.decode()?;
        self.finished = finished;
        send_all(&sent, |port, value| outputs.send_value(port, value))
    }

    fn finished(&self) -> bool {
        self.finished
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.object.result_of([time.into()])
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.object.state()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.object.take_on(state)?;
        self.finished = self.object.ask("finished", [])?.decode()?;
        Ok(())
    }
}

impl Function for Object {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn call(
        &mut self,
        port: usize,
        value: &Value,
        inputs: &Held,
        answers: &mut Answers,
    ) -> Result<(), Fault> {
        let sent =
            self.ask("call", [inputs.ports()[port].name().into(), value.clone(), held(inputs)])?;
        send_all(&sent, |port, value| answers.send_value(port, value))
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.result_of([time.into()])
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.state()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.take_on(state)
    }
}

fn snapshot(now: &Snapshot<'_>) -> Result<[Value; 4]> {
    Ok([
        now.time().into(),
        Value::encode(now.state())?,
        held(now.inputs()),
        Value::encode(now.requantized())?,
    ])
}

impl Equations for Object {
    fn derivatives(
        &self,
        t: f64,
        state: &[f64],
        inputs: &Held,
        rates: &mut [f64],
    ) -> Result<(), Fault> {
        rates.copy_from_slice(&self.numbers("derivatives", t, state, inputs)?);
        Ok(())
    }

    fn jump(&mut self, t: f64, state: &mut [f64], inputs: &Held) -> Result<(), Fault> {
        state.copy_from_slice(&self.numbers("jump", t, state, inputs)?);
        Ok(())
    }

    fn output(&self, now: &Snapshot<'_>, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        send_all(&self.ask("output", snapshot(now)?)?, |port, value| {
            outputs.send_value(port, value)
        })
    }

    fn result(&self, now: &Snapshot<'_>) -> Result<Option<Value>, Fault> {
        self.result_of(snapshot(now)?)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.state()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.take_on(state)
    }
}
