//! A model with a clock of its own may be on a host, or stand for other models.

use super::Rescaled;
use crate::ahead::{Entry, Grant};
use crate::delegate::{Awaited, Composite, Line, Place, Progress, Remote};
use crate::model::outlook;
use crate::network::Network;
use crate::store::Vacant;
use crate::{Error, Event, Model, Report, Result, Settings, Text, Transition, Value};

fn remote(model: &mut dyn Model) -> &mut dyn Remote {
    model.as_remote().expect("the whole is remote only if its model is")
}

fn composite(model: &mut dyn Model) -> &mut dyn Composite {
    model.as_composite().expect("the whole is composite only if its model is")
}

impl Remote for Rescaled {
    fn configure(&mut self, settings: &Settings) {
        self.slack = settings.resolution.unwrap_or(0.0);
        remote(&mut *self.model).configure(settings);
    }

    fn holds_output(&mut self) -> bool {
        remote(&mut *self.model).holds_output()
    }

    fn request_output(&mut self, time: f64) {
        let own = self.at_event(time);
        remote(&mut *self.model).request_output(own);
    }

    fn request_transition(&mut self, transition: Transition<'_>) {
        let outer = match transition {
            Transition::Initialize => self.origin,
            Transition::Internal(time) => time,
            Transition::External(_, inputs) | Transition::Confluent(inputs) => inputs.time,
        };
        self.pass_on(transition, outer, |model, own, _, _| remote(model).request_transition(own));
    }

    fn flush(&mut self) -> Result<()> {
        remote(&mut *self.model).flush()
    }

    fn await_transition(&mut self) -> Result<()> {
        remote(&mut *self.model).await_transition().map_err(Error::without_time)?;
        let next = outlook(&*self.model, self.pending.0.own, self.own_slack(), &mut false)?;
        self.settle(next);
        Ok(())
    }

    fn save(&mut self) -> Result<Option<Value>> {
        remote(&mut *self.model).save()?.map(|state| self.with_clock(state)).transpose()
    }

    fn request_restore(&mut self, state: &Value, _: f64) -> Result<()> {
        let inner = self.take_clock(state)?;
        remote(&mut *self.model).request_restore(&inner, self.last.own)
    }

    fn await_restore(&mut self) -> Result<()> {
        remote(&mut *self.model).await_restore()
    }

    fn host(&mut self) -> &str {
        remote(&mut *self.model).host()
    }

    // The rest is for a host's share, which is made before any clock is put around a model.

    fn place(&self) -> Option<Place> {
        None
    }

    fn couple(&mut self, network: &Network<u64>, settings: &Settings) -> Result<Awaited> {
        remote(&mut *self.model).couple(network, settings)
    }

    fn line(&mut self) -> Box<dyn Line> {
        remote(&mut *self.model).line()
    }

    fn request_advance(&mut self, grant: &mut Grant) {
        remote(&mut *self.model).request_advance(grant);
    }

    fn take_progress(&mut self, journal: &mut Vec<Entry>, thorough: bool) -> Progress {
        remote(&mut *self.model).take_progress(journal, thorough)
    }
}

impl Composite for Rescaled {
    fn enclose(&mut self, path: &Text, settings: &Settings) {
        composite(&mut *self.model).enclose(path, settings);
    }

    fn is_nested(&self) -> bool {
        true
    }

    fn drain_events(&mut self, events: &mut Vec<Event>) {
        let first = events.len();
        composite(&mut *self.model).drain_events(events);
        events[first..].iter_mut().for_each(|event| event.time = self.last.outer);
    }

    fn report(&mut self, time: f64, report: &mut Report) -> Result<()> {
        let (own, mut model) =
            (self.at(time), std::mem::replace(&mut self.model, Box::new(Vacant)));
        let outcome = self.reporting(report, |report| composite(&mut *model).report(own, report));
        self.model = model;
        outcome.map_err(Error::without_time)
    }

    fn restless(&mut self, time: f64, models: &mut Vec<(Text, u64)>) -> Result<()> {
        let own = self.at(time);
        composite(&mut *self.model).restless(own, models)
    }
}
