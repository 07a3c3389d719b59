//! What a change of structure costs among few and many models, and the memory of very many changes.

use std::path::Path;

use sambridge::{Catalogue, Launcher, Run, Scenario};

use crate::case::check;
use crate::fresh::Job;
use crate::models::{churn, gauge};
use crate::{Case, Context, Result, Sample};

pub(super) fn cases(context: &Context) -> Vec<Case> {
    let mut cases = Vec::new();
    for (place, is_hosted) in [("in-process", false), ("shm", true)] {
        for (side, workers) in [("few", context.size(1000, 2)), ("many", context.size(100_000, 20))]
        {
            let worker = context.worker.clone();
            cases.push(Case::new(format!("changes/{place}/{side}"), move || {
                let mut run = start(workers, is_hosted.then_some(&*worker))?;
                Ok(move |iterations| advance(&mut run, iterations))
            }));
        }
    }
    let (job, worker) = (Job::Turnover(context.size(1_000_000, 20)), context.worker.clone());
    let case = Case::repeating("turnover/million/in-process".into(), move || job.spawn(&worker));
    cases.push(Case { once: true, ..case });
    cases
}

fn start(workers: u64, host: Option<&Path>) -> Result<Run> {
    let text = r#"
        executive = "boss"
        outputs = ["out"]
        couplings = ["boss.jobs -> w[*].in", "w[*].out -> out"]
        models.boss.type = "Churn"
        models.w = { type = "Processor", params.time = 1, count = 1 }
    "#;
    let mut scenario = Scenario::parse(text, "changes.toml")?;
    scenario.set("models.w.count", workers as i64)?.set("boss.workers", workers as i64)?;
    if let Some(worker) = host {
        let command = sambridge::Value::list([&*worker.to_string_lossy(), "--serve"]);
        scenario.set("hosts.h.command", command)?;
        scenario.set("models.w.host", "h")?.set("models.boss.params.host", "h")?;
    }
    Launcher::new()
        .types(Catalogue::new().with(churn::model_type()))
        .prepare(&scenario)?
        .start()
        .map_err(Into::into)
}

/// A change that is not made fails the run.
fn advance(run: &mut Run, rounds: u64) -> Result<Sample> {
    let (before, until) = (run.simulation().cycles(), run.simulation().time() + rounds as f64);
    let sample = Sample::time(|| {
        while run.step_until(until)?.is_some() {}
        Ok(())
    })?;
    check("cycles", run.simulation().cycles() - before, rounds)?;
    Ok(Sample { seconds: sample.seconds / churn::CHANGES as f64, ..sample })
}

/// The memory after a tenth of so many replacements, and after all.
pub(crate) fn turnover(rounds: u64) -> Result<Sample> {
    let mut run = start(1000, None)?;
    advance(&mut run, rounds / 10)?;
    let early = gauge::resident()?;
    let late = advance(&mut run, rounds - rounds / 10)?;
    Ok(late.with("early_root_bytes", early).with("root_bytes", gauge::resident()?))
}
