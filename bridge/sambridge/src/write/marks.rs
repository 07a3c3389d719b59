//! How far a run's trace and table had got at a checkpoint, so that a resumed run can continue them.
//! The names of the fields are part of the format of a checkpoint.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::table::TableMark;
use super::trace::TraceMark;
use crate::{Checkpoint, Error, Result};

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Marks {
    /// The patterns that both files were limited to.
    pub watch: Vec<String>,
    /// Each with the absolute path of its file.
    pub trace: Option<(String, TraceMark)>,
    pub table: Option<(String, TableMark)>,
}

pub(super) fn absolute(path: &Path) -> String {
    std::path::absolute(path).unwrap_or(path.into()).display().to_string()
}

/// What a resumed run knows of the files of the run before it.
pub(super) struct Earlier {
    pub marks: Marks,
    time: f64,
    is_watched_alike: bool,
}

impl Earlier {
    pub fn new(resumed: Option<&Checkpoint>, watch: &[String]) -> Result<Self> {
        let marks = resumed.map(|it| it.content.outputs.decode::<Option<Marks>>()).transpose()?;
        let marks = marks.flatten().unwrap_or_default();
        let time = resumed.map_or(f64::NEG_INFINITY, Checkpoint::time);
        Ok(Self { is_watched_alike: marks.watch == watch, marks, time })
    }

    /// Has `find` look in the file for all that a mark stands for. A file that lacks it may be emptied,
    /// unless that would lose what the run is not going to write again.
    pub fn look<'a, Mark, Found>(
        &self,
        (what, path): (&str, &Path),
        mark: Option<&'a (String, Mark)>,
        find: impl FnOnce(&'a Mark) -> Option<Found>,
    ) -> Result<Option<Found>> {
        let (time, is_device) = (self.time, path.metadata().is_ok_and(|it| !it.is_file()));
        if is_device || time < 0.0 {
            return Ok(None);
        }
        let why = match mark.map(|(own, mark)| (*own == absolute(path), find(mark))) {
            Some((_, Some(found))) if self.is_watched_alike => return Ok(Some(found)),
            Some((_, Some(_))) => "it was limited by other `watch` patterns",
            Some((true, None)) => "it no longer holds what the saved run has written to it",
            _ if first_time(path).is_some_and(|first| first <= time) => {
                "it has been changed, or the saved run has not written it"
            }
            _ => return Ok(None),
        };
        Err(Error::invalid(format!("the {what} `{}` cannot be continued: {why}", path.display()))
            .with_help(format!("name another file, which then has the times after t = {time}")))
    }
}

/// The time in the first row of a trace or a table.
fn first_time(path: &Path) -> Option<f64> {
    let lines = BufReader::new(File::open(path).ok()?.take(64 << 20)).lines().map_while(Result::ok);
    lines
        .take(2)
        .find_map(|line| line.split(',').next()?.trim_start_matches("{\"time\":").parse().ok())
}
