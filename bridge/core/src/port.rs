//! What a model shows to the outside.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use foldhash::HashMap;

use crate::{Error, Result, Text, Type, suggest};

/// A named place where messages enter or leave a model. A bare name converts to an untyped port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub(crate) name: Text,
    pub(crate) ty: Type,
    pub(crate) unit: Option<Text>,
    pub(crate) exact: bool,
    pub(crate) whole: bool,
    pub(crate) labelled: bool,
    /// Whether it states no unit, and what lies beyond it may have several.
    pub(crate) unclear: bool,
    /// Whether the messages of several sources may come from beyond it, and whether a reduction lies there.
    pub(crate) merges: bool,
    pub(crate) reduces: bool,
}

impl Port {
    /// A port that carries only values of the given type.
    pub fn new(name: impl Into<Text>, ty: Type) -> Self {
        let (unit, [exact, whole, labelled, unclear, merges, reduces]) = (None, [false; 6]);
        Self { name: name.into(), ty, unit, exact, whole, labelled, unclear, merges, reduces }
    }

    /// States the unit. Where a coupling joins two units of one dimension, its numbers are converted.
    pub fn with_unit(mut self, unit: impl Into<Text>) -> Self {
        self.unit = Some(unit.into()).filter(|unit| !unit.is_empty());
        self
    }

    /// Says whether its model sends or understands [envelopes](crate::envelope).
    #[doc(hidden)]
    pub fn exact(self, exact: bool) -> Self {
        Self { exact, ..self }
    }

    /// Says that its floats are whole numbers, so that it may feed an `int` port.
    #[doc(hidden)]
    pub fn whole(self, whole: bool) -> Self {
        Self { whole, ..self }
    }

    /// Has an input's messages come with a [label](crate::stage::Label). Of an output, that then
    /// says that its value holds.
    #[doc(hidden)]
    pub fn labelled(self, labelled: bool) -> Self {
        Self { labelled, ..self }
    }

    #[doc(hidden)]
    pub fn is_labelled(&self) -> bool {
        self.labelled
    }

    #[doc(hidden)]
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The port's name.
    #[inline]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its messages.
    pub fn ty(&self) -> &Type {
        &self.ty
    }

    /// The unit of its messages.
    pub fn unit(&self) -> Option<&str> {
        self.unit.as_deref()
    }

    pub(crate) fn is_declared(&self) -> bool {
        self.ty != Type::Any || self.unit.is_some()
    }

    pub(crate) fn signature(&self) -> String {
        match &self.unit {
            Some(unit) => format!("{} in {unit}", self.ty),
            None => self.ty.to_string(),
        }
    }
}

impl<T: Into<Text>> From<T> for Port {
    fn from(name: T) -> Self {
        Self::new(name, Type::Any)
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.name, self.signature())
    }
}

/// The ports on one side of a model, in the order of their declaration.
#[derive(Clone, Debug, Default)]
pub struct Ports {
    list: Vec<Port>,
    /// Absent while there are so few ports that a search is faster.
    index: Option<Box<Index>>,
    /// Whether any has a type. A host's share has none, and too many ports to look each up.
    typed: bool,
    relayed: Vec<bool>,
}

type Index = HashMap<Text, usize>;

impl Ports {
    const SEARCHED: usize = 8;

    /// The position of the port of that name.
    #[inline(always)]
    pub fn position(&self, name: &str) -> Option<usize> {
        #[inline(never)]
        fn look_up(index: &Index, name: &str) -> Option<usize> {
            index.get(name).copied()
        }
        match &self.index {
            None => self.list.iter().position(|port| port.name == name),
            Some(index) => look_up(index, name),
        }
    }

    /// Finds an input port, and checks a value that is to enter there.
    #[doc(hidden)]
    pub fn check_input(&self, name: &str, value: crate::Value) -> Result<()> {
        crate::bag::pass(self, "input", name, value).map(drop)
    }

    /// Finds an output port, and checks a value that is to leave there.
    #[doc(hidden)]
    pub fn check_output(&self, name: &str, value: crate::Value) -> Result<()> {
        crate::bag::pass(self, "output", name, value).map(drop)
    }

    /// The error for a port that does not exist. `side` is `input` or `output`.
    #[doc(hidden)]
    #[cold]
    pub fn unknown(&self, owner: &str, side: &str, name: &str) -> Error {
        let help = suggest::help(name, &format!("{side}s"), self.iter().map(Port::name));
        Error::invalid(format!("{owner} has no {side} port `{name}`")).with_help(help)
    }

    #[inline(always)]
    pub(crate) fn type_at(&self, position: usize) -> &Type {
        if self.typed { &self.list[position].ty } else { &Type::Any }
    }

    /// Whether this is a port of a host's share whose messages this process only passes on between
    /// hosts, and so need not understand.
    #[doc(hidden)]
    #[inline(always)]
    pub fn is_relayed(&self, position: usize) -> bool {
        self.relayed.get(position) == Some(&true)
    }

    pub(crate) fn mark_relayed(&mut self, position: u32, relayed: bool) {
        self.relayed.resize(self.list.len(), false);
        self.relayed[position as usize] = relayed;
    }

    /// Not for changing their names or types.
    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Port> {
        self.list.iter_mut()
    }

    pub(crate) fn push(&mut self, port: Port) {
        self.typed |= port.ty != Type::Any;
        if self.list.len() < Self::SEARCHED {
            // A large model has very many short lists, so none gets room to spare.
            self.list.reserve_exact(1);
            return self.list.push(port);
        }
        self.list.push(port);
        let first = if self.index.is_some() { self.list.len() - 1 } else { 0 };
        let index = self.index.get_or_insert_default();
        for (position, port) in self.list.iter().enumerate().skip(first) {
            index.entry(port.name.clone()).or_insert(position);
        }
    }
}

impl Deref for Ports {
    type Target = [Port];

    #[inline]
    fn deref(&self) -> &[Port] {
        &self.list
    }
}

impl PartialEq for Ports {
    fn eq(&self, other: &Self) -> bool {
        self.list == other.list
    }
}

/// A model's ports, and whether its output is free of side effects.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interface {
    pub(crate) inputs: Ports,
    pub(crate) outputs: Ports,
    pure_output: bool,
    pub(crate) time_unit: Option<Text>,
}

impl Interface {
    /// An interface with no ports.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an input port.
    pub fn input(mut self, port: impl Into<Port>) -> Self {
        self.inputs.push(port.into());
        self
    }

    /// Adds an output port.
    pub fn output(mut self, port: impl Into<Port>) -> Self {
        self.outputs.push(port.into());
        self
    }

    /// Declares whether [`output`](crate::Model::output) is free of side effects. If so, it may
    /// be computed early and thrown away, which saves a model on a host a round trip per event.
    pub fn pure_output(mut self, pure: bool) -> Self {
        self.pure_output = pure;
        self
    }

    /// States the unit in which the model's clock counts, such as `s`. Within a coupled model that
    /// counts in another, it still sees its own times.
    pub fn with_time_unit(mut self, unit: impl Into<Text>) -> Self {
        self.time_unit = Some(unit.into()).filter(|unit| !unit.is_empty());
        self
    }

    /// The unit of its clock, if it states one.
    pub fn time_unit(&self) -> Option<&str> {
        self.time_unit.as_deref()
    }

    /// The input ports.
    #[inline]
    pub fn inputs(&self) -> &Ports {
        &self.inputs
    }

    /// The output ports.
    #[inline]
    pub fn outputs(&self) -> &Ports {
        &self.outputs
    }

    /// Whether the output is declared free of side effects.
    pub fn has_pure_output(&self) -> bool {
        self.pure_output
    }

    /// Checks the names, and shares the storage with an equal interface seen lately, because
    /// large models have many instances of few types.
    #[doc(hidden)]
    pub fn share(self) -> Result<Arc<Self>> {
        thread_local! {
            static RECENT: RefCell<VecDeque<Arc<Interface>>> = const { RefCell::new(VecDeque::new()) };
        }
        RECENT.with_borrow_mut(|recent| {
            if let Some(equal) = recent.iter().find(|other| ***other == self) {
                return Ok(equal.clone());
            }
            for (side, ports) in [("input", &self.inputs), ("output", &self.outputs)] {
                for (position, Port { name, .. }) in ports.iter().enumerate() {
                    check_name("a port", name)?;
                    if ports.position(name) != Some(position) {
                        return Err(Error::invalid(format!("two {side} ports are named `{name}`")));
                    }
                }
            }
            let shared = Arc::new(self);
            recent.truncate(15);
            recent.push_front(shared.clone());
            Ok(shared)
        })
    }
}

/// Refuses a name that could not be written in a coupling.
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    if !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'>') {
        return Ok(());
    }
    let unwritable = name.contains("->") || name.contains(char::is_control);
    if name.is_empty() || name.trim() != name || unwritable {
        return Err(Error::invalid(format!("{what} cannot be named {name:?}")).with_help(
            "a name is not empty, has no spaces at its ends, and holds no `->` or control character",
        ));
    }
    Ok(())
}
