//! Timed inputs in a file of JSON Lines or CSV.

use std::io::BufRead;
use std::path::Path;

use super::line::{self, Timed};
use super::sheet::Sheet;
use super::{End, Input, InputCheck};
use crate::read::table::{self, Source};
use crate::{Error, Result};

type Lines = Box<dyn Iterator<Item = Result<Timed>> + Send + Sync>;

/// A file's inputs, all of which have been checked. They are read again as they are taken, since they
/// would need many times the file's room.
pub(crate) struct InputFile {
    lines: Lines,
    at_hand: std::vec::IntoIter<Input>,
    pub remaining: usize,
    /// Where the run stopped, if this is its recording.
    pub end: Option<End>,
    /// Whether each is for the first cycle at its time.
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub is_plain: bool,
}

impl InputFile {
    pub fn read(path: &Path, input_check: &InputCheck) -> Result<Self> {
        let source = Source::open(path, input_check.dialect.encoding, true)?;
        let ends_in = |ending| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        let first =
            source.text().lines().map_while(Result::ok).find(|line| !line.trim().is_empty());
        let is_json = first.is_none_or(|line| line.trim_start().starts_with('{'));
        let is_json = ends_in("jsonl") || (is_json && !ends_in("csv"));
        let sheet = (!is_json).then(|| Sheet::survey(source.clone(), input_check)).transpose()?;
        let open = || -> Lines {
            match &sheet {
                Some(sheet) => Box::new(sheet.clone().lines()),
                None => Box::new(lines(source.clone(), input_check.clone())),
            }
        };
        let (mut remaining, mut end, mut is_plain) = (0, None, true);
        for line in open() {
            match line? {
                Timed::End(found) => end = Some(found),
                Timed::Inputs(new) => {
                    remaining += new.len();
                    is_plain &= new.iter().all(|input| input.moment.cycle == 0);
                }
            }
        }
        Ok(Self { lines: open(), at_hand: Vec::new().into_iter(), remaining, end, is_plain })
    }

    /// The next input, if it is `wanted`.
    pub fn next_if(&mut self, wanted: impl FnOnce(&Input) -> bool) -> Result<Option<Input>> {
        while self.at_hand.len() == 0 && self.remaining > 0 {
            match self.lines.next().transpose()? {
                Some(Timed::Inputs(new)) => self.at_hand = new.into_iter(),
                _ => self.remaining = 0,
            }
        }
        let is_wanted = self.at_hand.as_slice().first().is_some_and(wanted);
        self.remaining -= usize::from(is_wanted);
        Ok(is_wanted.then(|| self.at_hand.next()).flatten())
    }
}

fn lines(source: Source, input_check: InputCheck) -> impl Iterator<Item = Result<Timed>> {
    let (mut last, mut has_ended) = (0.0, false);
    let mut read = move |text: &str| {
        if has_ended {
            let error = Error::invalid("a line follows the end of the recorded run");
            return Err(error.with_help("remove the line above it that has `\"end\"`"));
        }
        let timed = line::timed(text, &input_check)?;
        match &timed {
            Timed::End(_) => has_ended = true,
            Timed::Inputs(new) => {
                let time = new.first().map_or(last, |input| input.moment.time);
                table::check_order(std::mem::replace(&mut last, time), time)?;
            }
        }
        Ok(timed)
    };
    (1..).zip(source.text().lines()).filter_map(move |(number, text)| match text {
        Ok(text) if text.trim().is_empty() => None,
        Ok(text) => Some(read(text.trim()).map_err(|error| source.locate(number, error))),
        Err(error) => Some(Err(source.unreadable(&error))),
    })
}
