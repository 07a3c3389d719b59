//! The page that reports on a run.

mod curves;
mod dates;
mod excerpt;
pub(crate) mod html;
mod layout;
mod messages;
mod output;
mod profile;

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use messages::Messages;
use output::Output;
use profile::Profile;
use serde_json::{Value as Json, json};

use crate::families::Families;
use crate::write::claim::{self, Claim};
use crate::write::diagram::Diagram;
use crate::{
    Calendar, Error, ErrorKind, Event, Pacing, Plan, Result, Run, Scenario, Summary, Traffic, Value,
};

const RESULTS: usize = 200;
const RESULT_FIELDS: usize = 24;
const RESULT_BYTES: usize = 200;

/// Gathers what happens in a run, and writes it as one HTML file that works offline.
///
/// It takes a few megabytes however long the run. Clones share their content.
///
/// ```
/// use sambridge::{Launcher, ReportPage, Scenario};
///
/// let text = r#"models.jobs = { type = "Generator", params = { period = 5 } }"#;
/// let (scenario, page) = (Scenario::parse(text, "example.toml")?, ReportPage::new());
/// let mut run = page.attach(&scenario, Launcher::new().prepare(&scenario)?)?.start()?;
///
/// let start = std::time::Instant::now();
/// while let Some(cycle) = run.step_until(100.0)? {
///     page.add_events(cycle.events);
/// }
/// page.set_summary(run.summary()?, start.elapsed());
/// assert!(page.to_html().contains("jobs.out"));
/// # Ok::<(), sambridge::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct ReportPage(Arc<Mutex<Content>>);

#[derive(Default)]
struct Content {
    title: String,
    watch: Vec<String>,
    calendar: Calendar,
    families: Families,
    /// The host of each model that has one.
    placement: BTreeMap<String, String>,
    diagram: Diagram,
    messages: Messages,
    output: Output,
    summary: Option<Summary>,
    error: Option<Error>,
    resumed: Option<f64>,
    /// The time reached, the cycles and the traffic, which a failed run knows too.
    progress: Option<(f64, u64)>,
    traffic: Vec<(String, Traffic)>,
    held_back: Vec<(String, String)>,
    took: Duration,
    pacing: Option<Pacing>,
}

impl ReportPage {
    /// A page with nothing on it yet.
    pub fn new() -> Self {
        Self::default()
    }

    fn content(&self) -> MutexGuard<'_, Content> {
        crate::lock(&self.0)
    }

    /// Takes the structure of the scenario, and has its plan traced and profiled.
    pub fn attach(&self, scenario: &Scenario, plan: Plan) -> Result<Plan> {
        let diagram = Diagram::of_scenario(scenario)?.placed(&plan.placement.hosts);
        Ok(self.show(scenario.path.display().to_string(), diagram, plan))
    }

    /// The same for a plan [of a coupled model](Plan::from_coupled), under a title.
    pub fn attach_coupled(&self, title: &str, plan: Plan) -> Plan {
        self.show(title.into(), Diagram::of_network(plan.network()), plan)
    }

    fn show(&self, title: String, diagram: Diagram, plan: Plan) -> Plan {
        let mut content = self.content();
        (content.title, content.diagram) = (title, diagram);
        (content.calendar, content.families) =
            (plan.calendar().clone(), plan.context.families.clone());
        content.placement = plan.placement.hosts.clone();
        content.watch = plan.settings().watch.clone();
        plan.traced(true).profiled(true)
    }

    /// Adds the events of one cycle.
    pub fn add_events(&self, events: &[Event]) {
        let Content { messages, families, .. } = &mut *self.content();
        events.iter().for_each(|event| messages.add(event, families));
    }

    /// Adds a line that a host has printed: see [`Launcher::on_output`](crate::Launcher::on_output).
    pub fn add_output(&self, host: &str, line: &str) {
        self.content().output.add(host, line);
    }

    /// States what the run has come to, and the wall time that its cycles took.
    pub fn set_summary(&self, summary: Summary, took: Duration) {
        let mut content = self.content();
        (content.progress, content.took) = (Some((summary.time, summary.cycles)), took);
        content.held_back = summary.held_back.clone();
        (content.traffic, content.summary) = (summary.hosts.clone(), Some(summary));
    }

    /// In place of a summary, states how far a run got whose models can no longer be asked.
    pub(crate) fn set_progress(&self, run: &Run, took: Duration) {
        let (mut content, simulation) = (self.content(), run.simulation());
        (content.progress, content.took) = (Some((simulation.time(), simulation.cycles())), took);
        (content.traffic, content.held_back, content.summary) =
            (run.traffic(), run.held_back(), None);
    }

    /// States that it has no messages from before this time.
    pub(crate) fn set_resumed(&self, time: f64) {
        self.content().resumed = Some(time);
    }

    /// States the error that has ended the run, which the page then shows first.
    pub fn set_error(&self, error: &Error) {
        self.content().error = Some(error.clone());
    }

    /// States how well a run in real time has kept to the clock.
    pub fn set_pacing(&self, pacing: &Pacing) {
        self.content().pacing = Some(pacing.clone());
    }

    /// The page as it stands.
    pub fn to_html(&self) -> String {
        html::render(&self.content().to_json())
    }

    /// Writes the page as it stands.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let html = self.to_html();
        Claim::create(path)
            .and_then(|mut file| file.write_all(html.as_bytes()))
            .map_err(|error| claim::unwritable("report", path, &error))
    }
}

impl Content {
    fn to_json(&self) -> Json {
        let placed = self.diagram.nodes.iter().filter_map(|node| Some((&*node.path, node.host()?)));
        let copies = self.placement.iter().map(|(path, host)| (path.as_str(), host.as_str()));
        let report = self.summary.as_ref().map(|summary| &summary.report);
        let added = report.iter().flat_map(|report| &report.remarks.hosts);
        let added = added.map(|(path, host)| (path.as_str(), host.as_str()));
        let placement: BTreeMap<_, _> = added.chain(placed).chain(copies).collect();
        let idle = self.pacing.as_ref().map_or(Duration::ZERO, |pacing| pacing.idle);
        let unknown = BTreeMap::new();
        let profile = Profile {
            busy: self.took.saturating_sub(idle),
            work: report.map_or(&unknown, |report| &report.work),
            hosts: &self.traffic,
            held_back: &self.held_back,
            placement: &placement,
            families: &self.families,
        }
        .to_json();
        let results = report.map(|report| {
            let (listed, copies) =
                self.families.thin(report.results.iter().map(|it| (it.0.as_str(), it.1)));
            let shown =
                listed.iter().take(RESULTS).map(|(model, result)| json!([model, fields(result)]));
            let copies = Vec::from_iter(copies.iter().take(RESULTS));
            json!({ "count": listed.len(), "listed": Vec::from_iter(shown), "copies": copies })
        });
        json!({
            "title": self.title,
            "version": env!("CARGO_PKG_VERSION"),
            "watch": self.watch,
            "resumed": self.resumed,
            "calendar": dates::to_json(&self.calendar, self.progress.map_or(0.0, |it| it.0).max(self.messages.last_time())),
            "error": self.error.as_ref().map(|error| json!({
                "text": excerpt::of_text(&error.to_string(), 64 << 10),
                "model": error.model(),
                "interrupted": error.kind() == ErrorKind::Interrupted,
            })),
            "ended": self.summary.as_ref().and_then(|summary| summary.ended_early.as_ref()),
            "progress": self.progress.map(|(time, cycles)| {
                json!({ "time": time, "cycles": cycles, "seconds": self.took.as_secs_f64() })
            }),
            "counts": report.map(|r| json!({ "events": r.transitions, "messages": r.messages })),
            "pacing": self.pacing.as_ref().map(|pacing| {
                json!({ "late": pacing.late, "worst": pacing.worst.as_secs_f64(), "inputs": pacing.inputs })
            }),
            "diagram": layout::lay_out(&self.diagram),
            "results": results,
            "messages": self.messages.to_json(&placement),
            "hosts": BTreeSet::from_iter(placement.values()),
            "profile": self.progress.map(|_| profile),
            "output": self.output.to_json(),
        })
    }
}

/// A result as names and texts: one pair for each field, or one for the whole.
fn fields(result: &Value) -> Vec<(String, String)> {
    let pair = |name: &str, value: &Value| {
        (excerpt::of_text(name, RESULT_BYTES), excerpt::of_value(value, RESULT_BYTES))
    };
    match result {
        Value::Record(record) if record.fields().len() <= RESULT_FIELDS => {
            record.fields().map(|(name, value)| pair(name, &value)).collect()
        }
        Value::Map(map) if map.len() <= RESULT_FIELDS => {
            map.iter().map(|(k, v)| pair(k, v)).collect()
        }
        whole => vec![(String::new(), excerpt::of_value(whole, RESULT_FIELDS * RESULT_BYTES))],
    }
}
