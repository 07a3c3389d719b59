//! The families of copies in a scenario, for all that treats them as one.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::sync::Arc;

use crate::read::scenario::spec::split_index;

/// How many of a family's results a summary lists.
#[cfg(feature = "report")]
const LISTED: u32 = 3;

/// The generic path of each, such as `street[*].house[*]`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Families(Arc<BTreeSet<String>>);

impl Families {
    pub fn new(paths: Vec<String>) -> Self {
        Self(Arc::new(paths.into_iter().collect()))
    }

    /// The path with `[*]` for the number of each copy on it.
    pub fn generic<'p>(&self, path: &'p str) -> Cow<'p, str> {
        if self.0.is_empty() || !path.contains('[') {
            return path.into();
        }
        let mut generic = String::with_capacity(path.len());
        for name in path.split('.') {
            let start = generic.len();
            generic.extend(split_index(name).into_iter().flat_map(|(family, _)| [family, "[*]"]));
            if !self.0.contains(&generic) {
                generic.replace_range(start.., name);
            }
            generic.push('.');
        }
        generic.pop();
        generic.into()
    }

    /// A pattern of ports, with `[*]` after each name that may be a family's.
    pub fn widen(&self, pattern: &str) -> String {
        let is_family = |name: &str| {
            let last = |path: &str| {
                path.rsplit('.').next().and_then(split_index).is_some_and(|it| it.0 == name)
            };
            self.0.iter().any(|path| last(path))
        };
        let names =
            pattern.split('.').map(|it| if is_family(it) { format!("{it}[*]") } else { it.into() });
        Vec::from_iter(names).join(".")
    }

    /// Of things under their paths, those that are no copy's and the first few of each family. Returns
    /// also each family of which some are left out, and how many.
    #[cfg(feature = "report")]
    pub fn thin<'p, T>(
        &self,
        items: impl Iterator<Item = (&'p str, T)>,
    ) -> (Vec<(&'p str, T)>, std::collections::BTreeMap<String, u32>) {
        let mut items = Vec::from_iter(items.map(|(path, item)| (self.generic(path), path, item)));
        items.sort_by(|a, b| (&a.0, a.1.len(), a.1).cmp(&(&b.0, b.1.len(), b.1)));
        let mut counts = std::collections::HashMap::new();
        let listed = items.into_iter().filter_map(|(generic, path, item)| {
            let count = counts.entry(generic).or_insert(0);
            *count += 1;
            (*count <= LISTED).then_some((path, item))
        });
        let listed = listed.collect();
        let more = counts
            .into_iter()
            .filter(|it| it.1 > LISTED)
            .map(|(path, n)| (path.into(), n - LISTED));
        (listed, more.collect())
    }
}
