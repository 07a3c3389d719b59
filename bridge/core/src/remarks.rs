//! What a user should know about a run, beside its results.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Text, suggest};

/// What models and proxies add to a [`Report`](crate::Report) when it is asked for.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks {
    /// The stepped models whose result is of another time than the run's, and that time.
    pub result_times: BTreeMap<Text, f64>,
    /// The models that have drawn from a generator of their whole process.
    pub draws: Vec<Draw>,
    /// The hosts that were given seeds, and do not say that they use them.
    pub unseeded: BTreeSet<Text>,
    /// How many messages have arrived for a model that had been removed.
    pub undelivered: u64,
    /// Warnings that were known before the run.
    pub notes: Vec<String>,
    /// In a run that is profiled, the host of each model that has one.
    pub hosts: BTreeMap<Text, Text>,
}

/// A model has drawn from a global random generator, or has seeded it.
#[derive(Clone, Debug, PartialEq)]
pub struct Draw {
    /// The model's path.
    pub model: Text,
    /// The names of the hosts that lead to its process, which are none for this one.
    pub host: Text,
    /// What a message calls the generator.
    pub generator: Text,
}

impl Remarks {
    /// Adds the remarks of what lies below `path`, on `host`. Both may be empty.
    pub fn absorb(&mut self, other: Self, path: &Text, host: &str) {
        let below = |outer: &Text, inner: &str| match inner {
            "" => outer.clone(),
            inner => outer.join(inner),
        };
        self.result_times
            .extend(other.result_times.iter().map(|(model, &time)| (below(path, model), time)));
        self.draws.extend(other.draws.into_iter().map(|draw| Draw {
            model: below(path, &draw.model),
            host: below(&host.into(), &draw.host),
            ..draw
        }));
        self.unseeded.extend(other.unseeded);
        self.undelivered += other.undelivered;
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.notes
            .iter()
            .cloned()
            .chain(self.shared_generators())
            .chain(self.ignored_seeds())
            .chain((self.undelivered > 0).then(|| {
                format!(
                    "messages in a delay were dropped, since their receivers had been removed: {}",
                    self.undelivered
                )
            }))
            .collect()
    }

    fn shared_generators(&self) -> Option<String> {
        let mut users: BTreeMap<_, BTreeSet<&str>> = BTreeMap::new();
        for Draw { model, host, generator } in &self.draws {
            users.entry((generator, host)).or_default().insert(model);
        }
        users.retain(|_, models| models.len() > 1);
        let generators: BTreeSet<_> = users.keys().map(|key| key.0.as_str()).collect();
        let generators = Vec::from_iter(generators).join(" and ");
        let models: BTreeSet<_> = users.into_values().flatten().collect();
        (!models.is_empty()).then(|| {
            format!(
                "the models {} share {generators} within a process, so their results depend on \
                 their placement; set `seed` in the scenario to give each a stream of its own",
                suggest::list(models)
            )
        })
    }

    fn ignored_seeds(&self) -> Option<String> {
        (!self.unseeded.is_empty()).then(|| {
            let hosts = suggest::list(self.unseeded.iter().map(Text::as_str));
            format!("`seed` has no effect on the models of {hosts}: such a host needs an upgrade")
        })
    }
}
