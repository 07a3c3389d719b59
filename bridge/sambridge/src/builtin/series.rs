use std::ops::Range;
use std::sync::Arc;

use super::as_float;
use super::cells::Rest;
use crate::read::table::{self, Dialect};
use crate::{
    Array, Error, Fault, Inputs, Interface, Model, ModelType, Outputs, Param, Params, Port,
};
use crate::{Element, Record, Result, Text, Type, Value};

/// Plays a time series: at each row's time, each column's value leaves on the port of its name.
#[derive(Clone, Debug)]
pub struct Series {
    times: Array,
    columns: Vec<(Text, Column)>,
    /// The first row still to come.
    row: usize,
}

#[derive(Clone, Debug)]
enum Column {
    Numbers(Array),
    Values(Arc<[Value]>),
    Cells(Rest),
}

impl Series {
    pub(crate) const NAME: &str = "Series";

    /// The parameters that a scenario's run acts on. None of them reaches a host.
    pub(crate) fn file_params() -> impl Iterator<Item = &'static str> {
        ["file", "columns", "types", "units"].into_iter().chain(Dialect::KEYS)
    }

    /// A series with these rows and no columns yet. Rows of one time leave together.
    pub fn new(times: Vec<f64>) -> Result<Self> {
        Self::at(times.into())
    }

    fn at(times: Array) -> Result<Self> {
        if let Some(time) = times.floats().find(|time| !(0.0..f64::INFINITY).contains(time)) {
            return Err(Error::invalid(format!("a time must be zero or more, not {time}")));
        }
        times
            .floats()
            .zip(times.floats().skip(1))
            .try_for_each(|(a, b)| table::check_order(a, b))?;
        Ok(Self { times, columns: Vec::new(), row: 0 })
    }

    /// Adds an output, with a number for each row. For NaN, nothing leaves.
    pub fn column(self, port: &str, numbers: Vec<f64>) -> Result<Self> {
        self.with(port, Column::Numbers(numbers.into()))
    }

    fn with(mut self, port: &str, column: Column) -> Result<Self> {
        let (given, rows) = (column.len(), self.times.floats().len());
        if given != rows {
            return Err(Error::invalid(format!("`{port}` has {given} numbers for {rows} times")));
        }
        self.columns.push((port.into(), column));
        Ok(self)
    }

    fn time(&self, row: usize) -> f64 {
        if row < self.times.floats().len() {
            as_float(self.times.scalar(row)).abs()
        } else {
            f64::INFINITY
        }
    }

    fn skip(&mut self, rows: usize) {
        for (_, column) in &mut self.columns {
            if let Column::Cells(rest) = column {
                rest.skip(rows);
            }
        }
        self.row += rows;
    }

    fn due_rows(&self) -> Range<usize> {
        let (rows, due) = (self.times.floats().len(), self.time(self.row));
        self.row..(self.row..rows).find(|&row| self.time(row) != due).unwrap_or(rows)
    }
}

/// A row of floats as it is, or else numbers of any kind as floats.
fn numbers(value: &Value) -> Result<Array> {
    match value {
        Value::Array(array)
            if array.shape().len() == 1
                && matches!(array.element(), Element::F64 | Element::F32) =>
        {
            Ok(array.clone())
        }
        other => other.decode::<Vec<f64>>().map(Array::from),
    }
}

impl Column {
    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Map(_) => Rest::from_value(value).map(Self::Cells),
            Value::List(items) if items.iter().any(|item| item.as_f64().is_none()) => {
                Ok(Self::Values(items.clone()))
            }
            other => numbers(other).map(Self::Numbers),
        }
    }

    fn len(&self) -> usize {
        match self {
            Self::Numbers(numbers) => numbers.floats().len(),
            Self::Values(values) => values.len(),
            Self::Cells(rest) => rest.len(),
        }
    }

    fn ty(&self) -> Type {
        match self {
            Self::Numbers(_) => Type::Float,
            Self::Values(_) => Type::Any,
            Self::Cells(rest) => rest.ty.clone(),
        }
    }
}

impl Model for Series {
    fn interface(&self) -> Interface {
        let ports = self.columns.iter().map(|(name, column)| Port::new(name.clone(), column.ty()));
        ports.fold(Interface::new(), Interface::output).pure_output(true)
    }

    fn time_advance(&self) -> f64 {
        let last = self.row.checked_sub(1).map_or(0.0, |row| self.time(row));
        crate::advance_between(last, self.time(self.row))
    }

    // Absolute, so that a row leaves at exactly the time that the file gives.
    fn next_time(&self) -> Option<f64> {
        Some(self.time(self.row))
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        let rows = self.due_rows();
        for (port, (_, column)) in self.columns.iter().enumerate() {
            let mut send = |value: Value| match value {
                Value::Null => Ok(()),
                Value::Float(number) if number.is_nan() => Ok(()),
                value => outputs.send_value(port, value),
            };
            match column {
                Column::Numbers(all) => {
                    rows.clone().try_for_each(|row| send(as_float(all.scalar(row)).into()))
                }
                Column::Values(all) => all[rows.clone()].iter().cloned().try_for_each(send),
                Column::Cells(rest) => rest.values(rows.len()).try_for_each(send),
            }?;
        }
        Ok(())
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.skip(self.due_rows().len());
        Ok(())
    }

    fn external_transition(&mut self, _: f64, _: &Inputs<'_>) -> Result<(), Fault> {
        Ok(())
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(Some(Value::encode(&self.row)?))
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let row = Some(state.decode()?).filter(|&row| row <= self.times.floats().len());
        self.skip(
            row.and_then(|row: usize| row.checked_sub(self.row)).ok_or("it has no such row")?,
        );
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        let column = |(port, column): &(Text, _)| match column {
            Column::Numbers(numbers) => (port.clone(), numbers.clone().into()),
            Column::Values(values) => (port.clone(), Value::List(values.clone())),
            Column::Cells(rest) => (port.clone(), Value::list(rest.values(rest.len()))),
        };
        let recipe = Record::new(Self::NAME).with("times", self.times.clone());
        Some(recipe.with("values", Value::map(self.columns.iter().map(column))).into())
    }
}

pub(super) fn model_type() -> ModelType {
    let build = |params: &Params| {
        if params.value("file").is_some() {
            let help = "name it in a scenario, whose run reads it; or give `times` and `values`";
            return Err(Params::refuse("file", "a host opens no file").with_help(help).into());
        }
        if let Some(name) = Series::file_params().find(|name| params.value(name).is_some()) {
            return Err(Params::refuse(name, "it applies only to a `file`").into());
        }
        let (Some(times), Some(Value::Map(columns))) =
            (params.value("times"), params.value("values"))
        else {
            let help = "give it a `file`, or `times = [0, 1]` and `values = { out = [5, 7] }`";
            return Err(Error::invalid("it has nothing to play").with_help(help).into());
        };
        let refuse = |name| move |error: Error| Params::refuse(name, error.message());
        let mut series = numbers(times).and_then(Series::at).map_err(refuse("times"))?;
        for (port, values) in columns.iter() {
            let longer = Column::from_value(values).and_then(|column| series.with(port, column));
            series = longer.map_err(refuse("values"))?;
        }
        Ok(series)
    };
    let own = [
        Param::optional("times", Type::Any),
        Param::optional("values", Type::Map(Box::new(Type::Any))),
    ];
    ModelType::new(Series::NAME, build)
        .doc("Plays a time series, from a scenario's CSV file or from numbers, one port a column.")
        .params(Series::file_params().map(|name| Param::optional(name, Type::Any)).chain(own))
}
