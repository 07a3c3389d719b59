//! The second stage of a run: from what a scenario says to models that exist and are coupled.
//!
//! It has the third stage, `launch`, start the hosts on which they live.

mod assemble;
mod balance;
pub(crate) mod conversions;
mod create;
mod jobs;
mod params;
mod plan;
mod served;
#[cfg(feature = "cli")]
mod subjects;
mod workshop;

#[cfg(feature = "cli")]
pub(crate) use subjects::Subject;

pub(crate) use jobs::Placement;

use crate::{Launcher, Plan, Result, Scenario};

impl Launcher {
    /// Does everything short of initializing the models: starts the hosts that have any, creates
    /// the models, and checks every coupling.
    pub fn prepare(self, scenario: &Scenario) -> Result<Plan> {
        let plan = plan::build(&scenario.spec()?, &scenario.folder, &self);
        let mut plan = plan.map_err(|mistake| scenario.locate(mistake))?;
        plan.origin = Some((self, scenario.clone()));
        Ok(plan)
    }
}
