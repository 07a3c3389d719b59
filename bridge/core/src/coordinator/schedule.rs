//! Which models have their next event when.
//!
//! Models that share a time form a group, a linked list, and a heap orders the groups. Many models
//! on one clock therefore cost no more each than one does, and distinct times cost a logarithm.

const NONE: u32 = u32::MAX;
const RECENT: usize = 64;
const ARITY: usize = 4;

#[derive(Clone, Copy)]
struct Entry {
    group: u32,
    before: u32,
    after: u32,
}

#[derive(Clone, Copy)]
struct Group {
    /// NaN while the group is unused, so that it equals no time.
    time: f64,
    first: u32,
    last: u32,
    position: u32,
}

pub(super) struct Schedule {
    entries: Vec<Entry>,
    groups: Vec<Group>,
    unused: Vec<u32>,
    heap: Vec<(f64, u32)>,
    /// Groups by a hash of their time. A miss only makes a second group of the same time.
    recent: [u32; RECENT],
}

impl Schedule {
    /// A schedule in which all models are passive.
    pub fn new(models: usize) -> Self {
        Self {
            entries: vec![Entry { group: NONE, before: NONE, after: NONE }; models],
            groups: Vec::new(),
            unused: Vec::new(),
            heap: Vec::new(),
            recent: [NONE; RECENT],
        }
    }

    /// Makes room for one more, which is passive.
    pub fn grow(&mut self) {
        self.entries.push(Entry { group: NONE, before: NONE, after: NONE });
    }

    /// The time of the earliest event.
    #[inline]
    pub fn next(&self) -> f64 {
        self.heap.first().map_or(f64::INFINITY, |&(time, _)| time)
    }

    #[inline]
    pub fn time_of(&self, model: u32) -> f64 {
        let group = self.groups.get(self.entries[model as usize].group as usize);
        group.map_or(f64::INFINITY, |group| group.time)
    }

    #[inline(always)]
    pub fn set(&mut self, model: u32, time: f64) {
        let group = self.entries[model as usize].group;
        if group != NONE {
            if self.groups[group as usize].time == time {
                return;
            }
            self.leave(model);
        }
        if time != f64::INFINITY {
            self.join(model, time);
        }
    }

    /// If the earliest event is at `time`, makes its models passive, and adds them to `models`.
    pub fn take_imminent(&mut self, time: f64, models: &mut Vec<u32>) {
        while let Some(&(_, group)) = self.heap.first().filter(|first| first.0 == time) {
            let mut model = self.groups[group as usize].first;
            while model != NONE {
                models.push(model);
                let entry = &mut self.entries[model as usize];
                entry.group = NONE;
                model = entry.after;
            }
            self.retire(group);
        }
    }

    /// The same, but it leaves them scheduled.
    pub fn list_imminent(&self, time: f64, models: &mut Vec<u32>) {
        self.list_below(0, time, models);
    }

    fn list_below(&self, position: usize, time: f64, models: &mut Vec<u32>) {
        let Some(&(_, group)) = self.heap.get(position).filter(|item| item.0 == time) else {
            return;
        };
        let mut model = self.groups[group as usize].first;
        while model != NONE {
            models.push(model);
            model = self.entries[model as usize].after;
        }
        (1..=ARITY).for_each(|child| self.list_below(position * ARITY + child, time, models));
    }

    #[inline(always)]
    fn join(&mut self, model: u32, time: f64) {
        let slot = (time.to_bits().wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58) as usize % RECENT;
        let group = self.recent[slot];
        match self.groups.get_mut(group as usize) {
            Some(found) if found.time == time => {
                let before = std::mem::replace(&mut found.last, model);
                self.entries[before as usize].after = model;
                self.entries[model as usize] = Entry { group, before, after: NONE };
            }
            _ => self.recent[slot] = self.found_group(model, time),
        }
    }

    fn found_group(&mut self, model: u32, time: f64) -> u32 {
        // Adding zero turns -0 into 0, which `settle` needs.
        let time = time + 0.0;
        let new = Group { time, first: model, last: model, position: NONE };
        let group = self.unused.pop().unwrap_or_else(|| {
            self.groups.push(new);
            self.groups.len() as u32 - 1
        });
        self.groups[group as usize] = new;
        self.entries[model as usize] = Entry { group, before: NONE, after: NONE };
        self.heap.push((time, group));
        self.settle(self.heap.len() - 1, (time, group));
        group
    }

    fn leave(&mut self, model: u32) {
        let Entry { group, before, after } = self.entries[model as usize];
        self.entries[model as usize].group = NONE;
        match before {
            NONE => self.groups[group as usize].first = after,
            _ => self.entries[before as usize].after = after,
        }
        match after {
            NONE => self.groups[group as usize].last = before,
            _ => self.entries[after as usize].before = before,
        }
        if before == NONE && after == NONE {
            self.retire(group);
        }
    }

    fn retire(&mut self, group: u32) {
        let position = self.groups[group as usize].position as usize;
        self.groups[group as usize].time = f64::NAN;
        self.unused.push(group);
        let last = self.heap.pop().expect("a group in use is in the heap");
        if position < self.heap.len() {
            self.settle(position, last);
        }
    }

    /// Fills the hole at `position` with `item`, moving it up or down to where it belongs.
    fn settle(&mut self, mut position: usize, item: (f64, u32)) {
        while position > 0 && self.heap[(position - 1) / ARITY].0 > item.0 {
            let parent = (position - 1) / ARITY;
            self.put(position, self.heap[parent]);
            position = parent;
        }
        loop {
            let first = position * ARITY + 1;
            // Times order as their bits do, and which child is least cannot be predicted.
            let mut least = (position, item.0.to_bits());
            for (child, &(time, _)) in self.heap.iter().enumerate().skip(first).take(ARITY) {
                let time = time.to_bits();
                least = std::hint::select_unpredictable(time < least.1, (child, time), least);
            }
            if least.0 == position {
                return self.put(position, item);
            }
            self.put(position, self.heap[least.0]);
            position = least.0;
        }
    }

    #[inline]
    fn put(&mut self, position: usize, item: (f64, u32)) {
        self.heap[position] = item;
        self.groups[item.1 as usize].position = position as u32;
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), cases: 64, failure_persistence: None, ..Config::default() })]

        #[test]
        fn agrees_with_a_plain_list(steps in prop::collection::vec((0..300u32, 0..220u32), 0..1500)) {
            let mut schedule = Schedule::new(300);
            let mut plain = vec![f64::INFINITY; 300];
            for (model, choice) in steps {
                if choice < 210 {
                    let time = if choice < 200 { f64::from(choice) / 3.0 } else { f64::INFINITY };
                    schedule.set(model, time);
                    plain[model as usize] = time;
                    prop_assert_eq!(schedule.time_of(model), time);
                    continue;
                }
                let next = plain.iter().copied().fold(f64::INFINITY, f64::min);
                let due = |&model: &u32| next.is_finite() && plain[model as usize] == next;
                let expected: Vec<_> = (0..300).filter(due).collect();
                prop_assert_eq!(schedule.next(), next);
                let (mut listed, mut taken) = (Vec::new(), Vec::new());
                schedule.list_imminent(next, &mut listed);
                schedule.take_imminent(next, &mut taken);
                listed.sort_unstable();
                taken.sort_unstable();
                prop_assert_eq!((&listed, &taken), (&expected, &expected));
                expected.iter().for_each(|&model| plain[model as usize] = f64::INFINITY);
            }
        }
    }
}
