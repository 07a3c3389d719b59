//! Where the wall time went.

use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Value as Json, json};

use crate::families::Families;
use crate::{Text, Traffic};

const MODELS: usize = 15;

pub(super) struct Profile<'a> {
    /// Without the waits for the wall clock.
    pub busy: Duration,
    /// Empty for a run that has failed.
    pub work: &'a BTreeMap<Text, Duration>,
    pub hosts: &'a [(String, Traffic)],
    pub held_back: &'a [(String, String)],
    /// The host of each model that has one.
    pub placement: &'a BTreeMap<&'a str, &'a str>,
    pub families: &'a Families,
}

impl Profile<'_> {
    fn host_of(&self, model: &str) -> Option<&str> {
        self.placement.get(model).copied()
    }

    /// The work of each model, with that of a family's copies added up, the most first.
    fn by_family(&self) -> Vec<(String, Duration)> {
        let mut sums: BTreeMap<_, Duration> = BTreeMap::new();
        for (model, work) in self.work {
            *sums.entry(self.families.generic(model)).or_default() += *work;
        }
        let mut sums =
            Vec::from_iter(sums.into_iter().map(|(model, work)| (model.into_owned(), work)));
        sums.sort_by_key(|(_, work)| std::cmp::Reverse(*work));
        sums
    }

    /// The largest single share of the time, and what would shrink it.
    fn bottleneck(&self) -> (Duration, String, &'static str) {
        let mut work_on: BTreeMap<Option<&str>, Duration> = BTreeMap::new();
        for (model, work) in self.work {
            *work_on.entry(self.host_of(model)).or_default() += *work;
        }
        let work_on = |host| work_on.get(&host).copied().unwrap_or_default();
        let waited: Duration = self.hosts.iter().map(|(_, traffic)| traffic.waited).sum();
        let own = self.busy.saturating_sub(waited + work_on(None));
        let known = !self.work.is_empty();
        let mut shares = vec![match known {
            true => (
                own,
                "the run's own scheduling and tracing".into(),
                "The models take little time. A run without a report or a trace is faster, and so is one with --watch.",
            ),
            false => (own, "the run's own process".into(), ""),
        }];
        shares.extend(self.hosts.iter().map(|(host, traffic)| match known {
            true => (
                traffic.waited.saturating_sub(work_on(Some(host))),
                format!("the round trips to host “{host}”"),
                "Models that talk often are faster on one host.",
            ),
            false => (traffic.waited, format!("waiting for host “{host}”"), ""),
        }));
        shares.extend(self.by_family().first().map(|(model, work)| {
            let place = self.host_of(model).map(|host| format!(" on host “{host}”"));
            let name = format!("model “{model}”{}", place.unwrap_or_default());
            (*work, name, "Its operations have to become faster or fewer.")
        }));
        shares.into_iter().max_by_key(|share| share.0).expect("the run's own share is there")
    }

    pub fn to_json(&self) -> Json {
        let mut models = self.by_family();
        let others = models.split_off(MODELS.min(models.len()));
        let models = models.into_iter().map(|(model, work)| {
            json!({ "model": model.as_str(), "host": self.host_of(&model), "seconds": work.as_secs_f64() })
        });
        let hosts = self.hosts.iter().map(|(host, traffic)| {
            json!({
                "host": host, "transport": traffic.transport.to_string(), "seconds": traffic.waited.as_secs_f64(),
                "trips": traffic.round_trips, "sent": traffic.bytes_sent, "received": traffic.bytes_received,
            })
        });
        let (share, name, advice) = self.bottleneck();
        let rest: Duration = others.iter().map(|(_, work)| *work).sum();
        json!({
            "busy": self.busy.as_secs_f64(),
            "bottleneck": { "name": name, "seconds": share.as_secs_f64(), "advice": advice },
            "models": Vec::from_iter(models),
            "others": { "count": others.len(), "seconds": rest.as_secs_f64() },
            "hosts": Vec::from_iter(hosts),
            "held": self.held_back,
        })
    }
}
