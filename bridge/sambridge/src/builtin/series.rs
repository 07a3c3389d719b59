use crate::read::table;
use crate::{Error, Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Port};
use crate::{Result, Text, Type, Value};

/// Plays a time series: at each row's time, each column's number leaves on the port of its name.
#[derive(Clone, Debug)]
pub struct Series {
    times: Vec<f64>,
    columns: Vec<(Text, Vec<f64>)>,
    /// The first row still to come.
    row: usize,
}

impl Series {
    pub(crate) const NAME: &str = "Series";
    /// The parameters for which a scenario's run reads a file. None of them reaches a host.
    pub(crate) const FILE_PARAMS: [&str; 4] = ["file", "time", "columns", "decimal"];

    /// A series with these rows and no columns yet. Rows of one time leave together.
    pub fn new(times: Vec<f64>) -> Result<Self> {
        if let Some(time) = times.iter().find(|time| !(0.0..f64::INFINITY).contains(*time)) {
            return Err(Error::invalid(format!("a time must be zero or more, not {time}")));
        }
        times.windows(2).try_for_each(|pair| table::check_order(pair[0], pair[1]))?;
        Ok(Self { times, columns: Vec::new(), row: 0 })
    }

    /// Adds an output, with a number for each row. For NaN, nothing leaves.
    pub fn column(mut self, port: &str, numbers: Vec<f64>) -> Result<Self> {
        let (given, rows) = (numbers.len(), self.times.len());
        if given != rows {
            return Err(Error::invalid(format!("`{port}` has {given} numbers for {rows} times")));
        }
        self.columns.push((port.into(), numbers));
        Ok(self)
    }

    fn due_rows(&self) -> std::ops::Range<usize> {
        let rest = &self.times[self.row..];
        self.row..self.row + rest.iter().take_while(|&&time| time == rest[0]).count()
    }

    fn next(&self) -> f64 {
        self.times.get(self.row).map_or(f64::INFINITY, |time| time.abs())
    }
}

impl Model for Series {
    fn interface(&self) -> Interface {
        let ports = self.columns.iter().map(|(name, _)| Port::new(name.clone(), Type::Float));
        ports.fold(Interface::new(), Interface::output).pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        crate::advance_between(self.times[..self.row].last().map_or(0.0, |&last| last), self.next())
    }

    // Absolute, so that a row leaves at exactly the time that the file gives.
    fn next_time(&self) -> Option<f64> {
        Some(self.next())
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        for (port, (_, numbers)) in self.columns.iter().enumerate() {
            for &number in numbers[self.due_rows()].iter().filter(|number| !number.is_nan()) {
                outputs.send_value(port, number.into())?;
            }
        }
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.row = self.due_rows().end;
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| {
        if params.value("file").is_some() {
            let help = "name it in a scenario, whose run reads it; or give `times` and `values`";
            return Err(Params::refuse("file", "a host opens no file").with_help(help).into());
        }
        if let Some(name) = Series::FILE_PARAMS.iter().find(|name| params.value(name).is_some()) {
            return Err(Params::refuse(name, "it applies only to a `file`").into());
        }
        let (Some(_), Some(Value::Map(columns))) = (params.value("times"), params.value("values"))
        else {
            let help = "give it a `file`, or `times = [0, 1]` and `values = { out = [5, 7] }`";
            return Err(Error::invalid("it has nothing to play").with_help(help).into());
        };
        let refuse = |name| move |error: Error| Params::refuse(name, error.message());
        let mut series = Series::new(params.get("times")?).map_err(refuse("times"))?;
        for (port, numbers) in columns.iter() {
            let longer = numbers.decode().and_then(|numbers| series.column(port, numbers));
            series = longer.map_err(refuse("values"))?;
        }
        Ok(series)
    };
    ModelType::new(Series::NAME, build)
        .doc("Plays a time series, from a scenario's CSV file or from numbers, one port a column.")
        .params([
            Param::optional("file", Type::String),
            Param::optional("time", Type::String),
            Param::optional("columns", Type::Any),
            Param::optional("decimal", Type::String),
            Param::optional("times", Type::Any),
            Param::optional("values", Type::Map(Box::new(Type::Any))),
        ])
}
