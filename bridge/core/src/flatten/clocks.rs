//! The units of time within one hierarchy.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;

use crate::network::Path;
use crate::units::TimeUnit;
use crate::{Error, Interface, Result, Text, TimeScale};

/// Clones share what has been found, since a changing model goes on asking as it runs.
#[derive(Clone)]
pub(crate) struct Clocks(Arc<Mutex<Units>>);

struct Units {
    /// The unit of the whole. Unless the top model states it, it is that of the model named here.
    unit: Option<(TimeUnit, Option<Text>)>,
    known: HashMap<Text, TimeScale>,
    failure: Option<Error>,
}

impl Clocks {
    pub fn new(top: Option<&str>) -> Result<Self> {
        let unit = top.map(str::parse).transpose()?.map(|unit| (unit, None));
        Ok(Self(Arc::new(Units { unit, known: HashMap::default(), failure: None }.into())))
    }

    fn units(&self) -> MutexGuard<'_, Units> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The unit of the model at `path` in that of the whole, which is its `parent`'s unless it states one.
    #[inline]
    pub fn scale(&self, model: &Interface, path: &Path, parent: TimeScale) -> TimeScale {
        model.time_unit.as_ref().map_or(parent, |unit| self.units().scale(unit, path))
    }

    /// The unit of the whole, unless one has been refused.
    pub fn check(&self) -> Result<Option<Text>> {
        let Units { unit, failure, .. } = &*self.units();
        failure.clone().map_or(Ok(unit.as_ref().map(|(unit, _)| unit.to_string().into())), Err)
    }
}

impl Units {
    fn scale(&mut self, unit: &Text, path: &Path) -> TimeScale {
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
}
