//! A coupled model and its coordinator as one atomic model: the paper's Listing 3.

use std::cell::RefCell;
use std::sync::Arc;

use crate::ahead::{Entry, Grant, Post, Standing};
use crate::coordinator::{Coordinator, Part};
use crate::delegate::{Composite, EarlyOutput};
use crate::executive::Executive;
use crate::network::{Inside, Network};
use crate::saved::SavedNetwork;
use crate::{Coupled, Error, ErrorKind, Event, Fault, Inputs, Interface, Message, Model, Outputs};
use crate::{Promise, Remarks, Report, Result, Settings, Text, Timing, Value};

/// Runs a [`Coupled`] model behind the six operations of an atomic one.
///
/// Wrapping changes no result: the models inside keep their paths, their place in the trace and
/// their exact event times.
pub struct CoupledAdapter {
    interface: Arc<Interface>,
    /// The network, until it is initialized.
    plan: Option<Network<Box<dyn Model>>>,
    settings: Settings,
    opaque: bool,
    role: Role,
    description: Option<(Value, Compare)>,
    // In a cell because the inner output phase changes the coordinator, though no model's state.
    running: RefCell<Option<Running>>,
    /// What came with the last result.
    remarks: RefCell<Remarks>,
    part: Part,
    next: f64,
    last: f64,
}

enum Role {
    /// It is a model in its own right.
    Whole,
    /// Its models belong to its parent's network, which saves each of them as its own.
    Share,
    /// It is a changing model or a coupled child of one. Its models' paths begin with its own, which
    /// is this. The executive is here until it is initialized.
    Nested(Text, Option<Box<Executive>>),
}

/// Refuses a saved description that differs from the present one.
type Compare = fn(&Value, &Value) -> Result<()>;

struct Running {
    coordinator: Coordinator,
    output_done: bool,
}

impl CoupledAdapter {
    /// Wraps a coupled model. It takes its settings from the simulation that it becomes part of.
    pub fn new(coupled: Coupled) -> Result<Self> {
        Ok(Self::from_network(coupled.flatten()?, Settings::default()))
    }

    #[doc(hidden)]
    pub fn from_network(network: Network<Box<dyn Model>>, settings: Settings) -> Self {
        Self {
            interface: network.interface.clone(),
            plan: Some(network),
            settings,
            opaque: false,
            role: Role::Whole,
            description: None,
            running: RefCell::new(None),
            remarks: RefCell::default(),
            part: Part::default(),
            next: f64::INFINITY,
            last: 0.0,
        }
    }

    #[doc(hidden)]
    pub fn share(network: Network<Box<dyn Model>>, settings: Settings) -> Self {
        Self { role: Role::Share, ..Self::from_network(network, settings) }
    }

    pub(crate) fn nested(
        network: Network<Box<dyn Model>>,
        path: &Text,
        executive: Option<Executive>,
    ) -> Self {
        let role = Role::Nested(path.clone(), executive.map(Box::new));
        Self { role, ..Self::from_network(network, Settings::default()) }
    }

    /// Has its saved state say what it is made of, since a parent may know only the name of its type.
    #[doc(hidden)]
    pub fn described(self, description: Value, compare: Compare) -> Self {
        Self { description: Some((description, compare)), ..self }
    }

    /// Hides the models inside. A trace then shows what leaves the adapter's own ports, and its
    /// result is a map of theirs.
    pub fn opaque(mut self) -> Self {
        (self.opaque, self.settings.trace, self.settings.profile) = (true, false, false);
        self
    }

    #[inline]
    fn check_level(&self) -> Result<()> {
        let refusal = || Error::new(ErrorKind::Order, "the coupled model is still running ahead");
        self.part.is_level().then_some(()).ok_or_else(refusal)
    }

    /// The paper's `DeltFunc`: one inner cycle at `time`.
    fn cycle(&mut self, time: f64, inputs: Option<&Inputs<'_>>) -> Result<(), Fault> {
        self.check_level()?;
        let Running { coordinator, output_done } = started(self.running.get_mut())?;
        for (port, value) in inputs.iter().flat_map(|inputs| inputs.interleaved()) {
            coordinator.receive(time, port, value.clone())?;
        }
        // Where an early output has stood in for `output`, the inner output phase is still to come.
        if !std::mem::take(output_done) && time == self.next {
            coordinator.compute_output(true)?;
        }
        coordinator.transition(time)?;
        (self.last, self.next) = (time, coordinator.next_time());
        Ok(())
    }
}

fn started(running: &mut Option<Running>) -> Result<&mut Running> {
    let refusal = || Error::new(ErrorKind::Order, "the coupled model has not been initialized");
    running.as_mut().ok_or_else(refusal)
}

impl Model for CoupledAdapter {
    fn interface(&self) -> Interface {
        Interface::clone(&self.interface)
    }

    fn initialize(&mut self) -> Result<(), Fault> {
        let network = self.plan.take().ok_or("the coupled model has already been initialized")?;
        let settings = self.settings.clone();
        let changing = match &mut self.role {
            Role::Nested(path, executive) => executive.take().map(|it| (path.clone(), *it)),
            _ => None,
        };
        let coordinator = match changing {
            Some((path, it)) => Coordinator::start_changing(network, path, it, settings),
            None => Coordinator::start(network, settings),
        }?;
        self.next = coordinator.next_time();
        self.running.replace(Some(Running { coordinator, output_done: false }));
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        crate::advance_between(self.last, self.next)
    }

    // Absolute, because tL + (tN - tL) need not equal tN.
    fn next_time(&self) -> Option<f64> {
        Some(self.next)
    }

    fn output(&self, outputs: &mut Outputs<'_>) -> Result<(), Fault> {
        self.check_level()?;
        let mut running = self.running.borrow_mut();
        let Running { coordinator, output_done } = started(&mut running)?;
        coordinator.compute_output(false)?;
        *output_done = true;
        Ok(coordinator.outputs().try_for_each(|m| outputs.send_value(m.port, m.value))?)
    }

    fn internal_transition(&mut self) -> Result<(), Fault> {
        self.cycle(self.next, None)
    }

    fn external_transition(&mut self, _: f64, inputs: &Inputs<'_>) -> Result<(), Fault> {
        // A parent with a resolution of its own sees our times rounded, and may be a little off.
        self.cycle(inputs.time().min(self.next.next_down()).max(self.last), Some(inputs))
    }

    fn confluent_transition(&mut self, inputs: &Inputs<'_>) -> Result<(), Fault> {
        self.cycle(self.next, Some(inputs))
    }

    fn result(&self, time: f64) -> Result<Option<Value>, Fault> {
        let mut report = Report::default();
        started(&mut self.running.borrow_mut())?.coordinator.report(time, &mut report)?;
        self.remarks.replace(report.remarks);
        Ok((!report.results.is_empty()).then(|| Value::map(report.results)))
    }

    fn save(&self) -> Result<Option<Value>, Fault> {
        self.check_level()?;
        let mut saved = started(&mut self.running.borrow_mut())?.coordinator.save()?;
        self.description.iter().for_each(|own| saved.description = own.0.clone());
        // A changing model may yet get one that cannot save.
        let is_whole = || saved.nested.is_empty() && saved.replayed().next().is_none();
        Ok((!matches!(self.role, Role::Whole) || is_whole())
            .then(|| saved.to_value())
            .transpose()?)
    }

    fn restore(&mut self, state: &Value) -> Result<(), Fault> {
        self.check_level()?;
        let Running { coordinator, output_done } = started(self.running.get_mut())?;
        if *output_done {
            return Err(Error::new(ErrorKind::Order, "the coupled model is within a cycle").into());
        }
        let saved = SavedNetwork::from_value(state)?;
        let own = self.description.as_ref().filter(|_| saved.description != Value::Null);
        own.map_or(Ok(()), |(own, compare)| compare(&saved.description, own))?;
        // The parent knows the time of the checkpoint.
        coordinator.restore(saved, 0.0).map_err(Error::without_time)?;
        (self.last, self.next) = (coordinator.last_time(), coordinator.next_time());
        Ok(())
    }

    fn recipe(&self) -> Option<Value> {
        self.plan.as_ref().map(Network::recipe)
    }

    fn remark(&self, path: &Text, _: f64, report: &mut Report) {
        report.remarks.absorb(self.remarks.take(), path, "");
    }

    fn ends_run(&self) -> bool {
        self.running.borrow().as_ref().is_some_and(|running| running.coordinator.has_ended())
    }

    fn promise(&self) -> Promise {
        let may_end_run = match &self.role {
            Role::Nested(_, Some(executive)) => executive.may_end_run,
            _ => self.plan.as_ref().is_none_or(|network| {
                network.members.iter().any(|member| member.model.promise().may_end_run)
            }),
        };
        Promise { may_end_run, ..Promise::with_timing(Timing::Reactive) }
    }

    fn inside(&self) -> Option<Inside<'_>> {
        let Role::Nested(_, executive) = &self.role else { return None };
        let executive = executive.as_ref().map(|executive| &executive.name);
        Some(Inside { network: self.plan.as_ref()?, executive })
    }

    fn as_composite(&mut self) -> Option<&mut dyn Composite> {
        if self.opaque { None } else { Some(self) }
    }
}

impl Composite for CoupledAdapter {
    fn enclose(&mut self, path: &Text, settings: &Settings) {
        self.settings = settings.clone();
        self.settings.records &= !matches!(self.role, Role::Whole);
        let mut above = path.clone();
        if let Role::Nested(own, _) = &mut self.role {
            above = path.strip_suffix(own.as_str()).unwrap_or(path).trim_end_matches('.').into();
            *own = path.clone();
        }
        self.plan.iter_mut().for_each(|network| network.move_below(&above));
    }

    fn is_nested(&self) -> bool {
        matches!(self.role, Role::Nested(..))
    }

    fn drain_events(&mut self, events: &mut Vec<Event>) {
        if let Some(running) = self.running.get_mut() {
            events.append(running.coordinator.events());
        }
    }

    fn report(&mut self, time: f64, report: &mut Report) -> Result<()> {
        started(self.running.get_mut())?.coordinator.report(time, report)
    }

    fn restless(&mut self, time: f64, models: &mut Vec<(Text, u64)>) -> Result<()> {
        started(self.running.get_mut())?.coordinator.restless(time, models)
    }

    fn try_early_output(&mut self, messages: &mut Vec<Message>) -> EarlyOutput {
        let running = self.running.get_mut().as_mut();
        running.map_or(EarlyOutput::Unavailable, |running| {
            running.coordinator.try_early_output(messages)
        })
    }

    fn advance(
        &mut self,
        grant: &mut Grant,
        journal: &mut Vec<Entry>,
        post: Post<'_>,
    ) -> Result<Standing> {
        let coordinator = &mut started(self.running.get_mut())?.coordinator;
        let standing = self.part.advance(coordinator, grant, journal, post)?;
        (self.last, self.next) = (coordinator.last_time(), coordinator.next_time());
        Ok(standing)
    }

    fn work_ahead(&mut self) -> Result<()> {
        self.part.work_ahead(&mut started(self.running.get_mut())?.coordinator)
    }
}
