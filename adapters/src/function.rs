//! Code that takes no logical time, as a model: the paper's section 3.2.3 C.

use sambridge_core::{Fault, Inputs, Interface, Message, Model, Outputs, Port, PortKey, Ports};
use sambridge_core::{Result, Value};

use crate::Held;
use crate::blame::blame;

/// Code that answers each input at the same logical time. A [`FunctionAdapter`] makes it a model,
/// and [`FunctionAdapter::from_fn`] does so for a closure.
///
/// ```
/// # use sambridge_adapters::{Answers, Function, FunctionAdapter, Held};
/// # use sambridge_core::{Coupled, Fault, Interface, Simulation, Value};
/// struct Bill;
///
/// impl Function for Bill {
///     fn interface(&self) -> Interface {
///         Interface::new().input("amount").input("price").output("cost")
///     }
///
///     fn call(&mut self, _: usize, _: &Value, held: &Held, to: &mut Answers) -> Result<(), Fault> {
///         let cost = held.number_or("amount", 0.0)? * held.number_or("price", 0.0)?;
///         Ok(to.send("cost", &cost)?)
///     }
/// }
///
/// let mut top = Coupled::new();
/// top.add("bill", FunctionAdapter::new(Bill))?;
/// top.add_input("amount")?.couple("amount", "bill.amount")?;
/// top.add_input("price")?.couple("price", "bill.price")?;
/// top.add_output("cost")?.couple("bill.cost", "cost")?;
///
/// let mut simulation = Simulation::new(top)?;
/// simulation.inject(1.0, "price", &2.5)?;
/// simulation.inject(3.0, "amount", &4.0)?;
/// let costs = simulation.run_until(f64::INFINITY)?;
/// assert_eq!((costs[1].time, &costs[1].value), (3.0, &Value::Float(10.0)));
/// # Ok::<(), sambridge_core::Error>(())
/// ```
pub trait Function: Send + 'static {
    /// The ports.
    fn interface(&self) -> Interface;

    /// Answers one message, which arrived on the input at position `port`.
    ///
    /// Messages that arrive together are answered port by port, and each bag in its order.
    /// `inputs` already holds all of them, so that no answer mixes new values with outdated ones.
    fn call(
        &mut self,
        port: usize,
        value: &Value,
        inputs: &Held,
        answers: &mut Answers,
    ) -> Result<(), Fault>;

    /// What the function has to show for a run that has reached `time`.
    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let _ = time;
        Ok(None)
    }

    /// As [`Model::save`](sambridge_core::Model::save), for the code's own state. One that has none returns
    /// `Some(Value::Null)`, which spares the run from keeping its inputs.
    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(None)
    }

    /// As [`Model::restore`](sambridge_core::Model::restore).
    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let _ = state;
        Err(sambridge_core::cannot_restore())
    }

    /// As [`Model::recipe`](sambridge_core::Model::recipe).
    #[doc(hidden)]
    fn recipe(&self) -> Option<Value> {
        None
    }
}

/// Where a [`Function`] puts its messages, which leave in the next cycle.
#[derive(Debug)]
pub struct Answers {
    ports: Ports,
    messages: Vec<Message>,
}

impl Answers {
    /// The model's output ports.
    pub fn ports(&self) -> &Ports {
        &self.ports
    }

    /// Puts out anything that serde can convert, a [`Value`] included.
    pub fn send<T: serde::Serialize + ?Sized>(
        &mut self,
        port: impl PortKey,
        message: &T,
    ) -> Result<()> {
        self.send_value(port, Value::encode(message)?)
    }

    /// Puts out a value.
    pub fn send_value(&mut self, port: impl PortKey, value: Value) -> Result<()> {
        let port = port.locate(&self.ports, "output")?;
        self.messages.push(Message { port, value });
        Ok(())
    }
}

/// Runs a [`Function`] as a model that is passive until input arrives.
pub struct FunctionAdapter {
    code: Box<dyn Function>,
    interface: Interface,
    held: Held,
    answers: Answers,
}

impl FunctionAdapter {
    /// Wraps a function.
    pub fn new(code: impl Function) -> Self {
        // The function runs in the transition, so `output` only repeats its answers.
        let interface = code.interface().pure_output(true);
        Self {
            code: Box::new(code),
            held: Held::new(interface.inputs()),
            answers: Answers { ports: interface.outputs().clone(), messages: Vec::new() },
            interface,
        }
    }

    /// A model that answers each message on `input` with one on `output`.
    ///
    /// ```
    /// # use sambridge_adapters::FunctionAdapter;
    /// # use sambridge_core::{Coupled, Simulation, Value};
    /// let root = FunctionAdapter::from_fn("x", "y", |x| Ok(x.decode::<f64>()?.sqrt()));
    ///
    /// let mut top = Coupled::new();
    /// top.add("root", root)?.add_input("x")?.add_output("y")?;
    /// top.couple("x", "root.x")?.couple("root.y", "y")?;
    /// let mut simulation = Simulation::new(top)?;
    /// simulation.inject(0.0, "x", &9)?;
    /// assert_eq!(simulation.run_until(0.0)?[0].value, Value::Float(3.0));
    /// # Ok::<(), sambridge_core::Error>(())
    /// ```
    pub fn from_fn<T: Into<Value>>(
        input: impl Into<Port>,
        output: impl Into<Port>,
        mut answer: impl FnMut(&Value) -> Result<T, Fault> + Send + 'static,
    ) -> Self {
        Self::new(Closure {
            interface: Interface::new().input(input).output(output),
            answer: move |value: &Value| answer(value).map(Into::into),
        })
    }
}

impl Model for FunctionAdapter {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn time_advance(&self) -> f64 {
        if self.answers.messages.is_empty() { f64::INFINITY } else { 0.0 }
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        for Message { port, value } in &self.answers.messages {
            // A value that breaks its port's type is found only here, but the call made it.
            outputs.send_value(*port, value.clone()).map_err(|error| blame("call", error))?;
        }
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.answers.messages.clear();
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.held.receive(inputs);
        for (port, value) in inputs.iter() {
            let called = self.code.call(port, value, &self.held, &mut self.answers);
            called.map_err(|fault| blame("call", fault))?;
        }
        self.held.settle();
        Ok(())
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.code.result(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        let answers = Vec::from_iter(self.answers.messages.iter().map(|it| (it.port, &it.value)));
        let whole = |code| Value::encode(&(self.held.save(), answers, code));
        Ok(self.code.save()?.map(whole).transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let (held, answers, code): (_, Vec<_>, Value) = state.decode()?;
        self.answers.messages =
            answers.into_iter().map(|(port, value)| Message { port, value }).collect();
        self.held.restore(held);
        self.code.restore(&code)
    }

    fn recipe(&self) -> Option<Value> {
        self.code.recipe()
    }
}

struct Closure<F> {
    interface: Interface,
    answer: F,
}

impl<F: FnMut(&Value) -> Result<Value, Fault> + Send + 'static> Function for Closure<F> {
    fn interface(&self) -> Interface {
        self.interface.clone()
    }

    fn call(&mut self, _: usize, value: &Value, _: &Held, to: &mut Answers) -> Result<(), Fault> {
        Ok(to.send_value(0, (self.answer)(value)?)?)
    }
}
