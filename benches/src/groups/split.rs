//! Whole runs of a model in one process and over two hosts. An iteration is one run.

use sambridge::{Coupled, Report};

use crate::case::check;
use crate::hosts::{Hosts, Link, simulate};
use crate::{Case, Context, Result, Sample};

/// Where the models are.
#[derive(Clone, Copy)]
pub(super) enum Side {
    Baseline,
    Ahead(Link),
    Lockstep(Link),
}

impl Side {
    fn name(self) -> String {
        match self {
            Self::Baseline => "baseline".into(),
            Self::Ahead(link) => link.name().into(),
            Self::Lockstep(link) => format!("lockstep-{}", link.name()),
        }
    }
}

/// `build` is given the hosts, of which there may be none. Each run has to give the results and the
/// counts of one in a single process.
pub(super) fn case(
    context: &Context,
    subject: &str,
    side: Side,
    until: f64,
    build: impl Fn(&Hosts) -> Result<Coupled> + Clone + 'static,
) -> Case {
    let worker = context.worker.clone();
    Case::new(format!("{subject}/{}", side.name()), move || {
        let hosts = match side {
            Side::Baseline => Hosts::none(),
            Side::Ahead(link) | Side::Lockstep(link) => Hosts::start(&worker, 2, link)?,
        };
        let build = build.clone();
        let run = move |hosts: &Hosts| -> Result<(Sample, Report)> {
            let mut simulation = simulate(build(hosts)?, matches!(side, Side::Lockstep(_)))?;
            let sample = Sample::time(|| Ok(simulation.run_until(until).map(drop)?))?;
            Ok((sample, simulation.report()?))
        };
        let expected = run(&Hosts::none())?.1;
        Ok(move |runs| {
            Sample::repeat(runs, || {
                let (sample, report) = run(&hosts)?;
                check("it is as in one process", report == expected, true)?;
                Ok(sample.with("events", report.messages as f64))
            })
        })
    })
}
