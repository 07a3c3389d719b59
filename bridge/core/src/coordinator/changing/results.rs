//! The results of a changing model's children, past and present.

use foldhash::HashMap;

use super::{Coordinator, Structure, is, own};
use crate::{Report, Result, Text};

/// Of the models that have gone, so many are profiled one by one, and so many draws are kept.
const PROFILED: usize = 10_000;
const DRAWS: usize = 64;

/// What the models that have been removed have left.
#[derive(Default)]
pub(super) struct Departed {
    pub report: Report,
    /// By name, how many of them have given a result.
    pub lives: HashMap<Text, u32>,
    /// The messages that were on their way to them.
    pub undelivered: u64,
}

/// Adds `part` to `whole`, with the paths of its results changed by `rename`.
fn merge(whole: &mut Report, part: Report, rename: impl Fn(Text) -> Text) {
    let Report { results, transitions, messages, work, remarks, .. } = part;
    whole.results.extend(results.into_iter().map(|(path, result)| (rename(path), result)));
    whole.transitions += transitions;
    whole.messages += messages;
    work.into_iter().for_each(|(path, work)| *whole.work.entry(path).or_default() += work);
    let times = remarks.result_times.into_iter();
    whole.remarks.result_times.extend(times.map(|(path, time)| (rename(path), time)));
    whole.remarks.draws.extend(remarks.draws);
    whole.remarks.unseeded.extend(remarks.unseeded);
    whole.remarks.hosts.extend(remarks.hosts);
    whole.remarks.undelivered += remarks.undelivered;
}

impl Coordinator {
    /// The report of one child. The second of a name to give a result gives it as `name#2`.
    fn report_of(
        &mut self,
        node: u32,
        time: f64,
        remarks_only: bool,
    ) -> Result<(Report, impl Fn(Text) -> Text + use<>)> {
        let mut report = Report { remarks_only, ..Report::default() };
        self.report_on(node as usize, time, &mut report)?;
        let Structure { departed, children, .. } = self.structure();
        let earlier = departed.lives.get(&children[node as usize].name).copied();
        let length = self.paths[node as usize].len();
        let rename = move |path: Text| match earlier.zip(path.split_at_checked(length)) {
            Some((earlier, (own, rest))) => format!("{own}#{}{rest}", earlier + 1).into(),
            None => path,
        };
        Ok((report, rename))
    }

    pub(in crate::coordinator) fn report_children(
        &mut self,
        time: f64,
        whole: &mut Report,
    ) -> Result<()> {
        let Departed { report, undelivered, .. } = &self.structure().departed;
        merge(whole, report.clone(), |path| path);
        whole.remarks.undelivered += undelivered;
        for node in 0..self.nodes.len() as u32 {
            if !self.nodes[node as usize].has(is::VACANT) {
                let (report, rename) = self.report_of(node, time, whole.remarks_only)?;
                merge(whole, report, rename);
            }
        }
        Ok(())
    }

    /// Asks a child that is about to be removed for its result.
    pub(super) fn keep_result(&mut self, node: u32, time: f64) -> Result<()> {
        let (mut report, rename) = self.report_of(node, time, false)?;
        let Structure { path, departed, children, .. } = own(&mut self.structure);
        if !report.results.is_empty() {
            *departed.lives.entry(children[node as usize].name.clone()).or_default() += 1;
        }
        departed.undelivered += std::mem::take(&mut report.remarks.undelivered);
        if departed.report.work.len() >= PROFILED {
            report.work = [(path.join("*"), report.work.values().sum())].into();
            report.remarks.hosts.clear();
        }
        merge(&mut departed.report, report, rename);
        departed.report.remarks.draws.truncate(DRAWS);
        Ok(())
    }
}
