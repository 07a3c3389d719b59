import collections
import math
import random

import pytest
import sambridge
import sambridge.xdevs
from xdevs.examples.devstone import devstone
from xdevs.examples.gpt import models as gpt
from xdevs.models import Atomic, Coupled, Port
from xdevs.sim import Coordinator

OPERATIONS = ("initialize", "lambdaf", "deltint", "deltext", "deltcon", "exit")


def atomics(model, path=""):
    path += model.name
    if not isinstance(model, Coupled):
        return {path: model}
    return {k: v for child in model.components for k, v in atomics(child, f"{path}.").items()}


def spy(model):
    """Logs, per atomic model, each call with its elapsed time and what is on the ports after it."""
    log = collections.defaultdict(list)

    def watch(path, atomic, name):
        operation = getattr(atomic, name)

        def logged(*elapsed):
            operation(*elapsed)
            ports = atomic.out_ports if name == "lambdaf" else atomic.in_ports
            log[path].append((name, elapsed, [[*map(str, port.values)] for port in ports]))

        setattr(atomic, name, logged)

    for path, atomic in atomics(model).items():
        for name in OPERATIONS:
            watch(path, atomic, name)
    return log


def run_alone(model, port=None, until=math.inf):
    """Runs xdevs's own loop, and returns what was on a port, with the times."""
    coordinator, seen = Coordinator(model), []
    coordinator.initialize()
    while coordinator.time_next < until:
        coordinator.clock.time = coordinator.time_next
        coordinator.lambdaf()
        if port is not None:
            seen += [(coordinator.clock.time, value) for value in port.values]
        coordinator.deltfcn()
        coordinator.clear()
    coordinator.exit()
    return seen


def run_wrapped(top, until=math.inf):
    with sambridge.Simulation(top) as simulation:
        simulation.run_until(until)
    return simulation.trace


@pytest.mark.parametrize("times", [(3, 5, 100), (5, 10, 100), (1.1, 3.3, 70.7)])
def test_efp_gets_the_same_calls_as_under_its_own_coordinator(times):
    alone, wrapped = gpt.Efp("efp", *times), gpt.Efp("efp", *times)
    expected, calls = spy(alone), spy(wrapped)
    run_alone(alone)
    run_wrapped(sambridge.Coupled().add("efp", wrapped))
    assert calls == expected
    assert len(calls["efp.processor"]) > 30


def test_efp_split_over_two_hosts_gives_the_outputs_and_times_of_xdevs(project):
    trace = project.run("""
        couplings = ["ef.p_out_ef -> proc.i_in", "proc.o_out -> ef.p_in_ef"]
        hosts.a.python = "xdevs.examples.gpt.models"
        hosts.b.python = "xdevs.examples.gpt.models"
        models.ef = { host = "a", type = "Ef", params = { gen_t = 3, obs_t = 100 } }
        models.proc = { host = "b", type = "Processor", params = { name = "cpu", proc_t = 5 } }
    """).trace
    for position, name in enumerate(["ef", "proc"]):
        alone = gpt.Efp("efp", 3, 5, 100)
        seen = run_alone(alone, alone.components[position].out_ports[0])
        sent = [(time, job["name"]) for time, model, _, job in trace if model == name]
        assert sent == [(time, job.name) for time, job in seen]
        assert len(sent) > 10


def test_efp_with_every_atomic_model_wrapped_by_itself_gets_the_same_calls():
    alone, parts = gpt.Gpt("gpt", 5, 10, 100), gpt.Gpt("gpt", 5, 10, 100)
    expected, calls = spy(alone), spy(parts)
    run_alone(alone)
    top = sambridge.Coupled()
    for part in parts.components:
        top.add(part.name, part)
    for source, targets in parts.ic.items():
        for target in targets:
            top.couple(f"{source.parent.name}.{source.name}", f"{target.parent.name}.{target.name}")
    run_wrapped(top)
    assert calls == expected


@pytest.mark.parametrize(("kind", "count"), [("LI", 13), ("HI", 31), ("HO", 31), ("HOmod", 259)])
def test_devstone_has_the_outputs_and_counts_of_xdevs(project, kind, count):
    alone = devstone.DEVStone("top", kind, 5, 4, 0, 0, test=True)
    expected = spy(alone.devstone)
    seen = run_alone(alone, alone.devstone.o_out)

    stone = getattr(devstone, kind)(f"root_{kind}", 5, 4, 0, 0, test=True)
    calls = spy(stone)
    top = sambridge.Coupled().add("seeder", devstone.Seeder("seeder")).add("stone", stone)
    for port in stone.input:
        top.couple("seeder.o_out", f"stone.{port}")
    trace = run_wrapped(top)
    assert [(e.time, e.value) for e in trace if (e.model, e.port) == ("stone", "o_out")] == seen
    assert calls == expected
    assert (stone.n_internals, stone.n_externals, stone.n_events) == (count, count, alone.n_events)

    project.models("""
        from xdevs.examples.devstone.devstone import DEVStone

        class Counted(DEVStone):
            def __del__(self): print("counts", self.n_internals, self.n_externals, self.n_events)
    """)
    params = f"model_type='{kind}', width=5, depth=4, int_delay=0, ext_delay=0, test=true"
    assert f"counts {count} {count} {alone.n_events}" in project.run_one("Counted", params).stderr


class Irregular(Atomic):
    def __init__(self, seed):
        super().__init__(f"irregular{seed}")
        self.random = random.Random(seed)
        self.add_out_port(Port(str, "out"))

    def initialize(self):
        self.hold_in("active", 10 ** self.random.uniform(-3, 1))

    deltint = initialize

    def lambdaf(self):
        self.output["out"].add(self.name)

    def deltext(self, e):
        self.continuef(e)

    def exit(self):
        pass


def nest(name, *children):
    model = Coupled(name)
    model.add_out_port(Port(str, "out"))
    for child in children:
        model.add_component(child)
        model.add_coupling(child.output["out"], model.output["out"])
    return model


def test_times_that_the_coordinator_of_xdevs_first_misses_come_out_as_in_xdevs():
    for seed in range(0, 900, 3):
        alone, wrapped = (
            nest("top", nest("inner", Irregular(seed), Irregular(seed + 1)), Irregular(seed + 2))
            for _ in range(2)
        )
        trace = run_wrapped(sambridge.Coupled().add("top", wrapped), 10)
        assert [(e.time, e.value) for e in trace] == run_alone(alone, alone.output["out"], 10)


@pytest.mark.parametrize("times", [(3, 5, 100), (5, 10, 100), (1.1, 3.3, 70.7)])
@pytest.mark.parametrize("remote", [False, True])
def test_an_xdevs_coordinator_drives_the_rust_processor_with_the_same_result(times, remote):
    alone = gpt.Efp("efp", *times)
    expected = run_alone(alone, alone.components[1].o_out)

    if remote:
        processor = sambridge.Connection().create("Processor", time=times[1])
    else:
        processor = sambridge.builtin.Processor(times[1])
    proxy = sambridge.xdevs.Proxy(processor, "processor", types={"out": gpt.Job})
    frame, top = gpt.Ef("ef", times[0], times[2]), Coupled("efp")
    top.add_component(frame)
    top.add_component(proxy)
    top.add_coupling(frame.p_out_ef, proxy.input["in"])
    top.add_coupling(proxy.output["out"], frame.p_in_ef)
    solved = run_alone(top, proxy.output["out"])

    assert [(t, type(j), vars(j)) for t, j in solved] == [
        (t, type(j), vars(j)) for t, j in expected
    ]
    assert frame.components[1].total_ta == alone.components[0].components[1].total_ta > 0


def test_the_proxy_takes_a_coupled_model_and_has_its_result():
    inner = sambridge.Coupled(outputs=["out"]).add("jobs", sambridge.builtin.Generator(2))
    inner.add("count", sambridge.builtin.Transducer())
    proxy = sambridge.xdevs.Proxy(
        inner.couple("jobs.out", "out").couple("jobs.out", "count.arrived")
    )
    top = Coupled("top")
    top.add_component(proxy)
    coordinator = Coordinator(top)
    coordinator.initialize()
    coordinator.simulate_time(9)
    assert proxy.result(9)["count"].arrived == 5
