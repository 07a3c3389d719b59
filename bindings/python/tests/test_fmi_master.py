"""Units that are coupled behave as under an FMI master."""

import random
import sys
from fractions import Fraction

import fmpy
import fmpy.simulation
import lag_unit
import pytest
import sambridge


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return lag_unit.compile_library(tmp_path_factory.mktemp("library"))


@pytest.fixture(params=[2, 3], ids=["fmi2", "fmi3"])
def version(request):
    return request.param


@pytest.fixture
def pack(library, version, project):
    return lambda **options: lag_unit.pack(library, project.folder / "lag.fmu", version, **options)


@pytest.fixture
def lag(pack):
    return sambridge.fmi.load(pack())


def simulate(until, couplings=(), resolution=None, **models):
    """For each `model.port`, the last value at each time."""
    top = sambridge.Coupled()
    for name, model in models.items():
        top.add(name, model)
    for coupling in couplings:
        top.couple(*coupling.split(" -> "))
    with sambridge.Simulation(top, resolution=resolution) as simulation:
        simulation.run_until(until)
        return rows(simulation.trace)


def rows(trace):
    found = {}
    for time, model, port, value in trace:
        found.setdefault(f"{model}.{port}", {})[time] = value
    return found


class Once(sambridge.Atomic):
    outputs = ["out"]

    def __init__(self, time, value):
        self.left, self.value = time, value

    def time_advance(self):
        return self.left

    def output(self):
        return {"out": self.value}

    def internal_transition(self):
        self.left = float("inf")


class Relay(sambridge.Function):
    inputs, outputs = ["in"], ["out"]

    def call(self, port, value, inputs):
        return {"out": value}


def master(path, units, links, until):
    """Jacobi iteration as the standard describes it, in FMPy's own calls."""
    description = fmpy.read_model_description(path)
    references = {v.name: v.valueReference for v in description.modelVariables}
    kind = "Real" if description.fmiVersion == "2.0" else "Float64"
    fmus, found = {}, {}

    def put(name, variable, value):
        getattr(fmus[name], f"set{kind}")([references[variable]], [value])

    def read(name):
        getter = getattr(fmus[name], f"get{kind}")
        return {(name, port): getter([references[port]])[0] for port in "xy"}

    def feed(name, held):
        for (target, port), source in links.items():
            if target == name:
                put(name, port, held[source])

    def record(name, time):
        for (_, port), value in read(name).items():
            found.setdefault(f"{name}.{port}", {})[float(time)] = held[name, port] = value

    for name, (_, values) in units.items():
        folder = fmpy.extract(path, path.with_name(name))
        fmus[name] = fmpy.simulation.instantiate_fmu(folder, description)
        if kind == "Real":
            fmus[name].setupExperiment()
        for variable, value in values.items():
            put(name, variable, value)
        fmus[name].enterInitializationMode()
    held = None
    while held != (held := {k: v for name in units for k, v in read(name).items()}):
        for name in units:
            feed(name, held)
    for name in units:
        fmus[name].exitInitializationMode()
        record(name, 0)
    for time in sorted({k * dt for dt, _ in units.values() for k in range(until // dt + 1)}):
        due = {name: dt for name, (dt, _) in units.items() if time % dt == 0}
        for name in due if time else ():
            record(name, time)
        for name, dt in due.items():
            feed(name, held)
            fmus[name].doStep(float(time), float(dt))
    for fmu in fmus.values():
        fmu.freeInstance()
    return found


def test_random_networks_with_mixed_steps_equal_a_plain_master(project, pack):
    chance, units, links = random.Random(2007), {}, {}
    steps = [Fraction(1, 10), Fraction(1, 4), Fraction(3, 10), Fraction(1, 2), Fraction(1)]
    for network in range(12):
        names = [f"n{network}{letter}" for letter in chance.sample("abcdef", chance.randint(2, 6))]
        for position, name in enumerate(names):
            values = {key: chance.uniform(-1, 1) for key in ["x", "pid.k", "leak"]}
            units[name] = (chance.choice(steps), values)
            # Loops pass through states, and `y`, which follows an input at once, leads onwards.
            sources = [(other, "x") for other in names if other != name]
            sources += [(other, "y") for other in names[:position]] * 2
            links |= {(name, port): chance.choice(sources) for port in chance.sample("uv", 2)}
    couplings = [f"{'.'.join(source)} -> {'.'.join(target)}" for target, source in links.items()]
    scenario = f"until = 3\ncouplings = {couplings}\n"
    scenario += "".join(f"hosts.h{host}.python = 'lag.fmu'\n" for host in range(2))
    for name, (dt, values) in units.items():
        params = ", ".join(f"{key} = {value}" for key, value in values.items())
        scenario += f"[models.{name}]\nhost = 'h{chance.randrange(2)}'\ntype = 'lag'\n"
        scenario += f"params = {{ dt = {float(dt)}, {params} }}\n"
    expected = master(pack(), units, links, 3)
    found = rows(project.run(scenario).trace)
    assert {key: found[key] for key in expected} == expected


def test_initial_values_pass_down_a_chain_and_leave_at_time_zero(lag):
    couplings = ["c.x -> b.u", "b.y -> a.u"]
    found = simulate(2, couplings, c=lag(x=5), b=lag(**{"pid.k": 2}), a=lag(steady=1))
    assert found["b.x"] == {0: 0, 1: 5, 2: pytest.approx(10.01)}
    assert found["b.y"][0] == 10
    assert (found["a.x"][0], found["a.late"][0], found["a.x"][1]) == (10, 20, 20)


def test_a_unit_that_cannot_start_without_its_input_waits_for_it(lag):
    assert simulate(1, ["a.x -> b.u"], a=lag(x=5), b=lag(needy=1))["b.x"] == {0: 0, 1: 5}
    with pytest.raises(sambridge.Error, match="ExitInitializationMode"):
        simulate(1, b=lag(needy=1))


def test_a_loop_of_initial_outputs_settles_or_is_named(lag):
    def loop(gain):
        models = {"a": lag(x=1, **{"pid.k": gain}), "b": lag()}
        return simulate(0, ["a.y -> b.u", "b.y -> a.u"], **models)["a.y"]

    assert loop(-0.1) == {0: pytest.approx(1 / 1.1, rel=1e-15)}
    with pytest.raises(sambridge.Error, match="initial output `y` does not settle"):
        loop(1e20)


def test_a_loop_of_outputs_that_come_only_after_initialization_ends_with_a_warning(lag, capsys):
    couplings = ["a.late -> b.u", "b.y -> a.u"]
    found = simulate(1, couplings, a=lag(steady=1), b=lag(x=1))
    assert [*found["a.x"]] == [0, 1]
    assert "is in a loop at time 0, and changed `x` only after" in capsys.readouterr().err


def test_a_step_that_the_run_does_not_finish_cannot_fail_it(lag):
    class Failing(lag):
        def step(self, t, dt, inputs):
            assert t < 2, "no data"
            return super().step(t, dt, inputs)

    assert [*simulate(2.5, it=Failing())["it.x"]] == [0, 1, 2]
    with pytest.raises(sambridge.Error, match="no data") as failure:
        simulate(3, it=Failing())
    assert (failure.value.time, failure.value.operation) == (3, "step")


def test_a_subclass_sets_the_units_parameters_too(lag):
    class Full(lag):
        x, dt = 5, 2

    assert simulate(2, it=Full())["it.x"] == {0: 5, 2: 5}


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ({}, {0: 0, 1: 0, 2: 1.01}),
        ({"input_timing": "split"}, {0: 0, 1: 0.1009, 2: 1.1109}),
        ({"input_timing": "end"}, {1: 1, 2: 2.01}),
    ],
)
def test_an_input_is_not_felt_before_it_arrives_unless_that_is_asked_for(lag, timing, expected):
    found = simulate(2, ["valve.out -> sink.u"], valve=Once(0.9, 1), sink=lag(**timing))
    assert found["sink.x"] == pytest.approx(expected)


@pytest.mark.parametrize("resolution", [None, 1e-9, 0.01, 1])
def test_a_step_sees_an_input_from_any_cycle_at_its_start(lag, resolution):
    relays = {name: Relay() for name in "abc"}
    couplings = ["once.out -> a.in", "a.out -> b.in", "b.out -> c.in", "c.out -> sink.u"]
    found = simulate(2, couplings, resolution, once=Once(1, 3), sink=lag(), **relays)
    assert found["sink.x"] == {0: 0, 1: 0, 2: 3.01}


def test_the_last_values_of_a_unit_that_terminates_leave_at_that_time(lag, capsys):
    assert simulate(9, it=lag(u=1, halt=1.25))["it.clock"] == {0: 0, 1: 1, 1.25: 1.25}
    assert simulate(9, it=lag(start_time=5, halt=7))["it.clock"] == {0: 5, 1: 6, 2: 7}
    assert not capsys.readouterr().err
    simulate(9, it=lag(halt=1.25, input_timing="split"))
    assert "terminated at t = 1.25" in capsys.readouterr().err


def test_the_default_experiment_sets_the_start_and_passing_its_stop_is_mentioned(pack, capsys):
    lag = sambridge.fmi.load(pack(experiment='startTime="0.1" stopTime="0.3" stepSize="0.1"'))
    assert simulate(0.2, it=lag())["it.clock"] == pytest.approx({0: 0.1, 0.1: 0.2, 0.2: 0.3})
    assert [*simulate(9, it=lag(stop_time=0.3))["it.clock"]] == [0, 0.1, 0.2]
    assert len(simulate(1, it=lag(stop_time=float("inf")))["it.clock"]) == 11
    assert not capsys.readouterr().err
    simulate(1, a=lag(), b=lag())
    assert capsys.readouterr().err.count("goes on past 0.3") == 1


@pytest.mark.parametrize(("stop", "warns"), [("2", True), ('"1 h"', True), ('"2 h"', False)])
def test_a_run_that_goes_on_past_a_units_stop_time_warns(pack, project, stop, warns):
    pack()
    done = project.run(f"""
        time_unit = "h"
        until = 2
        hosts.unit.python = "lag.fmu"
        models.it = {{ host = "unit", type = "lag", params = {{ dt = 600, stop_time = {stop} }} }}
    """)
    assert ("has stopped before the run's end" in done.stderr) == warns


def test_without_fmpy_the_error_names_the_extra(pack, project):
    pack()
    hide = """
import sys
class Absent:
    def find_spec(name, *_):
        if name == "fmpy":
            raise ModuleNotFoundError(name=name)
sys.meta_path.insert(0, Absent)
from sambridge.__main__ import main
main()"""
    said = project.execute(sys.executable, "-c", hide, "serve", "lag.fmu", status=2).stderr
    assert "install `sambridge[fmi]`" in said and "Traceback" not in said


@pytest.mark.parametrize("timing", ["start", "split", "end"])
def test_a_stop_time_within_a_step_shortens_it(lag, timing):
    found = simulate(9, it=lag(start_time=-1, stop_time=0.5, input_timing=timing))["it.clock"]
    assert [*found.items()][-2:] == [(1, 0), (1.5, 0.5)]


def test_a_units_own_dt_is_not_taken_for_the_step(pack):
    lag = sambridge.fmi.load(
        pack(more=[("dt", 11, "real", "parameter", 7), ("own", 111, "real", "output", None)])
    )
    with pytest.raises(sambridge.Error, match=r"`sambridge\.dt` for the step, or `fmu\.dt`"):
        lag(dt=2)
    assert simulate(2, it=lag(**{"fmu.dt": 3, "sambridge.dt": 2}))["it.own"] == {0: 3, 2: 3}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"open": "false"}, "true or false, without quotes"),
        ({"open": 2}, "cannot be 2"),
        ({"leak": "1"}, "cannot be '1'"),
        ({"gear": "top"}, "'low' or 1, 'high' or 2"),
        ({"gear": 3}, "'low' or 1, 'high' or 2"),
        ({"start_time": 2, "stop_time": 1}, "from the start time 2 on"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused(lag, given, message):
    with pytest.raises(sambridge.Error, match=message):
        lag(**given)


def test_an_enumeration_is_set_by_name(lag):
    models = {"a": lag(gear="high", open=False), "b": lag(), "shift": Once(1, "high")}
    found = simulate(2, ["shift.out -> b.gear"], **models)
    assert (found["a.gear_out"][0], found["a.open_out"][0]) == (2, False)
    assert found["b.gear_out"] == {0: 1, 1: 1, 2: 2}


PAIR = """
    until = 3
    couplings = ["source.x -> sink.u"]
    hosts = { a.python = "lag.fmu", b.python = "lag.fmu" }
    models.source = { host = "a", type = "lag", params = { x = 5 } }
    models.sink = { host = "b", type = "lag", params = { PARAMS } }
"""


@pytest.mark.parametrize("version", [3])
def test_a_uint64_crosses_between_processes_with_all_its_bits(project, pack):
    pack()
    scenario = PAIR.replace("PARAMS", "").replace("x -> sink.u", "count_out -> sink.count")
    found = rows(project.run(scenario, "--set", f"source.count={2**64 - 1}").trace)
    assert found["sink.count_out"] == dict.fromkeys(range(4), 2**64 - 1)


@pytest.mark.parametrize("version", [2])
@pytest.mark.parametrize(
    ("written", "path"),
    [("", "sink.pid.k"), ('"pid.k" = 3', "sink.pid.k"), ("pid.k = 3", 'sink.params."pid.k"')],
)
def test_a_dotted_parameter_can_be_set(project, pack, written, path):
    pack()
    done = project.run(PAIR.replace("PARAMS", written), "--set", f"{path}=2")
    assert rows(done.trace)["sink.y"][0] == 10
    scenario = sambridge.Scenario.load(project.folder / "scenario.toml").set(path, 4)
    with sambridge.Simulation(scenario) as simulation:
        simulation.run()
        assert rows(simulation.trace)["sink.y"][0] == 20


@pytest.mark.parametrize("version", [2])
def test_a_misspelt_dotted_parameter_is_named(project, pack):
    pack()
    done = project.run(PAIR.replace("PARAMS", "pid.kk = 2"), status=2)
    assert "no parameter `pid.kk`" in done.stderr
    assert "did you mean `pid.k`?" in done.stderr


@pytest.mark.parametrize("version", [2])
def test_units_that_call_rand_have_their_own_streams_under_a_seed(project, pack):
    pack()
    scenario = PAIR.replace("PARAMS", "noise = 1").replace("x = 5", "noise = 1")
    apart = project.run(scenario, "--set", "seed=1")
    together = project.run(scenario, "--set", "seed=1", "--set", "sink.host=a")
    assert apart.trace == together.trace
    assert rows(apart.trace)["sink.x"][1] != rows(apart.trace)["source.x"][1]
