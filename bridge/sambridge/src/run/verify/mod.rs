//! Looks for ways in which a model breaks the contract that a run would not notice.
//!
//! Each trial takes a fresh instance through a random script, and compares its answers with those
//! of a second instance under conditions that must make no difference. A script that shows a fault
//! is cut down until no step can be spared.

mod driver;
mod script;

use std::fmt::Write;

use driver::{Driver, End, Transcript};
use fastrand::Rng;
use sambridge_rpc::Probe;
pub(crate) use script::Samples;
use script::Step;

use crate::build::Subject;
use crate::{Connection, Launcher, Result};

pub(crate) struct Effort {
    pub seed: u64,
    pub sequences: u32,
    pub steps: u32,
    pub samples: Samples,
}

pub(crate) enum Verdict {
    /// With remarks on what could not be tried.
    Sound(Vec<String>),
    /// The fault, and the calls that show it.
    Faulty(String),
    /// Every sequence ended with this error.
    Untried(String),
}

#[derive(Clone, Copy, PartialEq)]
enum Trial {
    Alone,
    /// Against a second instance, made after the first is gone.
    Repeated,
    /// Against an instance whose steps alternate with another's.
    Interleaved,
    /// Against an instance whose output is also computed early.
    Early,
    /// Against one that is saved after each step, and goes on as a new instance.
    Restored,
}

struct Bench<'a> {
    subject: &'a Subject,
    host: &'a Connection,
    launcher: &'a Launcher,
}

/// How many shorter scripts are tried at most.
const SHRINKING: usize = 300;

pub(crate) fn verify(
    subject: &Subject,
    host: &Connection,
    launcher: &Launcher,
    effort: &Effort,
) -> Result<Verdict> {
    let bench = Bench { subject, host, launcher };
    let interface = bench.instance(host)?.interface().clone();
    let unknown = effort.samples.keys().filter(|port| interface.inputs().position(port).is_none());
    let mut remarks: Vec<_> = unknown.map(|port| format!("it has no input `{port}`")).collect();
    let mut trials = vec![Trial::Alone, Trial::Repeated];
    match host.types() {
        Some(_) => trials.push(Trial::Interleaved),
        None => remarks.push("the server has one instance, so none could share its state".into()),
    }
    trials.extend(interface.has_pure_output().then_some(Trial::Early));

    if Driver::start(bench.instance(host)?, false)?.saves()? {
        trials.push(Trial::Restored);
    }

    let (mut rng, mut failures) = (Rng::with_seed(effort.seed), Vec::new());
    for _ in 0..effort.sequences {
        let script = script::script(&mut rng, &interface, &effort.samples, effort.steps);
        let first = bench.play(host, &script, false)?;
        if let Some(End::Failure(message)) = &first.end {
            failures.push(message.clone());
        }
        for &trial in &trials {
            if let Some(fault) = bench.judge(trial, &script, &first)? {
                return bench.shrink(trial, script, fault).map(Verdict::Faulty);
            }
        }
    }
    let (count, all) = (failures.len(), effort.sequences as usize);
    match failures.pop() {
        Some(message) if count == all => return Ok(Verdict::Untried(message)),
        Some(message) => remarks.push(format!("{count} of {all} sequences ended early: {message}")),
        None => {}
    }
    Ok(Verdict::Sound(remarks))
}

/// What is wrong, and the calls that show it.
type Fault = (String, String);

impl Bench<'_> {
    fn instance(&self, host: &Connection) -> Result<Probe> {
        let Subject { name, type_name, params, .. } = self.subject;
        host.create(type_name, params.clone()).map(Probe).map_err(|error| error.in_model(name))
    }

    fn play(&self, host: &Connection, script: &[Step], early: bool) -> Result<Transcript> {
        let mut driver = Driver::start(self.instance(host)?, early)?;
        script.iter().try_for_each(|step| driver.step(step))?;
        Ok(driver.transcript)
    }

    fn judge(&self, trial: Trial, script: &[Step], first: &Transcript) -> Result<Option<Fault>> {
        let (second, fault, otherwise) = match trial {
            Trial::Restored => return self.judge_restored(script),
            Trial::Alone => {
                let Some(End::Breach(breach)) = &first.end else { return Ok(None) };
                return Ok(Some((breach.clone(), reproducer(first, first.lines.len()))));
            }
            Trial::Repeated => {
                (self.play(self.host, script, false)?, "two fresh instances disagree", "the first")
            }
            Trial::Early => {
                let fault = "its output claims to be pure, but changes its state";
                (self.play(self.host, script, true)?, fault, "without the early calls it")
            }
            Trial::Interleaved => {
                let mut watched = Driver::start(self.instance(self.host)?, false)?;
                let mut other = Driver::start(self.instance(self.host)?, false)?;
                for step in script {
                    other.step(step)?;
                    watched.step(step)?;
                }
                let fault = "its instances share state: a second one got each call first";
                (watched.transcript, fault, "alone it")
            }
        };
        Ok(compare(&second, first, fault, otherwise))
    }

    /// Results count here too, since a forgotten counter may show nowhere else.
    fn judge_restored(&self, script: &[Step]) -> Result<Option<Fault>> {
        let play = |renews: bool| {
            let mut driver = Driver::start(self.instance(self.host)?, false)?;
            for step in script {
                driver.step(step)?;
                if renews {
                    driver = driver.renew(|| self.instance(self.host))?;
                }
                driver.ask_for_result()?;
            }
            Ok::<_, crate::Error>(driver.transcript)
        };
        let (first, second) = (play(false)?, play(true)?);
        let fault = "`save` and `restore` leave out a part of its state";
        Ok(match &second.end {
            Some(End::Unsaved(why)) => Some((why.clone(), reproducer(&second, second.lines.len()))),
            _ => compare(&second, &first, fault, "without them it"),
        })
    }

    fn shrink(&self, trial: Trial, mut script: Vec<Step>, mut fault: Fault) -> Result<String> {
        let (mut size, mut attempts) = (script.len(), 0);
        while size > 0 {
            let mut end = script.len();
            while end > 0 && attempts < SHRINKING {
                let start = end.saturating_sub(size);
                let shorter = [&script[..start], &script[end..]].concat();
                if let Some(found) =
                    self.judge(trial, &shorter, &self.play(self.host, &shorter, false)?)?
                {
                    (script, fault) = (shorter, found);
                }
                (end, attempts) = (start, attempts + 1);
            }
            size /= 2;
        }
        let (what, calls) = fault;
        let cause =
            if trial == Trial::Repeated { self.cause_of_disagreement(&script)? } else { "" };
        Ok(format!("{what}{cause}{calls}"))
    }

    /// Instances that each have a process to themselves cannot share anything.
    fn cause_of_disagreement(&self, script: &[Step]) -> Result<&'static str> {
        let (name, host) = &self.subject.host;
        if !host.is_started() {
            return Ok(
                ": it uses unseeded random numbers or the clock, or its instances share state",
            );
        }
        let apart = || self.play(&self.launcher.connect(name, host)?, script, false);
        Ok(match apart()?.first_difference(&apart()?) {
            Some(_) => ": it uses unseeded random numbers, the clock or the like",
            None => ", but not in separate processes: its instances share state",
        })
    }
}

fn compare(second: &Transcript, first: &Transcript, fault: &str, otherwise: &str) -> Option<Fault> {
    let (here, there) = second.first_difference(first)?;
    let (calls, expected) = (reproducer(second, here + 1), &first.lines[there].answer);
    Some((fault.into(), format!("{calls}, but {otherwise} answered {expected}")))
}

fn reproducer(transcript: &Transcript, lines: usize) -> String {
    transcript.lines[..lines].iter().fold(String::new(), |mut text, line| {
        let _ = write!(text, "\n  {} -> {}", line.call, line.answer);
        text
    })
}
