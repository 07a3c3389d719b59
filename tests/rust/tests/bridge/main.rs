//! The Rust interface, with real hosts.

mod calls;
mod changes;
mod checkpoints;
mod couplings;
mod executive;
mod floats;
mod hierarchy;
mod hosts;
mod order;
mod placement;
mod ports;
mod recorder;
mod records;
mod reference;
mod simulation;
mod studies;
mod time;
mod trace;
mod values;

use proptest::test_runner::{Config, RngSeed};
use sambridge::{ConnectOptions, Connection, Host, Server, Transport};

fn seeded(cases: u32) -> Config {
    // Many times as many, to look for faults by hand.
    let cases = cases * std::env::var("SAMBRIDGE_TEST_EFFORT").map_or(1, |it| it.parse().unwrap());
    Config { cases, rng_seed: RngSeed::Fixed(2007), failure_persistence: None, ..Config::default() }
}

/// A host in this process, for tests that look at its models.
fn host(catalogue: sambridge::Catalogue) -> Server {
    Host::new(catalogue).listen("127.0.0.1:0").start().unwrap()
}

/// Every way to reach a host: shared memory and the stream, without running ahead as in release 0.1,
/// without coupling, and unary calls.
const WAYS: [(Transport, u8); 6] = [
    (Transport::Auto, 6),
    (Transport::Grpc, 6),
    (Transport::Auto, 4),
    (Transport::Auto, 3),
    (Transport::Grpc, 3),
    (Transport::Grpc, 2),
];

fn connect(address: impl ToString, (transport, level): (Transport, u8)) -> Connection {
    let mut options = ConnectOptions::default();
    (options.transport, options.level) = (transport, level);
    Connection::connect_with(&address.to_string(), options).unwrap()
}
