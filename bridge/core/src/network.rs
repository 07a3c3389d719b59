//! A coupled model without its hierarchy: what a coordinator runs, and what a host is sent.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use crate::stage::Stage;
use crate::{Delay, Error, Interface, Model, Port, Result, Text, TimeScale};

/// Atomic models, and direct links between their ports.
pub struct Network<M> {
    /// The ports of the whole.
    pub interface: Arc<Interface>,
    /// The atomic models.
    pub members: Vec<Member<M>>,
    /// The links. Those that end at the same port fill its bag in this order.
    pub links: Vec<Link>,
}

pub(crate) type Models = Network<Box<dyn Model>>;

/// One atomic model in a network.
pub struct Member<M> {
    /// Its dotted path.
    pub path: Path,
    /// Its ports.
    pub interface: Arc<Interface>,
    /// The model, or whatever stands for it.
    pub model: M,
    /// The unit of its clock, in that of the network's.
    pub time_scale: TimeScale,
}

/// A dotted path. A long one is spelt out only once it is read, which in most runs it never is.
#[derive(Clone)]
pub struct Path(Spelling);

#[derive(Clone)]
enum Spelling {
    Whole(Text),
    /// The parent's path, the name, and the whole.
    Parts(Box<(Text, Text, OnceLock<Text>)>),
}

impl Path {
    /// Up to this length, the whole takes less room than its parts.
    const SHORT: usize = 64;

    pub(crate) fn below(parent: &Text, name: &Text) -> Self {
        Self(match parent.len() < Self::SHORT {
            true => Spelling::Whole(parent.join(name)),
            false => Spelling::Parts((parent.clone(), name.clone(), OnceLock::new()).into()),
        })
    }

    #[inline]
    pub(crate) fn text(&self) -> Text {
        Text::clone(self)
    }
}

impl Deref for Path {
    type Target = Text;

    #[inline]
    fn deref(&self) -> &Text {
        match &self.0 {
            Spelling::Whole(whole) => whole,
            Spelling::Parts(parts) => parts.2.get_or_init(|| parts.0.join(&parts.1)),
        }
    }
}

impl From<&str> for Path {
    fn from(whole: &str) -> Self {
        Self(Spelling::Whole(whole.into()))
    }
}

/// One end of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct End {
    /// The position of a member, or [`End::BOUNDARY`].
    pub member: u32,
    /// The position of one of its ports.
    pub port: u32,
}

impl End {
    /// In place of a member: the network itself.
    pub const BOUNDARY: u32 = u32::MAX;

    /// Whether this is a port of the network itself.
    pub fn is_boundary(self) -> bool {
        self.member == Self::BOUNDARY
    }
}

/// The way from one port to another, through any number of couplings.
#[derive(Clone)]
pub struct Link {
    /// A member's output, or an input of the network.
    pub from: End,
    /// A member's input, or an output of the network.
    pub to: End,
    /// What is done to a message, in this order.
    pub stages: Option<Arc<Vec<Stage>>>,
    /// The same for all links whose messages one model puts out, wherever that model is.
    pub sender: u32,
    /// Whether it joins two exact ports, so that [envelopes](crate::envelope) stay closed on it.
    pub exact: bool,
    /// How long a message is on its way. It passes the stages as it arrives.
    pub delay: Option<Delay>,
    /// Its position in the whole network, which its pieces keep wherever they are.
    pub number: u32,
}

impl Link {
    /// Its stages.
    pub fn stages(&self) -> &[Stage] {
        self.stages.as_ref().map_or(&[], |stages| stages)
    }

    /// Whether it does more to a message than check it.
    pub fn changes(&self) -> bool {
        self.stages().iter().any(|stage| stage.checked().is_none())
    }

    /// Whether it holds anything between cycles.
    pub fn has_state(&self) -> bool {
        self.delay.is_some() || self.reduction().is_some()
    }

    /// The number of the last reduction on its way, whose result is what arrives.
    pub(crate) fn reduction(&self) -> Option<u32> {
        self.stages().iter().rev().find_map(|stage| Some(stage.reduction()?.1))
    }
}

/// A changing model or a coupled child of one, before it is initialized.
pub struct Inside<'a> {
    /// What it starts with.
    pub network: &'a Network<Box<dyn Model>>,
    /// Its executive's name, if it has one.
    pub executive: Option<&'a Text>,
}

impl Network<Box<dyn Model>> {
    /// The members at any depth that are networks of their own, each with its path.
    pub fn nested(&self) -> Vec<(&Text, Inside<'_>)> {
        let mut found = Vec::new();
        for member in &self.members {
            let Some(inside @ Inside { network, .. }) = member.model.inside() else { continue };
            found.push((&*member.path, inside));
            found.append(&mut network.nested());
        }
        found
    }

    /// All other members, also those within these.
    pub fn atomic(&self) -> Vec<&Member<Box<dyn Model>>> {
        let networks = [self].into_iter().chain(self.nested().into_iter().map(|it| it.1.network));
        networks.flat_map(|it| &it.members).filter(|it| it.model.inside().is_none()).collect()
    }
}

impl<M> Network<M> {
    /// Refuses links to ports that do not exist. A network from [`Coupled`](crate::Coupled) has none.
    pub fn validate(&self) -> Result<()> {
        let exists = |end: End, is_source: bool| {
            let interface = match self.members.get(end.member as usize) {
                Some(member) => &member.interface,
                None if end.is_boundary() => &self.interface,
                None => return false,
            };
            let is_input = is_source == end.is_boundary();
            let ports = if is_input { interface.inputs() } else { interface.outputs() };
            (end.port as usize) < ports.len()
        };
        let passes_through = |link: &Link| link.from.is_boundary() && link.to.is_boundary();
        let sound = |link: &Link| exists(link.from, true) && exists(link.to, false);
        // With fewer than this, no reduction of reductions overflows the stack.
        let is_long = |link: &Link| link.stages().len() > 8 * crate::limits::MODEL_DEPTH;
        match self.links.iter().position(|it| passes_through(it) || !sound(it) || is_long(it)) {
            Some(position) => Err(Error::invalid(format!("link {position} has an impossible end"))),
            None => Ok(()),
        }
    }

    /// Puts the members below `path`.
    pub(crate) fn move_below(&mut self, path: &Text) {
        if !path.is_empty() {
            for Member { path: own, .. } in &mut self.members {
                *own = if own.is_empty() { path.as_str().into() } else { Path::below(path, own) };
            }
        }
    }

    /// The dotted path of the port at which a link starts.
    pub fn source_label(&self, from: End) -> Text {
        match self.members.get(from.member as usize) {
            Some(member) => member.path.join(member.interface.outputs()[from.port as usize].name()),
            None => self.interface.inputs()[from.port as usize].name.clone(),
        }
    }

    /// The dotted path of the port at which a link ends.
    pub fn target_label(&self, to: End) -> Text {
        match self.members.get(to.member as usize) {
            Some(member) => member.path.join(member.interface.inputs()[to.port as usize].name()),
            None => self.interface.outputs()[to.port as usize].name.clone(),
        }
    }

    /// The port at which a link starts.
    pub fn source(&self, from: End) -> &Port {
        let member = self.members.get(from.member as usize);
        &member.map_or(self.interface.inputs(), |it| it.interface.outputs())[from.port as usize]
    }

    /// The port at which a link ends.
    pub fn target(&self, to: End) -> &Port {
        let member = self.members.get(to.member as usize);
        &member.map_or(self.interface.outputs(), |it| it.interface.inputs())[to.port as usize]
    }
}
