//! Coupled models: children, ports and couplings, checked as they are added.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::children::{Children, split_at_dot};
use crate::error::guard;
use crate::executive::{self, Workshop};
use crate::network::End;
use crate::port::check_name;
use crate::stage::Passage;
use crate::units::TimeUnit;
use crate::{Coupling, Error, ErrorKind, Interface, Model, Port, Ports, Result, Text};
use crate::{Value, limits};

/// A model made of other models.
///
/// # The order within a bag
///
/// Where several couplings lead to one port, their messages arrive in the order of the sources'
/// names: first the coupled model's own inputs by port name, then its children by name, and each
/// child's outputs by port name. [Copies](Self::add_copy) come by their numbers. What one source port brings stays in its own order. The rule
/// holds level by level, so it does not matter whether a child is flattened or wrapped.
#[derive(Default)]
pub struct Coupled {
    pub(crate) interface: Interface,
    pub(crate) names: HashMap<Text, u32>,
    pub(crate) children: Vec<Child>,
    pub(crate) couplings: HashSet<(End, End)>,
    /// Of the couplings that have any.
    pub(crate) options: HashMap<(End, End), Arc<Coupling>>,
    /// By child, the family and the number of each that is a copy.
    copies: HashMap<u32, (Text, u32)>,
    depth: usize,
    /// The name of the child whose changes it obeys.
    pub(crate) executive: Option<(Text, Box<dyn Workshop>)>,
}

pub(crate) enum Child {
    Atomic(Box<dyn Model>, Arc<Interface>),
    Coupled(Box<Coupled>),
}

impl Child {
    pub(crate) fn interface(&self) -> &Interface {
        match self {
            Self::Atomic(_, interface) => interface,
            Self::Coupled(coupled) => &coupled.interface,
        }
    }
}

/// Anything that can be a child of a [`Coupled`]: a [`Model`], a boxed one, or another `Coupled`.
pub struct Component(Result<Box<dyn Model>, Box<Coupled>>);

impl<M: Model> From<M> for Component {
    fn from(model: M) -> Self {
        Self(Ok(Box::new(model)))
    }
}

impl From<Box<dyn Model>> for Component {
    fn from(model: Box<dyn Model>) -> Self {
        Self(Ok(model))
    }
}

impl From<Coupled> for Component {
    fn from(coupled: Coupled) -> Self {
        Self(Err(Box::new(coupled)))
    }
}

impl Coupled {
    /// A coupled model with no ports and no children.
    pub fn new() -> Self {
        Self::default()
    }

    /// The coupled model's own ports.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Adds an input port of the coupled model itself.
    pub fn add_input(&mut self, port: impl Into<Port>) -> Result<&mut Self> {
        add_port(&mut self.interface.inputs, "input", port.into()).map(|()| self)
    }

    /// Adds an output port of the coupled model itself.
    pub fn add_output(&mut self, port: impl Into<Port>) -> Result<&mut Self> {
        add_port(&mut self.interface.outputs, "output", port.into()).map(|()| self)
    }

    /// Adds a child.
    pub fn add(&mut self, name: &str, child: impl Into<Component>) -> Result<&mut Self> {
        check_undotted("a model", name)?;
        let Entry::Vacant(vacant) = self.names.entry(name.into()) else {
            return Err(Error::invalid(format!("two models are named `{name}`")));
        };
        let child = match child.into().0 {
            Ok(model) => {
                let interface = guard(|| Ok(model.interface())).and_then(Interface::share);
                Child::Atomic(model, interface.map_err(|error| error.in_model(name))?)
            }
            Err(coupled) if coupled.depth >= limits::MODEL_DEPTH => {
                let limit = limits::MODEL_DEPTH;
                let message = format!("coupled models nest deeper than the limit of {limit}");
                return Err(Error::new(ErrorKind::Limit, message));
            }
            Err(coupled) => {
                self.depth = self.depth.max(coupled.depth + 1);
                Child::Coupled(coupled)
            }
        };
        vacant.insert(self.children.len() as u32);
        self.children.push(child);
        Ok(self)
    }

    /// Adds a child under the name `family[number]`. In a bag, the copies of a family come in the order
    /// of their numbers, where `family` itself would.
    pub fn add_copy(
        &mut self,
        family: &str,
        number: u32,
        child: impl Into<Component>,
    ) -> Result<&mut Self> {
        self.add(&format!("{family}[{number}]"), child)?;
        self.copies.insert(self.children.len() as u32 - 1, (family.into(), number));
        Ok(self)
    }

    /// Sets the unit in which this model's clock and delays count, such as `h`. So do the clocks of
    /// the children that have [none of their own](Interface::with_time_unit).
    pub fn set_time_unit(&mut self, unit: &str) -> Result<&mut Self> {
        unit.parse::<TimeUnit>()?;
        self.interface.time_unit = Some(unit.into());
        Ok(self)
    }

    /// Says in which unit the clock of a child counts, in place of any that it states itself.
    pub fn set_time_unit_of(&mut self, child: &str, unit: &str) -> Result<&mut Self> {
        unit.parse::<TimeUnit>()?;
        self.amend(child, |interface| interface.with_time_unit(unit))
    }

    /// Has this model change as it runs, as `child` says on its output `structure`. For each
    /// message that adds a model, `make` is given that message as a map, and returns the model.
    ///
    /// ```
    /// # use sambridge_core::{Component, Coupled, Model, Result};
    /// # fn pool(boss: impl Model, worker: fn(f64) -> Component) -> Result<Coupled> {
    /// let mut pool = Coupled::new();
    /// pool.add("boss", boss)?.set_executive("boss", move |change| {
    ///     Ok(worker(change.get("time").unwrap_or_default().decode()?))
    /// })?;
    /// # Ok(pool) }
    /// ```
    pub fn set_executive(
        &mut self,
        child: &str,
        make: impl FnMut(&Value) -> Result<Component> + Send + 'static,
    ) -> Result<&mut Self> {
        self.obey(&Text::default(), child, Box::new(make))
    }

    /// The same for a model that will lie at `path`.
    #[doc(hidden)]
    pub fn obey(&mut self, path: &Text, child: &str, shop: Box<dyn Workshop>) -> Result<&mut Self> {
        let outputs = self.find(path, child)?.1.outputs();
        if outputs.position(executive::PORT).is_none() {
            let owner = format!("the executive `{}`", path.join(child));
            return Err(outputs.unknown(&owner, "output", executive::PORT));
        }
        self.executive = Some((child.into(), shop));
        Ok(self)
    }

    /// Adds what is known about a child from elsewhere. Its ports have to stay in their places.
    #[doc(hidden)]
    pub fn amend(
        &mut self,
        child: &str,
        change: impl FnOnce(Interface) -> Interface,
    ) -> Result<&mut Self> {
        let (position, ..) = self.find(&Text::default(), child)?;
        match &mut self.children[position as usize] {
            Child::Atomic(_, interface) => {
                *interface = change(Interface::clone(interface)).share()?
            }
            Child::Coupled(inner) => inner.interface = change(std::mem::take(&mut inner.interface)),
        }
        Ok(self)
    }

    /// Couples two ports. Each is `child.port`, or a bare name for a port of the coupled model
    /// itself. Fails if either does not exist, or if their types or the dimensions of their units
    /// disagree.
    pub fn couple(&mut self, from: &str, to: &str) -> Result<&mut Self> {
        self.couple_at(&Text::default(), from, to, None).map_err(|(_, error)| error)?;
        Ok(self)
    }

    /// As [`couple`](Self::couple), but each message arrives `delay` after it has left, in the first
    /// cycle at that time. A delay of k steps of a stepped model is k steps at every step.
    pub fn couple_delayed(&mut self, from: &str, to: &str, delay: f64) -> Result<&mut Self> {
        self.couple_with(from, to, Coupling::new().delay(delay))
    }

    /// As [`couple`](Self::couple), with a delay or with changes to the messages.
    pub fn couple_with(&mut self, from: &str, to: &str, coupling: Coupling) -> Result<&mut Self> {
        coupling.check()?;
        let options = (coupling != Coupling::new()).then(|| Arc::new(coupling));
        self.couple_at(&Text::default(), from, to, options.as_ref()).map_err(|(_, error)| error)?;
        Ok(self)
    }

    /// As [`couple_with`](Self::couple_with), for a model that will lie at `path`, which errors then name.
    /// An error comes with the end that is at fault: 0 for the source and 1 for the target.
    #[doc(hidden)]
    pub fn couple_at(
        &mut self,
        path: &Text,
        from: &str,
        to: &str,
        options: Option<&Arc<Coupling>>,
    ) -> Result<(), (usize, Error)> {
        let [(source, source_port), (target, target_port)] = self.ends(path, from, to)?;
        if source_port.is_declared() && (target_port.is_declared() || options.is_some()) {
            let (from, to) = (path.join(from), path.join(to));
            let mut passage = Passage::new((&from, source_port));
            let feeds = passage.follow(options.map(|it| &**it), 0, (&to, target_port));
            feeds.map_err(|error| (0, error))?;
        }
        if !self.couplings.insert((source, target)) {
            let error = Error::invalid(format!("the coupling `{from} -> {to}` is made twice"));
            return Err((0, error.with_help("remove one of the two")));
        }
        self.options.extend(options.map(|options| ((source, target), options.clone())));
        Ok(())
    }

    /// Each child's name and position.
    pub(crate) fn names_in_order(&self) -> Vec<(&Text, u32)> {
        let mut names: Vec<_> = self.names.iter().map(|(name, &child)| (name, child)).collect();
        // The first bytes as a number settle most comparisons.
        names.sort_by_cached_key(|&(name, child)| {
            let (name, number) =
                self.copies.get(&child).map_or((name, None), |it| (&it.0, Some(it.1)));
            let start = name.bytes().chain([0; 8]).take(8);
            (start.fold(0, |word, byte| word << 8 | u64::from(byte)), name, number)
        });
        names
    }
}

impl Children for Coupled {
    fn own(&self) -> &Interface {
        &self.interface
    }

    #[inline]
    fn child(&self, name: &str) -> Option<(u32, &Interface, bool)> {
        let position = *self.names.get(name)?;
        let child = &self.children[position as usize];
        Some((position, child.interface(), matches!(child, Child::Coupled(_))))
    }

    fn names(&self) -> Vec<&str> {
        self.names_in_order().into_iter().map(|(name, _)| name.as_str()).collect()
    }
}

fn add_port(ports: &mut Ports, side: &str, port: Port) -> Result<()> {
    check_undotted("a port of a coupled model", port.name())?;
    if ports.position(port.name()).is_some() {
        return Err(Error::invalid(format!("two {side} ports are named `{}`", port.name())));
    }
    ports.push(port);
    Ok(())
}

fn check_undotted(what: &str, name: &str) -> Result<()> {
    if split_at_dot(name).is_some() {
        return Err(Error::invalid(format!("{what} cannot be named `{name}`"))
            .with_help("dots separate the parts of a path; use `_` instead"));
    }
    check_name(what, name)
}
