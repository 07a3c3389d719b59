import random

import pytest
import sambridge
import sambridge.simpy
import simpy


def bank(env, customers, depart, seed=1):
    """Two clerks and one queue, written for SimPy alone."""
    clerks, service = simpy.Resource(env, 2), random.Random(seed)

    def visit(customer):
        with clerks.request() as turn:
            yield turn
            yield env.timeout(service.expovariate(0.55))
        depart(customer)

    while True:
        env.process(visit((yield customers.get())))


def gaps(count=300):
    arrivals = random.Random(2)
    # Some come together, and some after a silence that dwarfs the time so far.
    return [0.001] + [
        arrivals.choice([0, 1, 1, 40]) * arrivals.expovariate(4) for _ in range(count)
    ]


def departures_alone():
    env, departures = simpy.Environment(), []
    customers = simpy.Store(env)

    def arrive():
        for customer, gap in enumerate(gaps()):
            yield env.timeout(gap)
            customers.put(customer)

    env.process(arrive())
    env.process(bank(env, customers, lambda customer: departures.append((env.now, customer))))
    env.run()
    return departures


class Street(sambridge.Atomic):
    outputs = {"out": int}

    def __init__(self):
        self.gaps, self.next = [*gaps(), float("inf")], 0

    def time_advance(self):
        return self.gaps[self.next]

    def output(self):
        return {"out": self.next}

    def internal_transition(self):
        self.next += 1


class BankWithStores(sambridge.simpy.Model):
    inputs = {"in": int}
    outputs = {"out": int}

    def setup(self, env):
        customers, served = simpy.Store(env, capacity=1), simpy.Store(env)
        env.process(bank(env, customers, served.put))
        self.feed("in", customers)
        self.drain("out", served)


class BankWithCallbacks(BankWithStores):
    def setup(self, env):
        customers = simpy.Store(env)
        env.process(bank(env, customers, lambda customer: self.send("out", customer)))
        self.feed("in", lambda customer: customers.put(customer))


@pytest.mark.parametrize("name", ["BankWithStores", "BankWithCallbacks"])
@pytest.mark.parametrize("hosted", [False, True])
def test_a_queue_gives_the_same_departure_times_wrapped_as_alone(name, hosted):
    model = sambridge.Connection(python=__file__).create(name) if hosted else globals()[name]()
    top = sambridge.Coupled(outputs=["out"]).add("street", Street()).add("bank", model)
    with sambridge.Simulation(top.couple("street.out", "bank.in").couple("bank.out", "out")) as run:
        departures = [(event.time, event.value) for event in run.run()]
    assert departures == departures_alone()
    assert len(departures) == 301


class Echo(sambridge.simpy.Model):
    inputs, outputs = ["in"], ["out"]

    def setup(self, env):
        self.feed("in", self.echo)

    def echo(self, delay):
        message = [self.env.now]
        self.send("out", message)
        message.append("later")
        yield self.env.timeout(delay)
        self.send("out", message)

    def result(self, time):
        return self.env.now


def simulate(model, *arrivals):
    top = sambridge.Coupled(["in"], ["out"]).add("it", model)
    simulation = sambridge.Simulation(top.couple("in", "it.in").couple("it.out", "out"))
    for time, message in arrivals:
        simulation.inject(time, "in", message)
    return simulation


def test_a_callback_can_be_a_process_and_its_messages_are_copied_when_sent():
    simulation = simulate(Echo(), (1, 2))
    assert [(e.time, e.value) for e in simulation.run()] == [(1, [1]), (3, [1, "later"])]
    assert simulation.report().results == {"it": 3}


def test_the_clock_of_the_environment_hits_each_input_exactly():
    draw = random.Random(3)
    pairs = [(draw.random(), 1 + 10 * draw.random()) for _ in range(400)]
    missed = [(first, second) for first, second in pairs if first + (second - first) != second]
    assert missed
    for first, second in missed:
        outputs = simulate(Echo(), (first, 0), (second, 0)).run()
        assert outputs[-1].value[0] == outputs[-1].time == second


def test_an_environment_that_was_built_beforehand_is_used():
    echo = Echo()
    echo.env = simpy.Environment()
    echo.env.timeout(4).callbacks.append(lambda _: echo.send("out", "rang"))
    assert [(event.time, event.value) for event in simulate(echo).run()] == [(4, "rang")]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"setup": lambda self, env: None}, "input `in` leads nowhere"),
        ({"setup": lambda self, env: self.feed("ni", print)}, "no input port `ni`"),
        ({"env": simpy.Environment(5)}, "its environment is at time 5"),
        (
            {"echo": lambda self, _: self.send("out", lambda: 1)},
            "output `out`: a `function` cannot be sent",
        ),
        ({"echo": lambda self, _: (yield 1 / 0)}, "failed at t = 1 in output\n  ZeroDivisionError"),
    ],
)
def test_a_mistake_is_named(members, message):
    with pytest.raises(sambridge.Error, match=message):
        simulate(type("Faulty", (Echo,), members)(), (1, 2)).run()
