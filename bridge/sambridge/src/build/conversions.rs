//! What a user is told about the units on a network's links.

use std::collections::{BTreeSet, HashMap};

use sambridge_core::network::{Link, Network};
use sambridge_core::stage::{Linear, Stage};
use sambridge_core::units;

use crate::Text;
use crate::families::Families;

/// Each conversion as a sentence, once for all copies.
pub(crate) fn list<M>(network: &Network<M>, families: &Families) -> Vec<String> {
    let mut lines = BTreeSet::new();
    for link in &network.links {
        for (linear, [from, to]) in link.stages().iter().filter_map(conversion) {
            let how = match linear {
                Linear::IDENTITY if units::conversion(from, to).is_err() => {
                    "left to its `scale`".into()
                }
                Linear::IDENTITY => "the same".into(),
                linear => linear.to_string(),
            };
            lines.insert(format!(
                "{}: from {from} to {to}, which is {how}",
                ends(network, link, families)
            ));
        }
    }
    lines.into_iter().collect()
}

/// The links between models of which only one end states a unit, as sentences.
#[cfg(feature = "cli")]
pub(crate) fn unchecked<M>(network: &Network<M>, families: &Families) -> BTreeSet<String> {
    let plain = |link: &&Link| (link.to.member as usize) < network.members.len() && !link.changes();
    let lines = network.links.iter().filter(plain).filter_map(|link| {
        let unit = network.source(link.from).unit().xor(network.target(link.to).unit())?;
        let ends = ends(network, link, families);
        Some(format!(
            "{ends} passes its numbers as they are, since only one end states a unit, {unit}"
        ))
    });
    lines.collect()
}

fn conversion(stage: &Stage) -> Option<(Linear, &[Text; 2])> {
    if let Stage::Linear(linear, Some(units)) = stage { Some((*linear, units)) } else { None }
}

fn ends<M>(network: &Network<M>, link: &Link, families: &Families) -> String {
    let (from, to) = (network.source_label(link.from), network.target_label(link.to));
    format!("`{} -> {}`", families.generic(&from), families.generic(&to))
}

/// The links whose numbers may well be in another unit than their receiver takes. `unused` has the
/// units in the headers of series that nobody has asked for, by port.
pub(crate) fn warnings<M>(
    network: &Network<M>,
    families: &Families,
    unused: &HashMap<String, Text>,
) -> Vec<String> {
    let mut lines = BTreeSet::new();
    for link in &network.links {
        let scales = link.stages().iter().filter_map(|stage| match stage {
            Stage::Linear(linear, None) => Some(*linear),
            _ => None,
        });
        let mut conversions =
            link.stages().iter().filter_map(conversion).filter(|it| it.0 != Linear::IDENTITY);
        let is_alike = |a: Linear, b: Linear| {
            [0.0, 1.0].iter().all(|&x| (a.of(x) - b.of(x)).abs() <= 1e-3 * a.of(x).abs())
        };
        if let Some((_, [from, to])) =
            conversions.find(|it| scales.clone().any(|own| is_alike(it.0, own)))
        {
            let ends = ends(network, link, families);
            lines.insert(format!("{ends} is converted from {from} to {to}, and its `scale` or `offset` does that again"));
        }
        let unconverted =
            link.stages().iter().filter_map(conversion).filter(|it| it.0 == Linear::IDENTITY);
        let misspelt =
            unconverted.flat_map(|it| it.1).find_map(|unit| Some((unit, units::respelt(unit)?)));
        if let Some((unit, known)) = misspelt {
            let ends = ends(network, link, families);
            lines.insert(format!(
                "{ends} is scaled and not converted, since `{unit}` is not written with `{known}`"
            ));
        }
        let to = network.target(link.to).unit().filter(|_| !unused.is_empty() && !link.changes());
        let from = to.and_then(|_| unused.get(network.source_label(link.from).as_str()));
        if let Some((from, to)) = from.zip(to)
            && units::conversion(from, &to.into()).is_ok_and(|linear| linear != Linear::IDENTITY)
        {
            lines.insert(format!(
                "{} is not converted from the file's {from} to {to}: give the series `units = true`, or `false`",
                ends(network, link, families)
            ));
        }
    }
    lines.into_iter().collect()
}
