//! A model of numbers in units, whose state depends on every bit, time and order of its inputs.

use sambridge::{
    Date, Fault, Grid, Held, InputTiming, Inputs, Interface, Model, ModelType, Outputs,
};
use sambridge::{Param, Params, Port, Record, Stepped, SteppedAdapter, Type, Value};

struct Mixer {
    units: [String; 2],
    timing: InputTiming,
    state: u64,
    dt: f64,
    /// As an atomic model: its time advance, and whether it has answered since time has passed.
    left: f64,
    has_answered: bool,
    saves: bool,
}

impl Mixer {
    fn absorb(&mut self, number: f64) {
        self.state =
            (self.state ^ number.to_bits()).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(23);
    }

    fn ports(&self) -> Interface {
        let [taken, given] = self.units.each_ref().map(String::as_str);
        let reading = Type::record("Reading", [("v", Type::Float)]);
        Interface::new()
            .input(Port::new("in", Type::Float).with_unit(taken))
            .output(Port::new("out", Type::Float).with_unit(given))
            .output(Port::new("reading", reading).with_unit(given))
    }

    fn emit(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let number = (self.state % 1000) as f64 / 7.0 + outputs.time();
        outputs.send("out", &number)?;
        Ok(outputs.send_value("reading", Record::new("Reading").with("v", -number).into())?)
    }

    fn saved(&self) -> Result<Option<Value>, Fault> {
        let state = (self.state as i64, self.left, self.has_answered);
        Ok(self.saves.then(|| Value::encode(&state)).transpose()?)
    }

    fn take_on(&mut self, saved: &Value) -> Result<(), Fault> {
        let state: i64;
        (state, self.left, self.has_answered) = saved.decode()?;
        self.state = state as u64;
        Ok(())
    }

    fn summary(&self, time: f64) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::list([Value::Int(self.state as i64), time.into()])))
    }
}

impl Stepped for Mixer {
    fn interface(&self) -> Interface {
        self.ports()
    }

    fn input_timing(&self) -> InputTiming {
        self.timing
    }

    fn step(&mut self, t: f64, dt: f64, held: &Held, out: &mut Outputs<'_>) -> Result<(), Fault> {
        let inputs = held.values("in")?.iter().filter_map(Value::as_f64);
        inputs.chain([t, dt]).for_each(|number| self.absorb(number));
        self.emit(out)
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.summary(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.saved()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.take_on(state)
    }
}

impl Model for Mixer {
    fn interface(&self) -> Interface {
        self.ports().pure_output(self.state.is_multiple_of(2))
    }

    fn time_advance(&self) -> f64 {
        self.left
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.emit(outputs)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        (self.has_answered, self.left) = (true, self.dt);
        Ok(())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        let numbers = inputs.all::<f64>("in")?.into_iter();
        numbers.chain([elapsed, inputs.time()]).for_each(|number| self.absorb(number));
        self.has_answered &= elapsed == 0.0;
        let answers = !self.has_answered && self.state.is_multiple_of(3);
        self.left = if answers { 0.0 } else { (self.left - elapsed).max(0.0) };
        Ok(())
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.summary(time)
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.saved()
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.take_on(state)
    }
}

fn create(params: &Params) -> Result<Box<dyn Model>, Fault> {
    let since = params.get_or::<Option<Date>>("since", None)?.map_or(0, |it| it.to_string().len());
    let state = params.get::<u64>("gain")? + since as u64 + params.seed().unwrap_or(0);
    let (units, dt) = (params.get("units")?, params.get("dt")?);
    let mixer = Mixer {
        units,
        timing: InputTiming::End,
        state,
        dt,
        left: dt,
        has_answered: false,
        saves: !state.is_multiple_of(3),
    };
    let timing = match params.get("kind")? {
        "atomic" => return Ok(Box::new(mixer)),
        "start" => InputTiming::Start,
        "split" => InputTiming::Split,
        _ => InputTiming::End,
    };
    Ok(Box::new(SteppedAdapter::new(Mixer { timing, ..mixer }, Grid::new(dt)?)))
}

pub(crate) fn model_type() -> ModelType {
    ModelType::boxed("Mixer", create).params([
        Param::required("kind", Type::String),
        Param::required("dt", Type::Float),
        Param::required("units", Type::Any),
        Param::with_default("gain", Type::Int, 0),
        Param::optional("since", Type::date()),
    ])
}
