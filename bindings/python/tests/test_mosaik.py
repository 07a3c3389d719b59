"""mosaik's simulators give what they give under mosaik."""

import json
import random
import sys

import pytest

SUN = "Date,DNI\n" + "".join(f"2016-06-01 {h:02}:00:00,{h * (24 - h) * 5.0}\n" for h in range(24))
SIMULATORS = """
    import mosaik_api_v3
    from mosaik_csv import CSV
    from mosaik_components.pv.pvsimulator import PVSimulator
    START = "2016-06-01 00:00:00"
    SUN = {"sim_start": START, "datafile": "sun.csv"}
    PANELS = {"start_date": START, "step_size": 1800}
    PANEL = {"latitude": 52, "area": 10, "efficiency": 0.2, "el_tilt": 30, "az_tilt": 0}

    class Node(mosaik_api_v3.Simulator):
        '''Notes what it sees, and passes on a number that depends on all of that.'''
        def __init__(self):
            model = {"public": True, "params": [], "attrs": ["a", "b", "held", "event"]}
            super().__init__({"models": {"N": model}})
            self.seen, self.total = [], 0
        def init(self, sid, time_resolution, kind, period=0, lag=0):
            self.meta["type"], self.period, self.lag = kind, period, lag
            if kind == "hybrid":
                self.meta["models"]["N"] |= {"trigger": ["a"], "non-persistent": ["event"]}
            return self.meta
        def create(self, num, model):
            return [{"eid": f"n{number}", "type": model} for number in range(num)]
        def step(self, time, inputs, max_advance):
            self.seen.append([time, inputs])
            numbers = [it for eid in inputs.values() for at in eid.values() for it in at.values()]
            self.time, self.total = time, (3 * self.total + sum(numbers) + 1) % 1009
            return time + self.period if self.period else None
        def get_data(self, outputs):
            data = {eid: dict.fromkeys(names, self.total) for eid, names in outputs.items()}
            return data | {"time": self.time + self.lag}
        def finalize(self):
            open("finalized", "a").write("x")
"""
MODELS = """
    from simulators import *
    class Sun(sambridge.mosaik.Model):
        outputs = ["DNI"]
        def __init__(self):
            self.start(CSV, **SUN)
            self.create("Data")
    class Panels(sambridge.mosaik.Model):
        inputs, outputs = ["DNI[W/m2]"], {"P[MW]": sambridge.Port(float, "MW")}
        def __init__(self):
            self.start(PVSimulator, **PANELS)
            self.create("PV", 2, **PANEL)
    class Any(sambridge.mosaik.Model):
        inputs, outputs = ["a", "b"], ["held", "event"]
        def __init__(self, wait=0, **params):
            self.wait = wait
            self.start(Node, **params)
            self.create("N")
        def result(self, time): return self.simulator.seen
    class Slow(sambridge.Atomic):
        outputs, left = ["out"], 5
        def time_advance(self): return 0 if self.left else math.inf
        def output(self): return {"out": 7} if self.left == 1 else None
        def internal_transition(self): self.left -= 1
"""
WORLD = """
    import json, mosaik
    from simulators import *
    names = ("CSV", "PVSimulator", "Node")
    world = mosaik.World({it: {"python": f"simulators:{it}"} for it in names}, skip_greetings=True)
    seen = {}
    def node(name, **params):
        factory = world.start("Node", name, **params)
        seen[name] = factory._async_model_factory._proxy.sim.seen
        return factory.N()
"""
HOSTS = 'hosts = { a.python = "models.py", b.python = "models.py" }\n'


@pytest.fixture
def project(project):
    project.write("sun.csv", SUN)
    project.write("simulators.py", SIMULATORS)
    project.models(MODELS)
    return project


def under_mosaik(project, lines, until):
    lines = [*lines, f"world.run({until}, print_progress=False)", "print(json.dumps(seen))"]
    script = project.write("world.py", WORLD + "".join(f"    {line}\n" for line in lines))
    return json.loads(project.execute(sys.executable, script).stdout)


def results(project, scenario, *arguments):
    project.run(HOSTS + scenario, "--results=results.json", *arguments)
    return json.loads((project.folder / "results.json").read_text())["results"]


def test_mosaik_csv_feeds_mosaik_pv_on_another_host(project):
    lines = [
        'sun, meter = world.start("CSV", "sun", **SUN).Data(), node("meter", kind="event-based")',
        'for panel in world.start("PVSimulator", "panels", **PANELS).PV.create(2, **PANEL):',
        '    world.connect(sun, panel, ("DNI", "DNI[W/m2]"))',
        '    world.connect(panel, meter, ("P[MW]", "a"))',
    ]
    expected = under_mosaik(project, lines, 86400)
    couplings = [f"sun.Data_0:DNI -> panels.PV_{n}:DNI[W/m2]" for n in (0, 1)]
    couplings += [f"panels.PV_{n}:P[MW] -> meter.n0:a" for n in (0, 1)]
    scenario = f"""
        time_unit = "h"
        until = 23.9
        couplings = {json.dumps(couplings)}
        models.sun = {{ host = "a", type = "Sun" }}
        models.panels = {{ host = "b", type = "Panels" }}
        models.meter = {{ host = "a", type = "Any", params.kind = "event-based" }}
    """
    assert results(project, scenario) == expected and len(expected["meter"]) == 48
    assert expected["meter"][24][1]["n0"]["a"]["panels.PV_1"] > 0
    assert (project.folder / "finalized").read_text() == "xx"
    project.run(HOSTS + scenario, "--until=11", "--checkpoint=saved")
    assert results(project, scenario, "--resume=saved", "--set=panels.host=a") == expected


@pytest.mark.parametrize("seed", range(6))
def test_a_random_network_of_all_three_kinds_steps_as_under_mosaik(project, seed):
    chance, kinds, lines, couplings, models = random.Random(seed), {}, [], [], ""
    for name in chance.sample("pqrstuv", 7):
        kind = chance.choice(["time-based", "event-based", "hybrid"]) if kinds else "time-based"
        params = {"kind": kind, "period": chance.randrange(kind == "time-based", 5)}
        params["lag"] = chance.randrange(3) if kind == "event-based" else 0
        lines.append(f"{name} = node({name!r}, **{params})")
        for source in chance.sample([*kinds], min(len(kinds), chance.randint(1, 3))):
            port = chance.choice("ab")
            is_trigger = kind == "event-based" or (kind, port) == ("hybrid", "a")
            if is_trigger or kinds[source] != "event-based":
                sent = chance.choice(["held", "event"]) if is_trigger else "held"
                lines.append(f"world.connect({source}, {name}, {(sent, port)})")
                couplings.append(f"{source}.n0:{sent} -> {name}.n0:{port}")
        kinds[name] = kind
        keys = "".join(f", params.{key} = {json.dumps(it)}" for key, it in params.items())
        models += f'models.{name} = {{ host = "{chance.choice("ab")}", type = "Any"{keys} }}\n'
    scenario = f"until = 19\ncouplings = {json.dumps(couplings)}\n{models}"
    assert results(project, scenario) == under_mosaik(project, lines, 20)


def test_input_after_the_step_is_refused_and_can_be_waited_for(project):
    scenario = """
        until = 0
        couplings = ["slow.out -> it.n0:a"]
        models.slow = { host = "a", type = "Slow" }
        models.it = { host = "b", type = "Any", params = { kind = "time-based", period = 1 } }
    """
    assert "from `slow.out` after the step" in project.run(HOSTS + scenario, status=1).stderr
    seen = results(project, scenario, "--set=it.wait=5")["it"]
    assert seen == [[0, {"n0": {"a": {"slow.out": 7}}}]]


def test_a_delay_closes_a_loop_as_time_shifted_does(project):
    lines = [f'{it} = node("{it}", kind="time-based", period=2)' for it in "pq"]
    lines += ['world.connect(q, p, ("held", "a"))']
    lines += ['world.connect(p, q, ("held", "a"), time_shifted=True, initial_data={"held": 0})']
    expected = under_mosaik(project, lines, 9)
    # Nothing arrives at the first step, where mosaik has its initial data.
    expected["q"][0][1] = {}
    scenario = """
        until = 8
        couplings = ["q.n0:held -> p.n0:a", { from = "p.n0:held", to = "q.n0:a", delay = 1 }]
        models.p = { host = "a", type = "Any", params = { kind = "time-based", period = 2 } }
        models.q = { host = "b", type = "Any", params = { kind = "time-based", period = 2 } }
    """
    assert results(project, scenario) == expected
