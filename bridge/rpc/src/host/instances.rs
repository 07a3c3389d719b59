//! The table of one session's instances, and the operations that change it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use sambridge_core::network::Member;
use sambridge_core::{
    CoupledAdapter, Error, ErrorKind, Model, Params, Report, Result, Simulator, Text,
};
use sambridge_proto as pb;

use super::Shared;
use crate::wire::ahead::ProgressWriter;
use crate::wire::{convert, network};

pub(super) struct Instance {
    pub simulator: Simulator,
    /// Whether the caller holds the last early output.
    pub holds_early: bool,
    /// Whether it was made by `couple`.
    pub coupled: bool,
    /// Whether it was made to keep a trace.
    pub traced: bool,
    /// There is none until it has run ahead.
    pub progress: Option<Box<ProgressWriter>>,
    /// What it counts towards the host's limit.
    weight: usize,
}

pub(super) struct Instances {
    shared: Arc<Shared>,
    /// Instance `n` is at position `n - 1`.
    table: Vec<Option<Instance>>,
    vacant: Vec<usize>,
}

impl Instances {
    pub fn new(shared: Arc<Shared>) -> Self {
        Self { shared, table: Vec::new(), vacant: Vec::new() }
    }

    #[inline]
    pub fn get(&mut self, instance: u64) -> Result<&mut Instance> {
        let slot = self.table.get_mut(instance.wrapping_sub(1) as usize).and_then(Option::as_mut);
        slot.ok_or_else(|| Error::invalid(format!("there is no instance {instance}")))
    }

    pub fn create(&mut self, type_name: &str, params: Params) -> Result<pb::Created> {
        let mut simulator = Simulator::new(self.shared.catalogue.create(type_name, params)?)?;
        let description = convert::interface_to(simulator.interface(), type_name);
        let description = Some(convert::with_promise(description, simulator.model().promise()));
        Ok(pb::Created { instance: self.insert(simulator, 1)?, description })
    }

    pub fn couple(&mut self, request: &pb::CoupleRequest) -> Result<pb::Created> {
        let (mut network, settings) = network::network_from::<Box<dyn Model>>(request)?;
        let mut weight = 0;
        for member @ pb::Member { instance, path, .. } in &request.members {
            let time_scale = network::time_scale_from(member)?;
            let Instance { simulator, coupled, .. } = self.get(*instance)?;
            // Coupling the coupled again would let a caller nest without limit.
            if !simulator.is_fresh() || *coupled {
                let message = format!("instance {instance} is already running or coupled");
                return Err(Error::new(ErrorKind::Order, message));
            }
            let interface = simulator.shared_interface();
            let model = self.take(*instance)?.simulator.into_model();
            network.members.push(Member {
                path: path.as_str().into(),
                interface,
                model,
                time_scale,
            });
            weight += 1;
        }
        network.validate()?;
        let adapter = CoupledAdapter::share(network, settings);
        let simulator = Simulator::new(Box::new(adapter))?;
        let instance = self.insert(simulator, weight.max(1))?;
        let Instance { coupled, traced, .. } = self.get(instance)?;
        (*coupled, *traced) = (true, request.trace);
        Ok(pb::Created { instance, description: None })
    }

    pub fn report(&mut self, request: &pb::ReportRequest) -> Result<pb::Findings> {
        let simulator = &mut self.get(request.instance)?.simulator;
        // A coupled model that has failed as stuck still knows who was in the loop.
        if !request.restless {
            simulator.check_running("report")?;
        }
        let (mut findings, mut report) = (pb::Findings::default(), Report::default());
        match simulator.model().as_composite() {
            None => {
                let result = simulator.result(request.time)?;
                findings.result = result.as_ref().map(convert::value_to).transpose()?;
                report.results.extend(result.map(|result| (Text::default(), result)));
                simulator.model().remark(&Text::default(), request.time, &mut report);
            }
            Some(composite) if request.restless => {
                let mut models = Vec::new();
                composite.restless(request.time, &mut models)?;
                findings.restless = models.iter().map(|(path, n)| (path.to_string(), *n)).collect();
            }
            Some(composite) => {
                report.remarks_only = request.draws_only;
                composite.report(request.time, &mut report)?;
                let results = report.results.iter().map(|(path, value)| (path.as_str(), value));
                let work = report.work.iter();
                findings.work =
                    work.map(|(path, t)| (path.to_string(), t.as_nanos() as u64)).collect();
                findings.results = convert::values_to(results)?;
                (findings.transitions, findings.messages) = (report.transitions, report.messages);
            }
        }
        convert::remarks_to(report.remarks, &mut findings);
        Ok(findings)
    }

    pub fn save(&mut self, request: &pb::SaveRequest) -> Result<pb::Saved> {
        let state = self.get(request.instance)?.simulator.save()?;
        Ok(pb::Saved { state: state.as_ref().map(convert::state_to).transpose()? })
    }

    pub fn restore(&mut self, request: &pb::RestoreRequest) -> Result<pb::Advance> {
        let state = request.state.as_ref().map(convert::value_from).transpose()?;
        let Instance { simulator, holds_early, .. } = self.get(request.instance)?;
        *holds_early = false;
        let time_advance = simulator.restore(&state.unwrap_or_default(), request.time)?;
        let model = simulator.model();
        Ok(pb::Advance { time_advance, next_time: model.next_time(), ends_run: model.ends_run() })
    }

    pub fn remove(&mut self, instance: u64) -> Result<()> {
        let instance = self.take(instance)?;
        if catch_unwind(AssertUnwindSafe(|| drop(instance))).is_err() {
            let error = Error::new(ErrorKind::Model, "a model has panicked as it was released");
            sambridge_core::release::fail(error);
        }
        Ok(())
    }

    fn insert(&mut self, simulator: Simulator, weight: usize) -> Result<u64> {
        self.shared.instances.claim(weight)?;
        let position = self.vacant.pop().unwrap_or_else(|| {
            self.table.push(None);
            self.table.len() - 1
        });
        self.table[position] = Some(Instance {
            simulator,
            holds_early: false,
            coupled: false,
            traced: false,
            progress: None,
            weight,
        });
        Ok(position as u64 + 1)
    }

    fn take(&mut self, instance: u64) -> Result<Instance> {
        let weight = self.get(instance)?.weight;
        self.shared.instances.give_back(weight);
        let position = instance as usize - 1;
        self.vacant.push(position);
        Ok(self.table[position].take().expect("it was there just now"))
    }
}

impl Drop for Instances {
    fn drop(&mut self) {
        for position in 0..self.table.len() {
            if self.table[position].is_some() {
                let _ = self.remove(position as u64 + 1);
            }
        }
    }
}
