//! The operation that lets a coupled instance run ahead.

use sambridge_core::ahead::{Entry, Grant, Standing};
use sambridge_core::{Message, Result};

use super::instances::Instances;
use super::session::{Haste, Send};
use crate::wire::{self, Budget, Frame, Reader, ahead, convert, outcome};

/// What a session keeps for it.
#[derive(Default)]
pub(super) struct Runner {
    grant: Grant,
    journal: Vec<Entry>,
    messages: Vec<Message>,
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
        send: Send<'_>,
    ) {
        let outcome = self.advance(instances, request, budget, reply, send);
        self.journal.clear();
        self.messages.clear();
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
        send: Send<'_>,
    ) -> Result<Standing> {
        let Self { grant, journal, messages, committed } = self;
        let number = ahead::grantee(request)?;
        let instance = instances.get(number)?;
        let interface = instance.simulator.shared_interface();
        ahead::read_grant(request, interface.inputs(), budget, messages, grant)?;
        instance.holds_early = false;
        let write = |reply: &mut Frame, journal: &mut _| {
            reply.nested(wire::ITEM, |reply| {
                reply.nested(outcome::PROGRESS, |reply| {
                    ahead::write_progress(reply, journal, interface.outputs());
                });
            });
        };
        let standing = instance.simulator.run_ahead(grant, journal, &mut |journal| {
            write(reply, journal);
            super::session::send_reply(reply, Haste::Soon, send)
        })?;
        if !journal.is_empty() {
            write(reply, journal);
        }
        committed.extend((standing.committed > 0.0).then_some(number));
        Ok(standing)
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
