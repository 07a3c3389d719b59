//! The numbers in messages over time, thinned so that no peak is lost.
//!
//! Of each `stride` points in a row, a curve keeps the lowest and the highest. For a family, a point is the
//! mean of what its copies have sent at one time, with the least and the greatest of that.

use std::fmt::Write;

use serde_json::{Value as Json, json};

use super::excerpt;
use crate::Value;
use crate::builtin::as_float;

const CURVES: usize = 120;
const CURVES_PER_PORT: usize = 16;
/// The most groups of points in one curve, and in all together.
const GROUPS: usize = 4000;
const ALL_GROUPS: usize = 20_000;
/// Longer lists and arrays are not plotted.
const ELEMENTS: usize = 8;
const FIELD_DEPTH: usize = 3;

#[derive(Default)]
pub(super) struct Curves {
    by_port: Vec<Vec<Curve>>,
    count: usize,
    /// Whether there were numbers for which there was no room.
    incomplete: bool,
    /// The way to the number at hand within its message, as in `.position[0]`.
    field: String,
    /// Whether that message is from a copy.
    is_family: bool,
}

#[derive(Clone)]
struct Curve {
    field: String,
    stride: u64,
    groups: Vec<Group>,
    first: Point,
    last: Point,
    /// For a family, how many numbers the last point is of. It is in no group until its time is over.
    copies: Option<u32>,
}

#[derive(Clone, Copy)]
struct Group {
    low: Point,
    high: Point,
    spread: [f64; 2],
}

#[derive(Clone, Copy)]
struct Point {
    index: u64,
    time: f64,
    number: f64,
    spread: [f64; 2],
}

impl Curves {
    pub fn add(&mut self, port: usize, time: f64, value: &Value, is_family: bool) {
        self.is_family = is_family;
        if self.by_port.len() <= port {
            self.by_port.resize(port + 1, Vec::new());
        }
        self.visit(port, time, value, 0);
    }

    fn visit(&mut self, port: usize, time: f64, value: &Value, depth: usize) {
        let length = self.field.len();
        let mut below = |step: std::fmt::Arguments<'_>, item: &Value| {
            let _ = self.field.write_fmt(step);
            self.visit(port, time, item, depth + 1);
            self.field.truncate(length);
        };
        match value {
            Value::Bool(truth) => self.push(port, time, (*truth).into()),
            Value::Int(number) => self.push(port, time, *number as f64),
            Value::Float(number) if number.is_finite() => self.push(port, time, *number),
            _ if depth == FIELD_DEPTH => {}
            Value::Record(record) => {
                record.fields().for_each(|(k, v)| below(format_args!(".{k}"), &v))
            }
            // One more than has room, so that it is noticed.
            Value::Map(map) => map.iter().take(CURVES_PER_PORT + 1).for_each(|(key, item)| {
                below(format_args!(".{}", excerpt::of_text(key, 100)), item);
            }),
            Value::List(items) if items.len() <= ELEMENTS => {
                items.iter().enumerate().for_each(|(at, item)| below(format_args!("[{at}]"), item));
            }
            Value::Array(array) if array.bytes().len() <= ELEMENTS * array.element().size() => {
                for at in 0..array.bytes().len() / array.element().size() {
                    below(format_args!("[{at}]"), &as_float(array.scalar(at)).into());
                }
            }
            _ => {}
        }
    }

    fn groups_per_curve(&self) -> usize {
        GROUPS.min(ALL_GROUPS / self.count.max(1))
    }

    fn push(&mut self, port: usize, time: f64, number: f64) {
        let limit = self.groups_per_curve();
        let curves = &mut self.by_port[port];
        if let Some(curve) = curves.iter_mut().find(|curve| curve.field == self.field) {
            curve.push(time, number);
            curve.shrink(limit);
        } else if self.count < CURVES && curves.len() < CURVES_PER_PORT {
            let (field, first) =
                (self.field.clone(), Point { index: 0, time, number, spread: [number; 2] });
            let (groups, copies) = (Vec::new(), self.is_family.then_some(1));
            curves.push(Curve { field, stride: 1, groups, first, last: first, copies });
            self.count += 1;
        } else {
            self.incomplete = true;
        }
    }

    pub fn to_json(&self) -> Json {
        let all = self.by_port.iter().enumerate();
        let all =
            all.flat_map(|(port, curves)| curves.iter().map(move |curve| (port, curve.clone())));
        let curves = all.map(|(port, mut curve)| {
            curve.close_point();
            curve.shrink(self.groups_per_curve());
            let extremes = curve.groups.iter().flat_map(|it| [it.low, it.high].map(|point| Point { spread: it.spread, ..point }));
            let mut points: Vec<_> = extremes.chain([curve.first, curve.last]).collect();
            points.sort_by_key(|point| point.index);
            points.dedup_by_key(|point| point.index);
            json!({
                "port": port, "field": curve.field, "stride": curve.stride,
                "count": curve.last.index + 1,
                "times": Vec::from_iter(points.iter().map(|point| point.time)),
                "numbers": Vec::from_iter(points.iter().map(|point| point.number)),
                "spreads": curve.copies.map(|_| Vec::from_iter(points.iter().map(|point| point.spread))),
            })
        });
        json!({ "curves": Vec::from_iter(curves), "incomplete": self.incomplete })
    }
}

fn widened([low, high]: [f64; 2], other: [f64; 2]) -> [f64; 2] {
    [low.min(other[0]), high.max(other[1])]
}

impl Curve {
    fn push(&mut self, time: f64, number: f64) {
        if let Some(copies) = self.copies.as_mut().filter(|_| self.last.time == time) {
            *copies += 1;
            self.last.number += number / f64::from(*copies) - self.last.number / f64::from(*copies);
            self.last.spread = widened(self.last.spread, [number; 2]);
        } else {
            self.close_point();
            self.last = Point { index: self.last.index + 1, time, number, spread: [number; 2] };
            self.copies = self.copies.map(|_| 1);
        }
    }

    fn close_point(&mut self) {
        if self.last.index == 0 {
            self.first = self.last;
        }
        self.absorb(Group { low: self.last, high: self.last, spread: self.last.spread });
    }

    fn absorb(&mut self, new: Group) {
        let stride = self.stride;
        match self.groups.last_mut().filter(|old| old.low.index / stride == new.low.index / stride)
        {
            Some(old) => {
                old.spread = widened(old.spread, new.spread);
                old.low = if new.low.number < old.low.number { new.low } else { old.low };
                old.high = if new.high.number >= old.high.number { new.high } else { old.high };
            }
            None => self.groups.push(new),
        }
    }

    fn shrink(&mut self, limit: usize) {
        while self.groups.len() > limit {
            self.stride *= 2;
            std::mem::take(&mut self.groups).into_iter().for_each(|group| self.absorb(group));
        }
    }
}
