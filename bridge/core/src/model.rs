//! The one trait that models, proxies and adapters implement.

use crate::delegate::{Composite, Remote};
use crate::network::Inside;
use crate::store::Storable;
use crate::{Error, ErrorKind, Fault, Inputs, Interface, Outputs, Promise, Report, Result};
use crate::{Text, Value, promise};

/// A Parallel DEVS atomic model.
///
/// # The contract
///
/// A model is [initialized](Self::initialize) once, at time 0. After that and after every
/// transition it states its [time advance](Self::time_advance), and its next event is at
/// `last + time_advance`. Then one of three things happens:
///
/// | input arrives | calls |
/// | --- | --- |
/// | not by the next event | [`output`](Self::output), then [`internal_transition`](Self::internal_transition) |
/// | before it | [`external_transition`](Self::external_transition) |
/// | exactly at it | [`output`](Self::output), then [`confluent_transition`](Self::confluent_transition) |
///
/// `output` runs exactly once before each internal or confluent transition and at no other time,
/// unless the model declares it [pure](Interface::pure_output). A model with no event and no input
/// gets no call. An error or a panic ends the run, and no call is ever repeated. Models
/// are dropped in no particular order.
pub trait Model: Storable + Send + 'static {
    /// The ports. They may depend on how the model was built, but do not change afterwards.
    fn interface(&self) -> Interface;

    /// Enters the initial state.
    fn initialize(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// The time from the last transition to the next event: zero or more, and infinite for none.
    fn time_advance(&self) -> f64;

    /// Puts out the messages of the coming event.
    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault>;

    /// The time advance has passed, and no input has arrived.
    fn internal_transition(&mut self) -> Result<(), Fault>;

    /// Input arrives, `elapsed` after the last transition and before the next event.
    fn external_transition(&mut self, elapsed: f64, inputs: &Inputs<'_>) -> Result<(), Fault>;

    /// Input arrives exactly at the next event. By default: internal, then external.
    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.internal_transition()?;
        self.external_transition(0.0, inputs)
    }

    /// The absolute time of the next event, for a model that knows it better than the sum
    /// `last + time_advance` does. Where there is one, it is used instead of that sum.
    fn next_time(&self) -> Option<f64> {
        None
    }

    /// What the model has to show for a run that has reached `time`. It may be asked for between
    /// any two cycles.
    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let _ = time;
        Ok(None)
    }

    /// Whether the run is to end once the cycles at the current time are done. It is asked after
    /// every transition, and may be asked once before initialization, with no effect.
    ///
    /// No model runs ahead of one that implements this.
    fn ends_run(&self) -> bool {
        promise::note_default::<Self>();
        false
    }

    /// The whole state, for a checkpoint. A model that has none to give is brought back by playing
    /// its recorded inputs to a new instance.
    ///
    /// It is asked right after initialization, which settles whether the model saves, and later
    /// only while its next event lies ahead.
    fn save(&self) -> Result<Option<Value>, Fault> {
        Ok(None)
    }

    /// Takes on what [`save`](Self::save) has given. The model is a new instance with the same
    /// parameters, which has been initialized.
    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        let _ = state;
        Err(cannot_restore())
    }

    /// For a model that no scenario describes, its type and parameters as a record, or else a map
    /// of those alone, by which a resumed run can tell that it has changed. It is asked before initialization.
    #[doc(hidden)]
    fn recipe(&self) -> Option<Value> {
        None
    }

    /// Tells a model with labelled inputs, before it is initialized, their [`by`](crate::stage::Label::by).
    #[doc(hidden)]
    fn expect_inputs_by(&mut self, cycle: u32) {
        let _ = cycle;
    }

    /// What holds for this model throughout a run. It is known before initialization.
    #[doc(hidden)]
    fn promise(&self) -> Promise {
        Promise::of(self)
    }

    /// Between `output` and the transition of a model with fixed times: a time before which it will
    /// have no further event, whatever arrives.
    #[doc(hidden)]
    fn following_time(&self) -> f64 {
        0.0
    }

    /// The time up to and including which its inputs have to be known for
    /// [`work_ahead`](Self::work_ahead), if that has anything to do.
    #[doc(hidden)]
    fn inputs_needed(&self) -> Option<f64> {
        None
    }

    /// Does the work of the next event now. The run is certain to get there.
    #[doc(hidden)]
    fn work_ahead(&mut self) -> Result<(), Fault> {
        Ok(())
    }

    /// Makes a transition at `now`, and returns the time of the next event. Being compiled for
    /// each type of model, it is one dynamic call in place of four.
    #[doc(hidden)]
    fn transit(
        &mut self,
        transition: Transition<'_>,
        now: f64,
        slack: f64,
        ended: &mut bool,
    ) -> Result<f64, Fault> {
        match transition {
            Transition::Initialize => self.initialize(),
            Transition::Internal(_) => self.internal_transition(),
            Transition::External(elapsed, inputs) => self.external_transition(elapsed, inputs),
            Transition::Confluent(inputs) => self.confluent_transition(inputs),
        }?;
        outlook(self, now, slack, ended)
    }

    /// Adds what a user should know about the model at `path`. Its result has just been added.
    #[doc(hidden)]
    fn remark(&self, path: &Text, time: f64, report: &mut Report) {
        let _ = (path, time, report);
    }

    /// What a changing model, or a coupled child of one, starts with.
    #[doc(hidden)]
    fn inside(&self) -> Option<Inside<'_>> {
        None
    }

    /// This model as one whose operations run elsewhere, and can be asked for without waiting.
    #[doc(hidden)]
    fn as_remote(&mut self) -> Option<&mut dyn Remote> {
        None
    }

    /// This model as one that stands for other models, which appear in traces and results.
    #[doc(hidden)]
    fn as_composite(&mut self) -> Option<&mut dyn Composite> {
        None
    }
}

/// One change of state, with what the model is told about it.
#[derive(Clone, Copy)]
pub enum Transition<'a> {
    /// Into the initial state.
    Initialize,
    /// At this absolute time.
    Internal(f64),
    /// After this elapsed time.
    External(f64, &'a Inputs<'a>),
    /// At the inputs' time.
    Confluent(&'a Inputs<'a>),
}

impl Transition<'_> {
    /// The name of the operation.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Initialize => "initialize",
            Self::Internal(_) => "internal_transition",
            Self::External(..) => "external_transition",
            Self::Confluent(_) => "confluent_transition",
        }
    }
}

/// After a transition at `now`, the time of the next event. A stated time may lie up to `slack`
/// before `now`, where that has been rounded up from the model's own time. Sets `ended` if the
/// model ends the run.
#[inline(always)]
pub(crate) fn outlook<M: Model + ?Sized>(
    model: &M,
    now: f64,
    slack: f64,
    ended: &mut bool,
) -> Result<f64, Fault> {
    *ended |= model.ends_run();
    match model.next_time() {
        Some(next) if next >= now - slack => Ok(next.max(now)),
        Some(next) => Err(bad_advance(next - now)),
        None => checked_advance(model).map(|advance| now + advance),
    }
}

#[inline(always)]
pub(crate) fn checked_advance<M: Model + ?Sized>(model: &M) -> Result<f64, Fault> {
    let advance = model.time_advance();
    if advance >= 0.0 { Ok(advance) } else { Err(bad_advance(advance)) }
}

/// The failure of a model that is given a state, and has no `restore`.
pub fn cannot_restore() -> Fault {
    Error::new(ErrorKind::Model, "it has saved its state, and has no `restore`").into()
}

/// How the message about a negative or NaN time advance begins.
pub const BAD_ADVANCE: &str = "its time advance is";

#[cold]
fn bad_advance(advance: f64) -> Fault {
    Error::new(ErrorKind::Model, format!("{BAD_ADVANCE} {advance}"))
        .with_help("a time advance is zero or more; a model with no next event returns infinity")
        .into()
}
