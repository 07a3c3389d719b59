//! A steady run with small messages allocates nothing. The allocator is counted for the whole
//! process, host included, so this test has a binary to itself.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sambridge::{Catalogue, Component, Connection, Coupled, Fault, FunctionAdapter, Host, Params};
use sambridge::{Simulation, Value, builtin};

struct Counting;
static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

// SAFETY: every call is passed on unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's promises hold for this call too.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from `alloc` above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// A job that no longer is a few numbers.
fn widen(job: &Value) -> Result<Value, Fault> {
    let Value::Record(job) = job.clone() else { return Err("no job".into()) };
    Ok(job.with("owner", "someone").with("urgent", true).into())
}

#[test]
fn a_steady_run_allocates_nothing_in_one_process_or_through_shared_memory() {
    let host = Host::new(Catalogue::new()).listen("127.0.0.1:0").start().unwrap();
    for (remote, wide) in [(false, false), (true, false), (false, true), (true, true)] {
        let hosts = [(); 2].map(|()| Connection::connect(&host.address().to_string()).unwrap());
        let place = |host: usize, name, params| match remote {
            true => Component::from(hosts[host].create(name, params).unwrap()),
            false => builtin::catalogue().create(name, params).unwrap().into(),
        };
        let mut top = Coupled::new();
        top.add("g", place(0, "Generator", Params::new().with("period", 5))).unwrap();
        top.add("t", place(0, "Transducer", Params::new())).unwrap();
        top.add("p", place(1, "Processor", Params::new().with("time", 10))).unwrap();
        if wide {
            top.add("w", FunctionAdapter::from_fn("in", "out", widen)).unwrap();
            top.couple("g.out", "w.in").unwrap().couple("w.out", "p.in").unwrap();
        } else {
            top.couple("g.out", "p.in").unwrap();
        }
        top.couple("g.out", "t.arrived").unwrap();
        top.couple("p.out", "t.solved").unwrap();
        let mut simulation = Simulation::new(top).unwrap();
        simulation.run_until(1000.0).unwrap();

        // The connections' heartbeats may allocate now and then, so the best stretch counts.
        let stretch = |_| {
            let before = ALLOCATIONS.load(Relaxed);
            let until = simulation.time() + 1000.0;
            while simulation.step_until(until).unwrap().is_some() {}
            ALLOCATIONS.load(Relaxed) - before
        };
        assert_eq!((0..5).map(stretch).min(), Some(0), "remote: {remote}, wide: {wide}");
        assert_eq!(simulation.cycles(), if wide { 2402 } else { 1201 });
    }
}
