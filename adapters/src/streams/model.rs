//! A model whose every call runs within its stream.

use std::sync::atomic::Ordering::Relaxed;

use sambridge_core::{Draw, Fault, Inputs, Interface, Model, Outputs, Report};
use sambridge_core::{Promise, Record, Result, Text, Transition, Value};

use super::{BUILT, Generators, Stream};

/// Builds a model, and runs that and all of its calls with streams that follow from `seed`.
pub fn isolate<G: Generators>(
    seed: Option<u64>,
    build: impl FnOnce() -> Result<Box<dyn Model>, Fault>,
) -> Result<Box<dyn Model>, Fault> {
    let mut stream = Stream::<G>::new(seed);
    let (origin, mut model) = stream.enter(|| Ok((G::fingerprints(), build()?)))?;
    // A proxy's code runs elsewhere. The bindings' coupled adapters are opaque, and no composites.
    if model.as_remote().is_some() {
        return Ok(model);
    }
    (stream.built, stream.origin) = (true, origin);
    BUILT.fetch_add(1, Relaxed);
    Ok(Box::new(Isolated { model: Some(model), stream }))
}

struct Isolated<G: Generators> {
    /// Absent only while it is dropped.
    model: Option<Box<dyn Model>>,
    stream: Stream<G>,
}

/// The name of a state that has those of generators beside the model's own.
const WITH_GENERATORS: &str = "$generators";

const PRESENT: &str = "the model is there until it is dropped";

impl<G: Generators> Isolated<G> {
    fn model(&self) -> &dyn Model {
        self.model.as_deref().expect(PRESENT)
    }

    fn change<T>(
        &mut self,
        call: impl FnOnce(&mut dyn Model) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.stream.enter(|| call(self.model.as_deref_mut().expect(PRESENT)))
    }
}

impl<G: Generators> Drop for Isolated<G> {
    fn drop(&mut self) {
        let _ = self.stream.enter(|| {
            self.model = None;
            Ok(())
        });
        BUILT.fetch_sub(1, Relaxed);
    }
}

// The bindings ask for a time advance within each transition, so here it runs no model's code.
impl<G: Generators> Model for Isolated<G> {
    fn interface(&self) -> Interface {
        self.model().interface()
    }

    fn expect_inputs_by(&mut self, cycle: u32) {
        self.model.iter_mut().for_each(|model| model.expect_inputs_by(cycle));
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        self.change(|model| model.initialize())
    }

    fn time_advance(&self) -> f64 {
        self.model().time_advance()
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.stream.enter(|| self.model().output(outputs))
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.change(|model| model.internal_transition())
    }

    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.change(|model| model.external_transition(elapsed, inputs))
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.change(|model| model.confluent_transition(inputs))
    }

    fn next_time(&self) -> Option<f64> {
        self.model().next_time()
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        self.stream.enter(|| self.model().result(time))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.stream.enter(|| {
            let Some(state) = self.model().save()? else { return Ok(None) };
            let generators = self.stream.save()?;
            if generators.iter().all(|state| *state == Value::Null) {
                return Ok(Some(state));
            }
            let both = Record::new(WITH_GENERATORS).with("model", state);
            Ok(Some(both.with("generators", Value::list(generators)).into()))
        })
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let Self { model, stream } = self;
        let model = model.as_deref_mut().expect(PRESENT);
        stream.enter(|| match state {
            Value::Record(both) if both.name() == WITH_GENERATORS => {
                let field = |name| both.get(name).unwrap_or_default();
                model.restore(&field("model"))?;
                Ok(stream.restore(&field("generators").decode::<Vec<_>>()?)?)
            }
            _ => model.restore(state),
        })
    }

    fn recipe(&self) -> Option<Value> {
        self.model().recipe()
    }

    fn ends_run(&self) -> bool {
        self.model().ends_run()
    }

    fn promise(&self) -> Promise {
        self.model().promise()
    }

    fn following_time(&self) -> f64 {
        self.model().following_time()
    }

    fn inputs_needed(&self) -> Option<f64> {
        self.model().inputs_needed()
    }

    fn work_ahead(&mut self) -> Result<(), Fault> {
        self.change(|model| model.work_ahead())
    }

    fn transit(
        &mut self,
        transition: Transition<'_>,
        now: f64,
        slack: f64,
        ended: &mut bool,
    ) -> Result<f64, Fault> {
        self.change(|model| model.transit(transition, now, slack, ended))
    }

    fn remark(&self, path: &Text, time: f64, report: &mut Report) {
        self.model().remark(path, time, report);
        for (&name, _) in G::NAMES.iter().zip(self.stream.used.get()).filter(|(_, used)| *used) {
            let draw = Draw { model: path.clone(), host: Text::default(), generator: name.into() };
            report.remarks.draws.push(draw);
        }
    }
}
