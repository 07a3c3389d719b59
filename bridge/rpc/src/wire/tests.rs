//! The codec written by hand agrees with the generated one, and no bytes upset it or a session.

use std::collections::BTreeMap;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use prost::Message as _;
use sambridge_core::{Array, ErrorKind, Record, Value, limits};
use sambridge_proto as pb;
use sambridge_proto::value::Kind;

use super::{Budget, Frame, LARGE, Reader, read_value, write_value};
use crate::fuzz::{self, sound_frame};

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub(super) fn value() -> impl Strategy<Value = Value> {
    let size =
        prop::sample::select(&[0, 1, 120, 127, 128, 16_384, LARGE - 1, LARGE, 3 * LARGE][..]);
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        ".{0,40}".prop_map(Value::from),
        (size.clone(), any::<u8>()).prop_map(|(size, byte)| Value::bytes(vec![byte; size])),
        size.prop_map(|size| Array::new(&[1, size], vec![-7i16; size]).unwrap().into()),
    ];
    leaf.prop_recursive(4, 24, 4, |inner| {
        let entries = prop::collection::btree_map("[a-c]{1,3}", inner.clone(), 0..4);
        let record = |fields: BTreeMap<_, _>| {
            fields.into_iter().rev().fold(Record::new("R"), |r, (k, v)| r.with(k, v))
        };
        prop_oneof![
            prop::collection::vec(inner, 0..4).prop_map(Value::list),
            entries.clone().prop_map(Value::map),
            entries.prop_map(record).prop_map(Value::from),
        ]
    })
}

pub(super) fn generated(value: &Value) -> pb::Value {
    let field = |(name, item): (&str, Value)| pb::Field {
        name: name.into(),
        value: Some(generated(&item)),
    };
    let kind = match value {
        Value::Null => return pb::Value::default(),
        Value::Bool(value) => Kind::BoolValue(*value),
        Value::Int(value) => Kind::IntValue(*value),
        Value::Float(value) => Kind::FloatValue(*value),
        Value::String(text) => Kind::StringValue(text.to_string()),
        Value::Bytes(data) => Kind::BytesValue(data.to_vec()),
        Value::List(items) => {
            Kind::ListValue(pb::List { items: items.iter().map(generated).collect() })
        }
        Value::Map(map) => Kind::MapValue(pb::Map {
            entries: map.iter().map(|(key, item)| (key.to_string(), generated(item))).collect(),
        }),
        Value::Record(record) => Kind::RecordValue(pb::Record {
            name: record.name().into(),
            fields: record.fields().map(field).collect(),
        }),
        Value::Array(array) => Kind::ArrayValue(pb::Array {
            element: array.element().name().into(),
            shape: array.shape().iter().map(|&n| n as u64).collect(),
            data: array.bytes().to_vec(),
        }),
    };
    pb::Value { kind: Some(kind), ..pb::Value::default() }
}

fn written(value: &Value) -> Vec<u8> {
    let mut frame = Frame::default();
    write_value(&mut frame, value);
    frame.to_raw().into_bytes().into()
}

fn damaged(sound: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    let changes = prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4);
    changes.prop_map(move |changes| {
        let mut bytes = sound.clone();
        changes.into_iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = byte);
        bytes
    })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn values_are_written_and_read_as_protobuf_does(value in value()) {
        prop_assert_eq!(pb::Value::decode(&written(&value)[..]).unwrap(), generated(&value));
        let theirs = generated(&value).encode_to_vec();
        prop_assert_eq!(read_value(Reader::new(&theirs), &mut Budget::default()).unwrap(), value);
    }
}

/// Records of one shape or nearly so, whose integers have any width.
fn similar_records() -> impl Strategy<Value = Vec<Value>> {
    let int = (any::<i64>(), prop_oneof![Just(0), Just(50), 0..64]).prop_map(|(n, by)| n >> by);
    let third = prop_oneof![Just(Value::Null), any::<bool>().prop_map(Value::from)];
    let contents = prop::collection::vec(("R[ab]", int, any::<f64>(), third), 1..60);
    ("x{1,9}|x{60,64}", 0..4usize, contents).prop_map(|(field, count, contents)| {
        let record = |(name, int, float, third): (String, i64, f64, Value)| {
            let fields = [("n", int.into()), (field.as_str(), float.into()), ("z", third)];
            let fields = fields.into_iter().take(count);
            fields.fold(Record::new(name), |record, (k, v): (_, Value)| record.with(k, v)).into()
        };
        contents.into_iter().map(record).collect()
    })
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn what_came_before_a_record_changes_neither_its_bytes_nor_what_they_mean(
        records in similar_records(),
        (place, bit) in (any::<prop::sample::Index>(), 0..8u32),
    ) {
        let read = |bytes: &[u8]| read_value(Reader::new(bytes), &mut Budget::default());
        let mut last = Vec::new();
        for record in records.iter().flat_map(|record| [record; 20]) {
            last = written(record);
            prop_assert_eq!(&last, &generated(record).encode_to_vec());
            prop_assert_eq!(&read(&last).unwrap(), record);
        }
        let place = place.index(last.len());
        last[place] ^= 1u8 << bit;
        let shown = |bytes: &[u8]| read(bytes).ok().map(|value| value.to_string());
        let on_a_new_thread = std::thread::scope(|scope| scope.spawn(|| shown(&last)).join());
        prop_assert_eq!(shown(&last), on_a_new_thread.unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(10_000))]

    #[test]
    fn a_session_answers_a_damaged_frame_in_good_protobuf_or_ends(frame in damaged(sound_frame())) {
        if let Some(reply) = fuzz::operations(&frame) {
            prop_assert!(pb::Outcomes::decode(&reply[..]).is_ok());
        }
    }

    #[test]
    fn a_proxy_accepts_damaged_outcomes_only_within_its_ports(
        frame in damaged(fuzz::operations(&sound_frame()).unwrap()),
    ) {
        prop_assert!(fuzz::outcomes(&frame).iter().all(|message| message.port == 0));
    }
}

#[test]
fn the_frame_that_gets_damaged_is_sound_at_first() {
    let reply = fuzz::operations(&sound_frame()).unwrap();
    let outcomes = pb::Outcomes::decode(&reply[..]).unwrap().outcomes;
    assert_eq!(outcomes.len(), 10);
    assert!(
        !outcomes.iter().any(|o| matches!(o.kind, Some(pb::outcome::Kind::Failure(_)))),
        "{outcomes:?}"
    );
    assert!(!fuzz::outcomes(&reply).is_empty());
}

#[test]
fn the_deepest_value_allowed_passes_the_generated_code_and_a_deeper_one_is_refused() {
    let nested =
        |depth| (0..depth).fold(Value::Null, |inner, _| Record::new("R").with("a", inner).into());
    let deepest = pb::Message {
        port: "p".into(),
        value: Some(generated(&nested(limits::VALUE_DEPTH))),
        port_number: 0,
    };
    let call = pb::Call { inputs: vec![deepest], ..pb::Call::default() };
    let operation = pb::Operation {
        kind: Some(pb::operation::Kind::ExternalTransition(call)),
        look_ahead: false,
    };
    pb::Operations::decode(&pb::Operations { operations: vec![operation] }.encode_to_vec()[..])
        .unwrap();
    let too_deep = written(&nested(limits::VALUE_DEPTH + 1));
    assert_eq!(
        read_value(Reader::new(&too_deep), &mut Budget::default()).unwrap_err().kind(),
        ErrorKind::Limit
    );
}
