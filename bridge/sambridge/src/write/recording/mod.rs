//! Writes down a live run's inputs, and where it stopped.

mod exact;

use std::io::{self, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde::Serialize;

use self::exact::Exact;
use crate::read::inputs::{End, Input, Moment};
use crate::write::claim::Claim;
use crate::{Error, ErrorKind, Result, lock};

/// Clones share the file, so that another thread can close it for a run that is stuck.
#[derive(Clone)]
pub(crate) struct Recorder(Arc<Mutex<State>>);

struct State {
    file: Option<Claim>,
    name: String,
    end: Option<End>,
}

#[derive(Serialize)]
struct Line<'a> {
    time: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<u64>,
    port: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Exact<'a>>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    end: bool,
}

impl Recorder {
    pub fn create(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let file = Some(Claim::create(path).map_err(|error| unwritable(&name, &error))?);
        let end = Some(End::Before(Moment::default()));
        Ok(Self(Arc::new(Mutex::new(State { file, name, end }))))
    }

    /// Unbuffered, so that an input which crashes the run is in the file.
    pub fn write(&self, Input { moment, port, value }: &Input) -> Result<()> {
        let cycle = Some(moment.cycle).filter(|&cycle| cycle > 0);
        let (port, value) = (Some(port.as_str()), Some(Exact(value)));
        lock(&self.0).write(&Line { time: moment.time, cycle, port, value, end: false })
    }

    /// Notes where a replay is to stop if the run goes no further.
    pub fn set_end(&self, end: Option<End>) {
        lock(&self.0).end = end;
    }

    pub fn close(&self) -> Result<()> {
        let mut state = lock(&self.0);
        let end = state.end.take().map(|end| match end {
            End::After(time) => (time, None),
            End::Before(Moment { time, cycle }) => (time, Some(cycle)),
        });
        let line =
            end.map(|(time, cycle)| Line { time, cycle, port: None, value: None, end: true });
        let written = line.map_or(Ok(()), |line| state.write(&line));
        state.file = None;
        written
    }
}

impl State {
    fn write(&mut self, line: &Line<'_>) -> Result<()> {
        let Some(file) = &mut self.file else { return Ok(()) };
        let text = serde_json::to_string(line).map_err(io::Error::from);
        text.and_then(|text| file.write_all((text + "\n").as_bytes()))
            .map_err(|error| unwritable(&self.name, &error))
    }
}

fn unwritable(name: &str, error: &io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("the inputs cannot be recorded in `{name}`: {error}"))
}
