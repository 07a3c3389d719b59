//! What a model receives in a transition, and where it puts its output.

use std::borrow::Cow;
use std::iter::once_with;

use serde::{Deserialize, Serialize};

use crate::{Error, Interface, Port, Ports, Result, Type, Value, envelope, order};

/// A value on a port, which is given by its position in the model's [`Interface`].
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    /// The port's position among the model's inputs or outputs.
    pub port: usize,
    /// The content.
    pub value: Value,
}

/// One message on its way to one port. Sorting these gives the order within a bag.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Delivery {
    /// The port in the upper half, and the rank of the link in the lower.
    way: u64,
    /// The position of the message as it was sent, and as it arrives. They differ where a port has
    /// converted it.
    positions: u64,
}

impl Delivery {
    #[inline(always)]
    pub fn new(port: u32, rank: u32, sent: usize, arriving: usize) -> Self {
        let way = u64::from(port) << 32 | u64::from(rank);
        Self { way, positions: (sent as u64) << 32 | arriving as u64 }
    }

    /// What orders deliveries in the bags, before the order of their sending does.
    #[inline(always)]
    pub fn way(self) -> u64 {
        self.way
    }

    #[inline(always)]
    pub fn port(self) -> usize {
        (self.way >> 32) as usize
    }

    #[inline(always)]
    pub fn rank(self) -> u32 {
        self.way as u32
    }

    #[inline(always)]
    pub fn sent(self) -> u32 {
        (self.positions >> 32) as u32
    }

    #[inline(always)]
    pub fn message(self) -> usize {
        self.positions as u32 as usize
    }
}

/// A port's name, or its position in the model's [`Interface`].
pub trait PortKey: sealed::Locate {}
impl<T: sealed::Locate> PortKey for T {}

mod sealed {
    use super::*;

    pub trait Locate {
        fn locate(&self, ports: &Ports, side: &str) -> Result<usize>;
    }

    impl Locate for &str {
        #[inline(always)]
        fn locate(&self, ports: &Ports, side: &str) -> Result<usize> {
            ports.position(self).ok_or_else(|| ports.unknown("the model", side, self))
        }
    }

    impl Locate for usize {
        #[inline]
        fn locate(&self, ports: &Ports, side: &str) -> Result<usize> {
            if *self < ports.len() {
                return Ok(*self);
            }
            Err(ports.unknown("the model", side, &format!("#{self}")))
        }
    }
}

/// The bags that arrive in one transition, one for each input port.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub(crate) time: f64,
    pub(crate) interface: &'a Interface,
    pub(crate) deliveries: &'a [Delivery],
    pub(crate) messages: &'a [Message],
    /// By rank, the sender of each link. Empty if no two links to this model have the same one.
    pub(crate) senders: &'a [u32],
}

impl<'a> Inputs<'a> {
    /// The logical time of the transition.
    #[inline]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The model's input ports.
    #[inline]
    pub fn ports(&self) -> &'a Ports {
        self.interface.inputs()
    }

    /// Every message with its port's position: port by port, and each bag in its order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (usize, &'a Value)> + use<'a> {
        let messages = self.messages;
        self.deliveries.iter().map(|d| (d.port(), &messages[d.message()].value))
    }

    /// Every message with its port's position, for an engine that has one bag for all ports: sender
    /// by sender, and what each put out in that order, across ports. Senders come in the order of
    /// the bags.
    pub fn as_sent(&self) -> impl ExactSizeIterator<Item = (usize, &'a Value)> + use<'a> {
        self.in_order(order::as_sent(self.deliveries, self.senders))
    }

    /// As [`iter`](Self::iter), but the messages of each sender fill their places as it sent them.
    #[doc(hidden)]
    pub fn each_sender_in_order(
        &self,
    ) -> impl ExactSizeIterator<Item = (usize, &'a Value)> + use<'a> {
        self.in_order(order::each_sender_in_order(self.deliveries, self.senders))
    }

    /// For passing on: as near to [`as_sent`](Self::as_sent) as the order of each bag allows.
    #[doc(hidden)]
    #[inline]
    pub fn interleaved(&self) -> impl ExactSizeIterator<Item = (usize, &'a Value)> + use<'a> {
        self.in_order(order::interleaved(self.deliveries, self.senders))
    }

    #[inline]
    fn in_order(
        &self,
        deliveries: Cow<'a, [Delivery]>,
    ) -> impl ExactSizeIterator<Item = (usize, &'a Value)> + use<'a> {
        let messages = self.messages;
        (0..deliveries.len()).map(move |position| {
            let delivery = deliveries[position];
            (delivery.port(), &messages[delivery.message()].value)
        })
    }

    /// The bag of one port, which is empty if nothing arrived there.
    #[inline]
    pub fn values<P: PortKey>(
        &self,
        port: P,
    ) -> Result<impl ExactSizeIterator<Item = &'a Value> + DoubleEndedIterator + use<'a, P>> {
        let port = port.locate(self.ports(), "input")?;
        let rest = &self.deliveries[self.deliveries.partition_point(|d| d.port() < port)..];
        let bag = &rest[..rest.partition_point(|d| d.port() == port)];
        let messages = self.messages;
        Ok(bag.iter().map(|d| &messages[d.message()].value))
    }

    /// The bag of one port, converted through serde.
    pub fn all<T: Deserialize<'a>>(&self, port: impl PortKey) -> Result<Vec<T>> {
        let port = port.locate(self.ports(), "input")?;
        self.values(port)?.map(|value| self.decode(port, value)).collect()
    }

    /// The last message in the bag of one port, converted through serde.
    pub fn last<T: Deserialize<'a>>(&self, port: impl PortKey) -> Result<Option<T>> {
        let port = port.locate(self.ports(), "input")?;
        self.values(port)?.next_back().map(|value| self.decode(port, value)).transpose()
    }

    fn decode<T: Deserialize<'a>>(&self, port: usize, value: &'a Value) -> Result<T> {
        value.decode().map_err(|error| {
            let (name, value) = (self.ports()[port].name(), value.described());
            Error::invalid(format!("input `{name}` got {value}: {}", error.message()))
        })
    }
}

/// Where [`Model::output`](crate::Model::output) puts its messages.
pub struct Outputs<'a> {
    pub(crate) time: f64,
    pub(crate) interface: &'a Interface,
    pub(crate) messages: &'a mut Vec<Message>,
}

impl<'a> Outputs<'a> {
    /// For an adapter that keeps messages until their time.
    #[doc(hidden)]
    pub fn new(time: f64, interface: &'a Interface, messages: &'a mut Vec<Message>) -> Self {
        Self { time, interface, messages }
    }

    /// The logical time at which the messages leave.
    #[inline]
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The model's output ports.
    #[inline]
    pub fn ports(&self) -> &'a Ports {
        self.interface.outputs()
    }

    /// Puts out anything that serde can convert, a [`Value`] included.
    #[inline]
    pub fn send<T: Serialize + ?Sized>(&mut self, port: impl PortKey, message: &T) -> Result<()> {
        self.send_value(port, Value::encode(message)?)
    }

    /// Puts out a message that has been checked already.
    #[doc(hidden)]
    #[inline]
    pub fn forward(&mut self, message: Message) {
        assert!(message.port < self.ports().len());
        self.messages.push(message);
    }

    /// Puts out a value. Fails if there is no such port, or if the value breaks the port's type.
    #[inline(always)]
    pub fn send_value(&mut self, port: impl PortKey, value: Value) -> Result<()> {
        let port = port.locate(self.ports(), "output")?;
        // With nothing to check, a number is written straight into its place. `push` would copy it there.
        match (&value, self.ports().type_at(port)) {
            (&Value::Int(n), Type::Any | Type::Int) => {
                self.messages.extend(once_with(|| Message { port, value: Value::Int(n) }))
            }
            (&Value::Float(x), Type::Any | Type::Float) => {
                self.messages.extend(once_with(|| Message { port, value: Value::Float(x) }))
            }
            _ => return self.send_checked(port, value),
        }
        std::mem::forget(value);
        Ok(())
    }

    fn send_checked(&mut self, port: usize, value: Value) -> Result<()> {
        self.messages.push(pass(self.ports(), "output", port, value)?);
        Ok(())
    }
}

/// Finds a port and checks a value. Returns the message as it comes out of that port.
#[inline(always)]
pub(crate) fn pass(ports: &Ports, side: &str, port: impl PortKey, value: Value) -> Result<Message> {
    let port = port.locate(ports, side)?;
    value.check_limits()?;
    let conformed = match ports.type_at(port) {
        Type::Any => Ok(None),
        ty if ports[port].exact => envelope::conform(ty, &value),
        ty => ty.conform(&value),
    };
    match conformed {
        Ok(None) => Ok(Message { port, value }),
        Ok(Some(value)) => Ok(Message { port, value }),
        Err(reason) => Err(misfit(side, &ports[port], &reason)),
    }
}

#[cold]
fn misfit(side: &str, port: &Port, reason: &str) -> Error {
    Error::invalid(format!("a value breaks the type of {side} `{port}`: {reason}"))
}
