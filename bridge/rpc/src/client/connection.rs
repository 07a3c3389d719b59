//! One run's connection to one host.

use std::any::Any;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sambridge_core::delegate::Place;
use sambridge_core::{Param, Params, Result, TypeInfo};
use sambridge_proto as pb;

use super::dial::Line;
use super::event_loop::{EventLoop, Task};
use super::exchange::Exchange;
use super::outcomes::{Expected, unfitting};
use super::peer::Peer;
use super::stream::Stream;
use super::unary::Calls;
use super::watch::Watch;
use super::{
    Carrier, ConnectOptions, Proxy, Traffic, Transport, TransportKind, liveness, unclaimed,
};
use crate::wire::{Frame, convert, create, operation};

/// A connection to a host, through which its types become [`Proxy`]s.
///
/// Clones share the connection, which closes when they and all proxies are dropped. Its calls
/// block, so asynchronous code has to use it from `spawn_blocking`.
#[derive(Clone)]
pub struct Connection(Arc<Inner>);

struct Inner {
    name: String,
    types: Option<Vec<TypeInfo>>,
    can_couple: bool,
    runs_ahead: bool,
    /// Whether it may be asked to save. A host without the stream tells by its answer.
    saves: bool,
    /// Whether the host has a catalogue that says nothing of seeds, and whether it has had one.
    ignores_seeds: bool,
    seeded: AtomicBool,
    // Dropped in this order: the tasks end before whatever keeps the host alive is dropped.
    _tasks: [Task<()>; 2],
    exchange: Arc<Mutex<Exchange>>,
    events: Arc<EventLoop>,
    kept: Mutex<Vec<Box<dyn Any + Send>>>,
}

impl Drop for Inner {
    fn drop(&mut self) {
        self.exchange.lock().unwrap_or_else(PoisonError::into_inner).close();
        // The host is to see the end of its stream now, since it may be waited for next.
        self.events.hand_back();
    }
}

impl Connection {
    /// Connects to the host at `address`, such as `127.0.0.1:7400`, with the default options.
    pub fn connect(address: &str) -> Result<Self> {
        Self::connect_with(address, ConnectOptions::default())
    }

    /// Connects to the host at `address`.
    pub fn connect_with(address: &str, options: ConnectOptions) -> Result<Self> {
        let name = options.name.clone().unwrap_or_else(|| address.to_owned());
        let watch = Watch { name: name.clone(), options: options.clone() };
        // A deadline is for calls, and `wait` is for this.
        let mut dialling = watch.clone();
        dialling.options.deadline = None;
        let peer = Arc::new(Peer::new(address, &options.credentials)?);
        let unreachable = format!("could not be reached at {address}");
        let mut line = dialling.during(&unreachable, |tick| Line::open(&peer, &options, tick))?;
        let events = line.events.clone();
        let heartbeat = events.spawn(liveness::watch(peer.clone(), watch.clone()));
        let (catalogue, types) = watch.during("cannot be used", |tick| {
            let catalogue = line.catalogue(tick)?;
            let types =
                |found: &pb::Catalogue| found.types.iter().map(convert::type_info_from).collect();
            let types = catalogue.as_ref().map(types).transpose()?;
            Ok((catalogue, types))
        })?;
        let (streams, couples) =
            catalogue.as_ref().map_or((false, false), |c| (c.stream, c.couple));
        let ignores_seeds = catalogue.as_ref().is_some_and(|catalogue| !catalogue.seeds);
        let streams = streams && options.level >= 3;
        let can_couple = streams && couples && options.level >= 4;
        let runs_ahead = options.level >= 5 && catalogue.as_ref().is_some_and(|it| it.run_ahead);
        let saves = !streams || options.level >= 6 && catalogue.as_ref().is_some_and(|it| it.save);
        let (carrier, transport) = match catalogue {
            Some(catalogue) if streams => shared_memory(&catalogue, options.transport)
                .unwrap_or_else(|| (Box::new(Stream::open(line)), TransportKind::GrpcStream)),
            other => (Box::new(Calls::start(line, other.is_none())) as _, TransportKind::GrpcCalls),
        };
        let encrypted = peer.is_encrypted() && transport != TransportKind::SharedMemory;
        let traffic = Traffic { transport, encrypted, ..Traffic::default() };
        let exchange = Arc::new(Mutex::new(Exchange::new(watch.clone(), carrier, peer, traffic)));
        let lookout = events.spawn(unclaimed::look_out(exchange.clone(), watch));
        Ok(Self(Arc::new(Inner {
            name,
            types,
            can_couple,
            runs_ahead,
            saves,
            ignores_seeds,
            seeded: AtomicBool::new(false),
            _tasks: [heartbeat, lookout],
            exchange,
            events,
            kept: Mutex::default(),
        })))
    }

    /// What messages call the host.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The host's types, or none for a server that is one model and has no catalogue.
    pub fn types(&self) -> Option<&[TypeInfo]> {
        self.0.types.as_deref()
    }

    /// Creates an instance on the host.
    pub fn create(&self, type_name: &str, params: Params) -> Result<Proxy> {
        let mut recipe = params.to_recipe(type_name);
        let info = self.types().unwrap_or_default().iter().find(|info| info.name == type_name);
        for Param { name, default, .. } in info.iter().flat_map(|info| &info.params) {
            recipe
                .get(name)
                .or(default.clone())
                .into_iter()
                .for_each(|value| recipe.set(name.clone(), value));
        }
        Ok(self.request(type_name, &params)?.wait()?.made_by(recipe))
    }

    /// What has passed so far.
    pub fn traffic(&self) -> Traffic {
        self.exchange().traffic.clone()
    }

    /// Asks for an instance without waiting, so that many take one round trip.
    #[doc(hidden)]
    pub fn request(&self, type_name: &str, params: &Params) -> Result<PendingProxy> {
        params.iter().try_for_each(|(_, value)| value.check_limits())?;
        self.0.seeded.fetch_or(params.seed().is_some(), Relaxed);
        Ok(self.request_instance(|operation| {
            operation.nested(operation::CREATE, |fields| create::write(fields, type_name, params));
        }))
    }

    /// Sends what has been requested.
    #[doc(hidden)]
    pub fn flush(&self) -> Result<()> {
        self.exchange().flush()
    }

    /// Keeps `owner`, such as the host's process, until the connection has closed.
    #[doc(hidden)]
    pub fn keep(&self, owner: impl Any + Send) {
        self.0.kept.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(owner));
    }

    pub(super) fn request_instance(&self, write: impl FnOnce(&mut Frame)) -> PendingProxy {
        let mut exchange = self.exchange();
        let slot = exchange.new_slot();
        exchange.request(slot, Expected::Other, write);
        PendingProxy(Seat { connection: self.clone(), slot, instance: None })
    }

    #[inline]
    pub(super) fn exchange(&self) -> MutexGuard<'_, Exchange> {
        self.0.exchange.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether the host has been given a seed that it will not use.
    pub(super) fn has_ignored_a_seed(&self) -> bool {
        self.0.ignores_seeds && self.0.seeded.load(Relaxed)
    }

    /// Where one of its instances is, if its host can couple them.
    pub(super) fn place(&self, instance: u64) -> Option<Place> {
        let (connection, Inner { runs_ahead, saves, .. }) = (Arc::as_ptr(&self.0).addr(), &*self.0);
        self.0.can_couple.then_some(Place {
            connection,
            instance,
            runs_ahead: *runs_ahead,
            saves: *saves,
        })
    }

    pub(super) fn saves(&self) -> bool {
        self.0.saves
    }

    pub(super) fn events(&self) -> &EventLoop {
        &self.0.events
    }
}

#[cfg(target_os = "linux")]
fn shared_memory(
    host: &pb::Catalogue,
    allowed: Transport,
) -> Option<(Box<dyn Carrier>, TransportKind)> {
    let offer = host.shared_memory.as_ref().filter(|_| allowed == Transport::Auto)?;
    Some((Box::new(crate::shm::connect(offer).ok()?), TransportKind::SharedMemory))
}

#[cfg(not(target_os = "linux"))]
fn shared_memory(_: &pb::Catalogue, _: Transport) -> Option<(Box<dyn Carrier>, TransportKind)> {
    None
}

/// A slot of a connection and the instance behind it, both given up when this is dropped.
pub(super) struct Seat {
    pub connection: Connection,
    pub slot: usize,
    pub instance: Option<u64>,
}

impl Drop for Seat {
    fn drop(&mut self) {
        self.connection.exchange().release(self.slot, self.instance);
    }
}

/// An instance that has been asked for.
pub struct PendingProxy(Seat);

impl PendingProxy {
    /// Waits until the host has created it.
    pub fn wait(self) -> Result<Proxy> {
        let (seat, description) = self.wait_for_seat()?;
        let read =
            |found| Ok((convert::interface_from(&found)?.share()?, convert::promise_from(&found)));
        let described = description.ok_or_else(unfitting).and_then(read);
        let (interface, promise) =
            described.map_err(|error| error.on_host(seat.connection.name()))?;
        Ok(Proxy::new(seat, interface, Some(promise)))
    }

    pub(super) fn wait_for_seat(self) -> Result<(Seat, Option<pb::Description>)> {
        let mut seat = self.0;
        let outcome = seat.connection.exchange().wait_for_other(seat.slot)?;
        let pb::outcome::Kind::Created(created) = outcome else { return Err(unfitting()) };
        seat.instance = Some(created.instance);
        Ok((seat, created.description))
    }
}
