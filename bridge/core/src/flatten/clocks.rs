//! The units of time within one hierarchy.

use foldhash::HashMap;

use crate::network::Path;
use crate::units::TimeUnit;
use crate::{Error, Result, Text, TimeScale};

pub(super) struct Clocks {
    /// The unit of the whole. Unless the top model states it, it is that of the model named here.
    unit: Option<(TimeUnit, Option<Text>)>,
    known: HashMap<Text, TimeScale>,
    failure: Option<Error>,
}

impl Clocks {
    pub fn new(top: Option<&str>) -> Result<Self> {
        let unit = top.map(str::parse).transpose()?.map(|unit| (unit, None));
        Ok(Self { unit, known: HashMap::default(), failure: None })
    }

    /// The unit that the model at `path` states, in that of the whole.
    pub fn scale(&mut self, unit: &Text, path: &Path) -> TimeScale {
        if let Some(&known) = self.known.get(unit) {
            return known;
        }
        let scale = self.work_out(unit, path).unwrap_or_else(|error| {
            self.failure.get_or_insert(error);
            TimeScale::ONE
        });
        *self.known.entry(unit.clone()).or_insert(scale)
    }

    fn work_out(&mut self, unit: &Text, path: &Text) -> Result<TimeScale> {
        let is_stated = matches!(self.unit, Some((_, None)));
        let own = match unit.parse::<TimeUnit>() {
            Ok(own) => own,
            Err(error) if is_stated => {
                return Err(error.in_model(path).with_subject(path.as_str()));
            }
            // Where nothing is converted, any word serves.
            Err(_) => return Ok(TimeScale::ONE),
        };
        let (whole, first) = self.unit.get_or_insert_with(|| (own.clone(), Some(path.clone())));
        match (own.scale_to(whole), first) {
            (scale, Some(first)) if scale != TimeScale::ONE => Err(Error::invalid(format!(
                "`{first}` counts its time in `{whole}`, and `{path}` in `{own}`"
            ))
            .with_help("give the top model a `time_unit`, and each sees its own")
            .with_subject(path.as_str())),
            (scale, _) => Ok(scale),
        }
    }

    /// The unit of the whole.
    pub fn finish(self) -> Result<Option<Text>> {
        self.failure.map_or(Ok(self.unit.map(|(unit, _)| unit.to_string().into())), Err)
    }
}
