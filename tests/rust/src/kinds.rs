//! Written by `sambridge types`. Change the types there, and run it again.
#![allow(dead_code, missing_docs, non_camel_case_types, non_snake_case)]

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn port(name: &str) -> sambridge::Port {
        let text = "Point{x: float, y: float}";
        sambridge::Port::new(name, text.parse().expect("it is a type"))
    }
}

pub type Path = Vec<Point>;

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Everything {
    pub flag: bool,
    pub count: i64,
    #[serde(rename = "type")]
    pub type_: String,
    pub raw: sambridge::Value,
    pub day: sambridge::Date,
    pub path: Vec<Point>,
    pub places: std::collections::BTreeMap<String, Vec<i64>>,
    pub samples: sambridge::Array,
    pub grid: sambridge::Array,
    pub rest: sambridge::Value,
}

impl Everything {
    pub fn port(name: &str) -> sambridge::Port {
        let text = "Everything{flag: bool, count: int, type: string, raw: bytes, day: date, path: list<Point{x: float, y: float}>, places: map<list<int>>, samples: array<f64>[?], grid: array<u16>[2, 2], rest: any}";
        sambridge::Port::new(name, text.parse().expect("it is a type"))
    }
}
