use crate::{Error, Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Record};
use crate::{Result, Type, Value};

/// Ends the run in the cycle in which a number on `in` lies outside its bounds, as NaN always does.
///
/// Every number in a list or an array counts. Its result is the record `Verdict {accepted}`, with
/// `time`, `value` and `reason` after that once it has ended the run.
#[derive(Clone, Debug)]
pub struct Acceptor {
    min: f64,
    max: f64,
    field: Option<String>,
    /// When a number left the bounds, and which.
    breach: Option<(f64, f64)>,
}

const VERDICT: &str = "Verdict";

impl Acceptor {
    pub(crate) const NAME: &str = "Acceptor";

    /// Accepts `min`, `max` and all between. Either may be infinite.
    pub fn new(min: f64, max: f64) -> Self {
        Self { min, max, field: None, breach: None }
    }

    /// Watches this field of each message. Dots lead to a field within a field.
    pub fn with_field(self, field: impl Into<String>) -> Self {
        Self { field: Some(field.into()), ..self }
    }

    /// The first number in `value` that is out of bounds.
    fn outlier(&self, value: &Value) -> Result<Option<f64>> {
        let outside = |number: &f64| !(self.min..=self.max).contains(number);
        match value {
            Value::List(items) => {
                items.iter().find_map(|item| self.outlier(item).transpose()).transpose()
            }
            Value::Array(array) => {
                let count = array.bytes().len() / array.element().size();
                Ok((0..count).map(|at| super::as_float(array.scalar(at))).find(outside))
            }
            _ => value.as_f64().map(|number| Some(number).filter(outside)).ok_or_else(|| {
                Error::invalid(format!("it got {value}, which is not a number"))
                    .with_help("name a record's number with the parameter `field`")
            }),
        }
    }

    /// Why an acceptor has ended the run, if `result` is or holds its verdict.
    #[cfg(feature = "remote")]
    pub(crate) fn reason(path: &str, result: &Value) -> Option<String> {
        match result {
            Value::Record(record) if record.name() == VERDICT => {
                Some(format!("`{path}`: {}", record.get("reason")?.decode::<&str>().ok()?))
            }
            // A scenario that is served as one type shows the results of its models so.
            Value::Map(inner) => inner
                .iter()
                .find_map(|(name, result)| Self::reason(&format!("{path}.{name}"), result)),
            _ => None,
        }
    }
}

impl Model for Acceptor {
    fn interface(&self) -> Interface {
        Interface::new().input("in").pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        f64::INFINITY
    }

    fn output(&self, _: &mut Outputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        for (_, value) in inputs.iter() {
            let mut value = value.clone();
            for name in self.field.iter().flat_map(|field| field.split('.')) {
                value = value.get(name).ok_or_else(|| format!("{value} has no field `{name}`"))?;
            }
            self.breach = self.breach.or(self.outlier(&value)?.map(|found| (inputs.time(), found)));
        }
        Ok(())
    }

    fn ends_run(&self) -> bool {
        self.breach.is_some()
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&self.breach)?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.breach = state.decode()?;
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        let recipe = Record::new(Self::NAME).with("min", self.min).with("max", self.max);
        Some(recipe.with("field", self.field.as_deref().unwrap_or_default()).into())
    }

    fn result(&self, _: f64) -> Result<Option<Value>, Fault> {
        let verdict = Record::new(VERDICT).with("accepted", self.breach.is_none());
        let Some((time, value)) = self.breach else { return Ok(Some(verdict.into())) };
        let field = self.field.as_ref().map(|field| format!("{field} = ")).unwrap_or_default();
        let reason = match value {
            _ if value < self.min => format!("{field}{value} is below the minimum of {}", self.min),
            _ if value > self.max => format!("{field}{value} is above the maximum of {}", self.max),
            _ => format!("{field}{value} is not a number"),
        };
        Ok(Some(verdict.with("time", time).with("value", value).with("reason", reason).into()))
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| {
        if params.value("min").or(params.value("max")).is_none() {
            let help = "give it `min`, `max` or both, as in `params = { max = 100 }`";
            return Err(Error::invalid("it has no bounds").with_help(help).into());
        }
        let min = params.get_or("min", f64::NEG_INFINITY)?;
        let max = params.get_or("max", f64::INFINITY)?;
        if (min..=max).is_empty() {
            return Err(Params::refuse("max", &format!("nothing lies from {min} to {max}")).into());
        }
        Ok(Acceptor { field: params.get_or("field", None)?, ..Acceptor::new(min, max) })
    };
    ModelType::new(Acceptor::NAME, build)
        .doc("Ends the run when a number leaves its bounds.")
        .params([
            Param::optional("min", Type::Float),
            Param::optional("max", Type::Float),
            Param::optional("field", Type::String),
        ])
        .interface(Acceptor::new(0.0, 0.0).interface())
}
