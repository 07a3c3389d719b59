//! The paper's suite of ef-p models, placed as in its Figure 7.

use std::path::Path;

use sambridge::{Coupled, Params, Report, Simulation};
use serde::{Deserialize, Serialize};

use crate::case::check;
use crate::hosts::{Hosts, Link, simulate};
use crate::{Result, Sample};

const PERIOD: f64 = 5.0;
/// The processor's time, and so one round: two jobs arrive, of which one is solved.
pub(crate) const ROUND: f64 = 2.0 * PERIOD;
/// Every first job leaves before this time. A power of two, so that all times are exact.
pub(crate) const SPREAD: f64 = 4.0;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Placement {
    /// Everything in the root's process.
    Baseline,
    /// Each of two hosts has half of the ef-p models, whole.
    InProc(Link),
    /// Each of two hosts has half of the frames, and the processors of the other half.
    BetweenProc(Link),
}

impl Placement {
    pub fn name(self) -> String {
        match self {
            Self::Baseline => "baseline".into(),
            Self::InProc(link) => format!("inproc-{}", link.name()),
            Self::BetweenProc(link) => format!("between-{}", link.name()),
        }
    }

    /// The hosts of the frame and of the processor of one ef-p model.
    fn hosts(self, index: usize) -> [Option<usize>; 2] {
        match self {
            Self::Baseline => [None; 2],
            Self::InProc(_) => [Some(index % 2); 2],
            Self::BetweenProc(_) => [Some(index % 2), Some(1 - index % 2)],
        }
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Suite {
    /// The number of ef-p models, each of three atomic ones.
    pub n: usize,
    pub flops: u32,
    /// Whether no two ef-p models have an event together. Otherwise all do.
    pub staggered: bool,
    pub placement: Placement,
    pub lockstep: bool,
}

impl Suite {
    /// Builds the suite and runs it past every model's first job.
    pub fn start(self, worker: &Path) -> Result<Running> {
        let (top, hosts) = self.build(worker, "")?;
        let mut simulation = simulate(top, self.lockstep)?;
        simulation.run_until(SPREAD)?;
        Ok(Running { suite: self, simulation, hosts, rounds: 0 })
    }

    /// `prefix` goes before the name of each type.
    pub fn build(self, worker: &Path, prefix: &str) -> Result<(Coupled, Hosts)> {
        let hosts = match self.placement {
            Placement::Baseline => Hosts::none(),
            Placement::InProc(link) | Placement::BetweenProc(link) => {
                Hosts::start(worker, 2, link)?
            }
        };
        let mut top = Coupled::new();
        for index in 0..self.n {
            top.add(&format!("efp{index}"), self.efp(&hosts, prefix, index)?)?;
        }
        for host in 0..hosts.count() {
            top.add(&format!("gauge{host}"), hosts.create(Some(host), "Gauge", Params::new())?)?;
        }
        Ok((top, hosts))
    }

    fn efp(&self, hosts: &Hosts, prefix: &str, index: usize) -> Result<Coupled> {
        let create = |host, name, params| hosts.create(host, &format!("{prefix}{name}"), params);
        let [frame_host, processor_host] = self.placement.hosts(index);
        let gap = if self.staggered { SPREAD / self.n.next_power_of_two() as f64 } else { 0.0 };
        let jobs = Params::new().with("period", PERIOD).with("start", gap * index as f64);
        let mut frame = Coupled::new();
        frame.add_input("in")?.add_output("out")?;
        frame.add("generator", create(frame_host, "Generator", jobs)?)?;
        frame.add("transducer", create(frame_host, "Transducer", Params::new())?)?;
        frame.couple("generator.out", "out")?.couple("generator.out", "transducer.arrived")?;
        frame.couple("in", "transducer.solved")?;

        let work = Params::new().with("time", ROUND).with("flops", f64::from(self.flops));
        let mut efp = Coupled::new();
        efp.add("ef", frame)?.add("proc", create(processor_host, "Processor", work)?)?;
        efp.couple("ef.out", "proc.in")?.couple("proc.out", "ef.in")?;
        Ok(efp)
    }
}

pub(crate) struct Running {
    suite: Suite,
    simulation: Simulation,
    hosts: Hosts,
    rounds: u64,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Statistics {
    arrived: u64,
    solved: u64,
    mean_turnaround: f64,
}

impl Running {
    /// One round that is not timed. The last check has emptied the caches and let the hosts sleep.
    pub fn warm_up(&mut self) -> Result<()> {
        self.rounds += 1;
        Ok(self.simulation.run_until(self.rounds as f64 * ROUND + SPREAD).map(drop)?)
    }

    /// Times so many more rounds, and checks the run so far.
    pub fn advance(&mut self, rounds: u64) -> Result<Sample> {
        self.rounds += rounds;
        let (until, trips) = (self.rounds as f64 * ROUND + SPREAD, self.hosts.round_trips());
        let sample = Sample::time(|| Ok(self.simulation.run_until(until).map(drop)?))?;
        let trips = (self.hosts.round_trips() - trips) as f64 / rounds as f64;
        let report = self.simulation.report()?;
        self.suite.check(&report, self.rounds, self.simulation.cycles())?;
        let mut sample =
            sample.with("events", 6.0 * self.suite.n as f64).with("round_trips", trips);
        for host in 0..self.hosts.count() {
            let bytes = report.results[format!("gauge{host}").as_str()].decode()?;
            sample = sample.with(&format!("host{host}_bytes"), bytes);
        }
        Ok(sample)
    }
}

impl Suite {
    pub fn check(&self, report: &Report, rounds: u64, cycles: u64) -> Result<()> {
        let (n, jobs) = (self.n as u64, 2 * rounds + 1);
        let expected = Statistics { arrived: jobs, solved: rounds, mean_turnaround: ROUND };
        for index in 0..n {
            let path = format!("efp{index}.ef.transducer");
            check(&path, &report.results[path.as_str()].decode()?, &expected)?;
        }
        check("transitions", report.transitions, 3 * n * jobs)?;
        check("cycles", cycles, if self.staggered { n * jobs } else { jobs })
    }
}
