//! When each job arrived at a transducer.
//!
//! Nobody says that a job has been dropped, so its arrival has to be kept for ever. Jobs that come
//! straight from a generator are therefore kept as series, each of which takes the room of one.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Value;

#[derive(Clone, Debug, Default)]
pub(super) struct Arrivals {
    series: Series,
    /// The id and the time of the last job that bore its own arrival time, and the gap before it.
    last: (i64, f64, f64),
    rest: Option<Box<Rest>>,
}

/// What has not been solved, beside the current series.
#[derive(Clone, Debug, Default)]
struct Rest {
    /// By their first id. No two overlap.
    series: BTreeMap<i64, Series>,
    /// Arrival times, by the job's key, the bits of its `time` field and a running number.
    single: BTreeMap<Label, f64>,
    numbered: u64,
}

type Label = (Key, Option<u64>, u64);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Key {
    Id(i64),
    Other(String),
}

/// The jobs with the ids from `first` on, at `start` and each `step` after it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct Series {
    first: i64,
    count: u64,
    start: f64,
    step: f64,
    /// How many have been solved, and the position after the last of those.
    solved: u64,
    passed: u64,
}

impl Series {
    /// The position that the job would have, and its time there.
    fn place(&self, id: i64) -> Option<(u64, f64)> {
        let position = (id >= self.first).then(|| id.abs_diff(self.first))?;
        Some((position, self.start + position as f64 * self.step))
    }

    /// The job's time, and whether it is known to be unsolved.
    fn find(&self, id: i64) -> Option<(f64, bool)> {
        let (position, time) = self.place(id).filter(|place| place.0 < self.count)?;
        Some((time, position >= self.passed))
    }

    fn solve(&mut self, id: i64) {
        self.passed = self.passed.max(id.abs_diff(self.first) + 1);
        self.solved += 1;
    }
}

/// What a job is known by, and its `time` field.
fn read(job: &Value) -> (Key, Option<f64>) {
    let key = match job.get("id").as_ref().unwrap_or(job) {
        Value::Int(id) => Key::Id(*id),
        other => Key::Other(other.to_string()),
    };
    (key, job.get("time").and_then(|time| time.as_f64()))
}

/// The arrivals in a checkpoint: the current series, the last job, the earlier series, and the single
/// jobs in their order, each with its `time` field and its arrival.
#[derive(Serialize, Deserialize)]
pub(super) struct SavedArrivals(Series, (i64, f64, f64), Vec<Series>, Vec<(Key, Option<f64>, f64)>);

impl Arrivals {
    pub fn save(&self) -> SavedArrivals {
        let series = self.rest.iter().flat_map(|rest| rest.series.values().copied());
        let single = self.rest.iter().flat_map(|rest| &rest.single);
        let single =
            single.map(|((key, stated, _), &time)| (key.clone(), stated.map(f64::from_bits), time));
        SavedArrivals(self.series, self.last, series.collect(), single.collect())
    }

    pub fn restore(SavedArrivals(series, last, earlier, single): SavedArrivals) -> Self {
        let label = |((key, stated, time), number): ((_, Option<f64>, _), _)| {
            ((key, stated.map(f64::to_bits), number), time)
        };
        let rest = (earlier.len() + single.len() > 0).then(|| Rest {
            series: earlier.into_iter().map(|series| (series.first, series)).collect(),
            numbered: single.len() as u64,
            single: single.into_iter().zip(1..).map(label).collect(),
        });
        Self { series, last, rest: rest.map(Box::new) }
    }

    pub fn add(&mut self, job: &Value, now: f64) {
        let (key, stated) = read(job);
        if !matches!(key, Key::Id(id) if stated == Some(now) && self.add_to_series(id, now)) {
            let rest = self.rest.get_or_insert_default();
            rest.numbered += 1;
            rest.single.insert((key, stated.map(f64::to_bits), rest.numbered), now);
        }
    }

    fn add_to_series(&mut self, id: i64, now: f64) -> bool {
        let step = now - self.last.1;
        let last = std::mem::replace(&mut self.last, (id, now, step));
        let series = &mut self.series;
        if series.count == 1 {
            series.step = now - series.start;
        }
        if series.count > 0 {
            let place = series.place(id);
            if place == Some((series.count, now)) {
                series.count += 1;
                return true;
            }
            let is_steady = last.0.checked_add(1) == Some(id) && last.2 == step;
            if !is_steady || place.is_none_or(|place| place.0 < series.count) {
                return false;
            }
            if series.solved < series.count {
                self.rest.get_or_insert_default().series.insert(series.first, *series);
            }
        }
        *series = Series { first: id, count: 1, start: now, step, ..Series::default() };
        true
    }

    /// The arrival of a job that has been solved. Its `time` field tells apart jobs with one id, and
    /// stands in where no arrival is known.
    pub fn take(&mut self, job: &Value) -> Option<f64> {
        let (key, stated) = read(job);
        let id = if let Key::Id(id) = key { Some(id) } else { None };
        let in_series =
            id.and_then(|id| self.series.find(id).or_else(|| self.earlier(id)?.find(id)));
        let single = self.rest.as_ref().and_then(|rest| rest.find(key, stated));
        let is_in_series = |&(time, unsolved): &(f64, bool)| match &single {
            None => true,
            Some((label, _)) if stated.is_some() && label.1 == stated.map(f64::to_bits) => {
                unsolved && Some(time) == stated
            }
            Some((_, other)) => Some(time) == stated || unsolved && time <= *other,
        };
        if let Some((id, (time, _))) = id.zip(in_series.filter(is_in_series)) {
            self.solve_in_series(id);
            return Some(time);
        }
        single.and_then(|(label, _)| self.rest.as_mut()?.single.remove(&label)).or(stated)
    }

    fn earlier(&self, id: i64) -> Option<Series> {
        self.rest.as_ref()?.series.range(..=id).next_back().map(|(_, series)| *series)
    }

    fn solve_in_series(&mut self, id: i64) {
        if id >= self.series.first {
            return self.series.solve(id);
        }
        let Some((mut series, rest)) = self.earlier(id).zip(self.rest.as_mut()) else { return };
        series.solve(id);
        match series.solved < series.count {
            true => rest.series.insert(series.first, series),
            false => rest.series.remove(&series.first),
        };
    }
}

impl Rest {
    /// The first job with that key and that `time` field, or else the first with that key.
    fn find(&self, key: Key, stated: Option<f64>) -> Option<(Label, f64)> {
        let first = |from, to| {
            self.single.range((key.clone(), from, 0)..(key.clone(), to, u64::MAX)).next()
        };
        let stated = stated.map(f64::to_bits);
        let found =
            stated.and_then(|_| first(stated, stated)).or_else(|| first(None, Some(u64::MAX)));
        found.map(|(label, &time)| (label.clone(), time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Record;

    fn job(id: i64, time: f64) -> Value {
        Record::new("Job").with("id", id).with("time", time).into()
    }

    fn kept(arrivals: &Arrivals) -> usize {
        arrivals.rest.as_ref().map_or(0, |rest| rest.series.len() + rest.single.len())
    }

    #[test]
    fn a_job_that_comes_again_counts_from_its_new_arrival() {
        let mut arrivals = Arrivals::default();
        for now in [0.0, 10.0, 20.0] {
            arrivals.add(&job(1, 0.0), now);
            assert_eq!(arrivals.take(&job(1, 0.0)), Some(now));
        }
    }

    #[test]
    fn jobs_in_any_order_get_their_own_arrival_and_leave_nothing_behind() {
        // Generators with the same ids, at the same times and at others; then ids in bursts.
        let sources: [fn(i64) -> (i64, i64); 3] =
            [|n| (n / 2, n / 2), |n| (n / 3, n), |n| (n, n / 3)];
        for source in sources {
            let jobs: Vec<_> = (0..600).map(source).map(|(id, time)| (id, time as f64)).collect();
            let mut arrivals = Arrivals::default();
            for batch in jobs.chunks(60) {
                batch.iter().for_each(|&(id, time)| arrivals.add(&job(id, time), time));
                for (id, time) in (0..60).map(|n| batch[n * 7 % 60]) {
                    assert_eq!(arrivals.take(&job(id, time)), Some(time));
                }
                assert_eq!(kept(&arrivals), 0);
            }
        }
    }

    #[test]
    fn a_generators_jobs_take_next_to_no_room_and_are_found_by_their_id_alone() {
        for period in [5.0, 0.1, 1.0 / 3.0] {
            let times: Vec<f64> =
                std::iter::successors(Some(0.7), |time| Some(time + period)).take(50_000).collect();
            let mut arrivals = Arrivals::default();
            (1..).zip(&times).for_each(|(id, &time)| arrivals.add(&job(id, time), time));
            assert!(kept(&arrivals) < 100, "{period}");
            for (id, &time) in (1..).zip(&times) {
                let solved = if id % 2 == 0 { job(id, -1.0) } else { Value::map([("id", id)]) };
                assert_eq!(arrivals.take(&solved), Some(time));
            }
        }
    }

    #[test]
    fn jobs_with_one_id_are_told_apart_by_their_time_or_else_solved_in_order() {
        let mut arrivals = Arrivals::default();
        for start in [0.0, 10.0, 20.0, 30.0] {
            (0..5).for_each(|id| arrivals.add(&job(id, start + id as f64), start + id as f64));
        }
        let unstamped = [(); 4].map(|()| arrivals.take(&Value::Int(0)));
        assert_eq!(unstamped, [0.0, 10.0, 20.0, 30.0].map(Some));
        assert_eq!(arrivals.take(&job(4, 24.0)), Some(24.0));
        let others = [(); 3].map(|()| arrivals.take(&Value::Int(4)));
        assert_eq!(others, [4.0, 14.0, 34.0].map(Some));
        assert_eq!(arrivals.take(&Value::Int(5)), None);
    }
}
