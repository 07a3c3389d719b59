//! The wait for whichever of several hosts answers first, while they run ahead.

use std::any::Any;
use std::future::poll_fn;
use std::sync::MutexGuard;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use sambridge_core::Error;
use sambridge_core::delegate::Line;

use super::event_loop::EventLoop;
use super::exchange::Exchange;
use super::{Connection, TransportKind};
use crate::Monitor;
use crate::backoff::{Core, poll_once};

/// After a wait this long, the next one sleeps at once. A run that yields in its place takes turns
/// with the hosts on their cores, and is not woken when one of them needs it.
const LONG: Duration = Duration::from_micros(150);

type Exchanges<'a> = [MutexGuard<'a, Exchange>];

impl Line for Connection {
    fn attend(&self, lines: &[&dyn Line], wait: bool) {
        let connections =
            lines.iter().filter_map(|&line| (line as &dyn Any).downcast_ref::<Self>());
        let mut exchanges = Vec::from_iter(connections.map(Self::exchange));
        let streams =
            exchanges.iter().any(|it| it.traffic.transport != TransportKind::SharedMemory);
        let events = self.events();
        let look = |exchanges: &mut Exchanges<'_>| match streams {
            true => {
                poll_once(events.runtime(), poll_fn(|context| news(exchanges, context))).is_some()
            }
            false => news(exchanges, &mut Context::from_waker(Waker::noop())).is_ready(),
        };
        if streams {
            events.take_over();
        }
        if look(&mut exchanges) || !wait {
            return;
        }
        let (start, mut backoff) = (Instant::now(), std::mem::take(&mut exchanges[0].backoff));
        let is_over = exchanges[0].last_wait < LONG
            && match streams {
                true => backoff.give_way(|| look(&mut exchanges)),
                false => backoff.wait(Core::Owed, || look(&mut exchanges)),
            };
        if !is_over {
            sleep(streams.then_some(events), &mut exchanges);
        }
        let (first, waited) = (&mut *exchanges[0], start.elapsed());
        (first.backoff, first.last_wait) = (backoff, waited);
        first.traffic.waited += if first.timed { waited } else { Duration::ZERO };
    }

    fn whereabouts(&self) -> Option<f64> {
        self.exchange().carrier()?.whereabouts()
    }

    fn announce(&self, failure: &Error) {
        self.exchange().monitor().foresee(failure);
    }
}

fn news(exchanges: &mut Exchanges<'_>, context: &mut Context<'_>) -> Poll<()> {
    if exchanges.iter_mut().any(|it| it.has_news(context)) {
        Poll::Ready(())
    } else {
        Poll::Pending
    }
}

/// Until there is news, or for a tick. Streams need their `events` driven meanwhile.
fn sleep(events: Option<&EventLoop>, exchanges: &mut Exchanges<'_>) {
    let sockets = Vec::from_iter(exchanges.iter_mut().map(|it| it.carrier()?.doze()));
    let mut polled =
        Vec::from_iter(sockets.iter().flatten().map(|it| PollFd::new(it, PollFlags::IN)));
    let mut nap = Monitor::TICK;
    if let Some(events) = events {
        events.runtime().block_on(async {
            let watched = Vec::from_iter(sockets.iter().flatten().filter_map(|socket| {
                let copy = socket.try_clone().and_then(|it| it.set_nonblocking(true).map(|()| it));
                copy.and_then(tokio::net::UnixStream::from_std).ok()
            }));
            let woken = poll_fn(|context| {
                match watched.iter().any(|it| it.poll_read_ready(context).is_ready()) {
                    true => Poll::Ready(()),
                    false => news(exchanges, context),
                }
            });
            let _ = tokio::time::timeout(Monitor::TICK, woken).await;
        });
        nap = Duration::ZERO;
    } else if news(exchanges, &mut Context::from_waker(Waker::noop())).is_ready() {
        nap = Duration::ZERO;
    }
    if !polled.is_empty() {
        let _ = rustix::event::poll(&mut polled, nap.try_into().ok().as_ref());
    }
    let dozing = exchanges.iter_mut().zip(&sockets).filter(|(_, socket)| socket.is_some());
    for ((exchange, _), polled) in dozing.zip(polled) {
        exchange.carrier().into_iter().for_each(|it| it.wake(!polled.revents().is_empty()));
    }
}
