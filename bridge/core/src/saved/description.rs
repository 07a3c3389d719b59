//! A network in words, by which a resumed run tells whether it is still the same one. Stored
//! checkpoints depend on these words.

use std::fmt::Write;

use foldhash::HashMap;

use crate::executive::PORT;
use crate::network::{Inside, Member, Network};
use crate::stage::{Linear, Stage};
use crate::{Interface, Model, Port, Ports, TimeScale, Value};

impl<M> Member<M> {
    /// Its ports, and the unit of its clock.
    pub fn describe(&self) -> String {
        let ports = describe_ports(&self.interface);
        match self.time_scale {
            TimeScale::ONE => ports,
            TimeScale { numerator, denominator } => {
                format!("{ports}, in time units of {numerator}/{denominator}")
            }
        }
    }
}

/// The names, types and units of its ports.
pub fn describe_ports(interface: &Interface) -> String {
    let port = |port: &Port| match port.unit() {
        Some(unit) => format!("{}: {} [{unit}]", port.name(), port.ty()),
        None => format!("{}: {}", port.name(), port.ty()),
    };
    let side = |ports: &Ports| Vec::from_iter(ports.iter().map(port)).join(", ");
    format!("({}) -> ({})", side(interface.inputs()), side(interface.outputs()))
}

impl<M> Network<M> {
    /// A line for each link: its ends, and what it does to a message.
    pub fn describe_links(&self) -> String {
        let (mut text, mut reductions) = (String::new(), HashMap::default());
        for link in &self.links {
            for (end, port, then) in
                [(link.from, self.source(link.from), " -> "), (link.to, self.target(link.to), "")]
            {
                let member = self.members.get(end.member as usize);
                text.extend(member.iter().flat_map(|member| [member.path.as_str(), "."]));
                text.extend([port.name(), then]);
            }
            let _ = link.delay.iter().try_for_each(|delay| write!(text, ", delay {delay}"));
            let _ = link.stages().iter().try_for_each(|stage| match stage {
                Stage::Check(_)
                | Stage::Whole
                | Stage::Label(_)
                | Stage::Linear(Linear::IDENTITY, _) => Ok(()),
                Stage::Field(path) => write!(text, ", field {path}"),
                Stage::Linear(Linear { scale, offset, divisor }, _) => {
                    write!(text, ", (x * {scale} + {offset}) / {divisor}")
                }
                Stage::Reduce(kind, number) => {
                    let first =
                        reductions.entry(*number).or_insert_with(|| self.source_label(link.from));
                    write!(text, ", {kind} with {first}")
                }
            });
            text.push('\n');
        }
        text
    }
}

impl Network<Box<dyn Model>> {
    /// As [`describe_links`](Self::describe_links), with those that changing models start with.
    pub fn describe_all_links(&self) -> String {
        let mut text = self.describe_links();
        for (path, Inside { network, executive }) in self.nested() {
            text.extend(network.describe_links().lines().map(|it| format!("{it}, in {path}\n")));
            text.extend(
                executive.map(|name| format!("{} -> {path}\n", path.join(name).join(PORT))),
            );
        }
        text
    }

    /// As [`Model::recipe`], with each parameter of a model inside as one of the whole.
    pub(crate) fn recipe(&self) -> Value {
        let ports = self.atomic().into_iter().map(|member| (member.path.text(), member.describe()));
        let mut fields = vec![
            ("models".into(), Value::map(ports)),
            ("couplings".into(), self.describe_all_links().into()),
        ];
        for member in self.atomic() {
            if let Some(Value::Record(own)) = member.model.recipe() {
                fields.extend(own.fields().map(|(name, value)| (member.path.join(name), value)));
            }
        }
        Value::map(fields)
    }
}
