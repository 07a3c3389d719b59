//! What a simulation has to show: events as it runs, and a report on request.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::{Remarks, Text, Value};

/// One message that an atomic model put out: one line of a trace.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The logical time.
    pub time: f64,
    /// The dotted path of the model. It is empty for the top model's own outputs.
    pub model: Text,
    /// The output port.
    pub port: Text,
    /// The message.
    pub value: Value,
}

impl Event {
    /// The event of `model` putting out `value` on `port` at `time`.
    pub fn new(time: f64, model: impl Into<Text>, port: impl Into<Text>, value: Value) -> Self {
        Self { time, model: model.into(), port: port.into(), value }
    }
}

/// The results and counts of a simulation so far. They are the same in every placement.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The result of each model that has one, by dotted path.
    pub results: BTreeMap<Text, Value>,
    /// The transitions of atomic models.
    pub transitions: u64,
    /// The messages that atomic models put out.
    pub messages: u64,
    /// The wall time of each atomic model's operations, if the run is
    /// [profiled](crate::Settings::profile). Unlike the rest, it differs from run to run.
    pub work: BTreeMap<Text, Duration>,
    #[doc(hidden)]
    pub remarks: Remarks,
    /// Set by whoever asks, so that no model is asked for its result.
    #[doc(hidden)]
    pub remarks_only: bool,
}

impl Report {
    /// The stepped models whose result is not of the time reached, which lies within a step, each
    /// with the time at which its last step ended.
    pub fn result_times(&self) -> &BTreeMap<Text, f64> {
        &self.remarks.result_times
    }

    /// For people, the reasons to doubt the results, such as why another placement might give others.
    pub fn warnings(&self) -> Vec<String> {
        self.remarks.warnings()
    }
}
