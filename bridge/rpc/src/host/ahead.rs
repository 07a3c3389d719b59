//! The operation that lets a coupled instance run ahead.

use sambridge_core::Result;
use sambridge_core::ahead::{Entry, Grant, Standing};

use super::instances::{Instance, Instances};
use super::session::Outlet;
use crate::wire::{self, Budget, Frame, Reader, ahead, convert, outcome};

/// With no trace to keep whole, so many entries of a journal are posted together.
const ENTRIES: usize = 256;

/// What a session keeps for it.
#[derive(Default)]
pub(super) struct Runner {
    grant: Grant,
    journal: Vec<Entry>,
    /// The instances that have work to do once the reply has left.
    committed: Vec<u64>,
}

impl Runner {
    /// Posts what `reply` holds and then the progress, and leaves the outcome in `reply`.
    pub fn perform(
        &mut self,
        instances: &mut Instances,
        request: Reader<'_>,
        budget: &mut Budget,
        reply: &mut Frame,
        outlet: &mut dyn Outlet,
    ) {
        let outcome = self.advance(instances, request, budget, reply, outlet);
        reply.nested(wire::ITEM, |reply| match outcome {
            Ok(standing) => reply.generated(outcome::STANDING, &ahead::standing_to(&standing)),
            Err(error) => reply.generated(outcome::FAILURE, &convert::failure_to(&error)),
        });
    }

    fn advance(
        &mut self,
        instances: &mut Instances,
        request: Reader<'_>,
        budget: &mut Budget,
        reply: &mut Frame,
        outlet: &mut dyn Outlet,
    ) -> Result<Standing> {
        let (Self { grant, journal, committed }, number) = (self, ahead::grantee(request)?);
        let Instance { simulator, holds_early, progress, traced, .. } = instances.get(number)?;
        ahead::read_grant(request, simulator.interface().inputs(), budget, grant)?;
        let progress = progress.get_or_insert_default();
        progress.relay(&mut grant.relays, simulator.interface().outputs().len())?;
        *holds_early = false;
        let mut write = |reply: &mut Frame, journal: &mut _| {
            reply.nested(wire::ITEM, |reply| {
                reply.nested(outcome::PROGRESS, |reply| progress.write(reply, journal));
            });
        };
        let outcome = simulator.run_ahead(grant, journal, &mut |time, journal| {
            // An outcome that waits in the reply may be a failure.
            if outlet.begin(time) || *traced || journal.len() >= ENTRIES || reply.len() > 0 {
                write(reply, journal);
                reply.check_size().and_then(|()| outlet.post(reply))?;
                reply.clear();
            }
            Ok(())
        });
        write(reply, journal);
        committed.extend(outcome.as_ref().is_ok_and(|it| it.committed > 0.0).then_some(number));
        outcome
    }

    #[inline]
    pub fn work_ahead(&mut self, instances: &mut Instances) -> Result<()> {
        while let Some(number) = self.committed.pop() {
            let composite =
                instances.get(number).ok().and_then(|it| it.simulator.model().as_composite());
            composite.map_or(Ok(()), |composite| composite.work_ahead())?;
        }
        Ok(())
    }
}
