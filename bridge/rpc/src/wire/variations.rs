//! Protobuf allows many spellings of one message. The reader agrees with prost on each.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::TestRng;
use prost::Message as _;
use prost::encoding::encode_varint;
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorSet};
use sambridge_core::Interface;
use sambridge_proto as pb;

use super::tests::{generated, seeded, value};
use super::{Budget, Field, Reader, read_value};
use crate::client::{Expected, Slot};
use crate::fuzz;

/// Writes an encoded message again, with the same meaning.
struct Speller {
    messages: HashMap<String, DescriptorProto>,
    chance: TestRng,
}

impl Speller {
    fn new(chance: TestRng) -> Self {
        let mut messages = HashMap::new();
        let files = FileDescriptorSet::decode(pb::DESCRIPTORS).unwrap().file;
        for message in files.into_iter().flat_map(|file| file.message_type) {
            let name = format!(".sambridge.v1.{}", message.name());
            let entries = message.nested_type.iter();
            messages
                .extend(entries.map(|entry| (format!("{name}.{}", entry.name()), entry.clone())));
            messages.insert(name, message);
        }
        Self { messages, chance }
    }

    fn below(&mut self, limit: usize) -> usize {
        self.chance.next_u32() as usize % limit
    }

    fn sometimes(&mut self) -> bool {
        self.below(4) == 0
    }

    /// Sometimes with a byte more than it needs.
    fn varint(&mut self, number: u64) -> Vec<u8> {
        let mut bytes = Vec::new();
        encode_varint(number, &mut bytes);
        if bytes.len() < 5 && self.sometimes() {
            *bytes.last_mut().unwrap() |= 0x80;
            bytes.push(0);
        }
        bytes
    }

    fn field(&mut self, number: u32, content: Field<'_>) -> Vec<u8> {
        let (wire_type, bytes) = match content {
            Field::Uint(value) => (0, self.varint(value)),
            Field::Double(value) => (1, value.to_le_bytes().into()),
            Field::Nested(it) => (2, [&self.varint(it.len() as u64), it.bytes()].concat()),
            Field::Other => (5, vec![7; 4]),
        };
        [self.varint(u64::from(number) << 3 | wire_type), bytes].concat()
    }

    fn delimited(&mut self, number: u32, bytes: &[u8]) -> Vec<u8> {
        self.field(number, Field::Nested(Reader::new(bytes)))
    }

    fn unknown(&mut self) -> Vec<u8> {
        let number = [14, 16, 2047, (1 << 29) - 1][self.below(4)];
        match self.below(5) {
            0 => self.field(number, Field::Uint(u64::MAX)),
            1 => self.field(number, Field::Double(1.5)),
            2 => self.delimited(number, b"\xff"),
            3 => self.field(number, Field::Other),
            _ => {
                let [start, end] = [3, 4].map(|kind| self.varint(u64::from(number) << 3 | kind));
                [start, self.field(1, Field::Uint(9)), self.unknown(), end].concat()
            }
        }
    }

    /// An occurrence of the field that holds its default, or else something that is overwritten.
    fn filler(&mut self, field: &FieldDescriptorProto, default: bool) -> Vec<u8> {
        let content = match field.r#type() {
            Type::Message => Field::Nested(Reader::default()),
            Type::String | Type::Bytes => {
                Field::Nested(Reader::new(if default { b"" } else { b"z" }))
            }
            Type::Double => Field::Double(if default { 0.0 } else { 7.0 }),
            _ => Field::Uint(u64::from(!default)),
        };
        self.field(field.number() as u32, content)
    }

    fn occurrences(&mut self, field: &FieldDescriptorProto, content: Field<'_>) -> Vec<Vec<u8>> {
        let (number, repeated) = (field.number() as u32, field.label() == Label::Repeated);
        match (field.r#type(), content) {
            (Type::Message, Field::Nested(content)) => {
                let fields = self.fields(field.type_name(), content.bytes());
                if !repeated && self.sometimes() {
                    let (first, second) = fields.split_at(self.below(fields.len() + 1));
                    return [first, second]
                        .map(|part| self.delimited(number, &part.concat()))
                        .into();
                }
                let mut all = vec![self.delimited(number, &fields.concat())];
                // The same key with no value, which the later entry replaces.
                if let Ok(Some((1, key))) = { content }.field()
                    && field.type_name().ends_with("Entry")
                    && self.sometimes()
                {
                    let key = self.field(1, key);
                    all.insert(0, self.delimited(number, &key));
                }
                all
            }
            (Type::Uint64, Field::Nested(mut packed)) => {
                let next = || (packed.len() > 0).then(|| packed.varint().unwrap());
                let one = |item| {
                    let item = [self.field(number, Field::Uint(item)), self.varint(item)];
                    if self.sometimes() {
                        self.delimited(number, &item[1])
                    } else {
                        item[0].clone()
                    }
                };
                std::iter::from_fn(next).map(one).collect()
            }
            (_, content) => vec![self.field(number, content)],
        }
    }

    fn fields(&mut self, name: &str, bytes: &[u8]) -> Vec<Vec<u8>> {
        let declared = self.messages[name].field.clone();
        // Each of these keeps its order, and they are then shuffled together.
        let mut queues: Vec<Vec<Vec<u8>>> = Vec::new();
        for field in &declared {
            let (mut reader, mut queue) = (Reader::new(bytes), Vec::new());
            while let Some((number, content)) = reader.field().unwrap() {
                if number == field.number() as u32 {
                    queue.extend(self.occurrences(field, content));
                }
            }
            let has_presence = field.oneof_index.is_some() || field.r#type() == Type::Message;
            if field.label() != Label::Repeated && self.sometimes() {
                if queue.is_empty() && !has_presence {
                    queue.extend([self.filler(field, false), self.filler(field, true)]);
                } else if !queue.is_empty() {
                    let is_rival = |other: &&FieldDescriptorProto| {
                        *other == field
                            || (field.oneof_index.is_some()
                                && other.oneof_index == field.oneof_index)
                    };
                    let rivals: Vec<_> = declared.iter().filter(is_rival).collect();
                    let rival = rivals[self.below(rivals.len())];
                    queue.insert(0, self.filler(rival, false));
                }
            }
            queues.push(queue);
        }
        // In a null value, it could be a kind from a later protocol.
        if !(name.ends_with(".Value") && bytes.is_empty()) && self.sometimes() {
            queues.push(vec![self.unknown()]);
        }
        let mut fields = Vec::new();
        while queues.iter().any(|queue| !queue.is_empty()) {
            let chosen = self.below(queues.len());
            fields.extend((!queues[chosen].is_empty()).then(|| queues[chosen].remove(0)));
        }
        fields
    }

    /// Another spelling, which prost reads as the same message.
    fn respell<M: prost::Message + Default + PartialEq>(
        &mut self,
        name: &str,
        message: &M,
    ) -> Vec<u8> {
        let bytes =
            self.fields(&format!(".sambridge.v1.{name}"), &message.encode_to_vec()).concat();
        assert!(M::decode(&bytes[..]).unwrap() == *message, "the spelling is not legal");
        bytes
    }
}

fn chance() -> impl Strategy<Value = TestRng> {
    Just(()).prop_perturb(|(), chance| chance)
}

/// All that a proxy takes from an outcome, as text.
fn taken(outcome: &[u8], expected: Expected) -> String {
    let interface = Interface::new().output("y").into();
    let mut slot = Slot { interface, unanswered: 1, ..Slot::default() };
    let accepted = slot.accept(expected, Reader::new(outcome), &mut Budget::default());
    let Slot { advance, output, outputs, events, other, early, early_outputs, .. } = slot;
    format!("{:?}", (accepted, advance, output, outputs, events, other, early, early_outputs))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_value_is_read_alike_in_any_spelling(value in value(), chance in chance()) {
        let bytes = Speller::new(chance).respell("Value", &generated(&value));
        prop_assert_eq!(read_value(Reader::new(&bytes), &mut Budget::default()).unwrap(), value);
    }

    #[test]
    fn a_host_answers_operations_alike_in_any_spelling(chance in chance()) {
        let frame = fuzz::sound_frame();
        let operations = pb::Operations::decode(&frame[..]).unwrap();
        let answer = |frame: &[u8]| {
            let reply = pb::Outcomes::decode(&fuzz::operations(frame).unwrap()[..]).unwrap();
            // Findings hold wall times.
            let kept = reply.outcomes.into_iter();
            Vec::from_iter(kept.filter(|it| !matches!(it.kind, Some(pb::outcome::Kind::Findings(_)))))
        };
        let respelt = Speller::new(chance).respell("Operations", &operations);
        prop_assert_eq!(answer(&respelt), answer(&frame));
    }

    #[test]
    fn a_proxy_takes_outcomes_alike_in_any_spelling(chance in chance()) {
        let reply = fuzz::operations(&fuzz::sound_frame()).unwrap();
        let mut outcomes = pb::Outcomes::decode(&reply[..]).unwrap().outcomes;
        let failure = pb::Failure { message: "no".into(), help: "yes".into(), ..<_>::default() };
        let ahead = pb::Ahead { failure: Some(failure.clone()), ..<_>::default() };
        let kind = Some(pb::outcome::Kind::Failure(failure));
        outcomes.push(pb::Outcome { kind, ahead: Some(ahead), ..<_>::default() });
        let mut speller = Speller::new(chance);
        for outcome in outcomes {
            let (usual, respelt) = (outcome.encode_to_vec(), speller.respell("Outcome", &outcome));
            for expected in [Expected::Advance, Expected::Output, Expected::Other] {
                prop_assert_eq!(taken(&respelt, expected), taken(&usual, expected));
            }
        }
    }
}

#[test]
fn a_value_of_an_unknown_kind_is_refused_also_after_a_pass_through_generated_code() {
    let in_a_list = [0x32, 4, 0x0a, 2, 10 << 3, 1];
    let again = pb::Value::decode(&in_a_list[..]).unwrap().encode_to_vec();
    for bytes in [&in_a_list[..], &again] {
        let error = read_value(Reader::new(bytes), &mut Budget::default()).unwrap_err();
        assert!(error.message().contains("unknown kind"), "{error}");
    }
}
