"""Python models in checkpoints, and Python as the driver of runs that are saved."""

import collections
import dataclasses
import datetime
import enum
import fractions
import itertools
import os
import random
import signal
import zoneinfo

import lag_unit
import numpy
import pytest
import sambridge
import sambridge.fmi

SHOP = """
    import random, simpy, sambridge.simpy

    class Shop(sambridge.simpy.Model):
        inputs, outputs = ["order"], ["done"]
        def setup(self, env):
            orders, clerk = simpy.Store(env), simpy.Resource(env)
            self.feed("order", orders)
            def serve():
                while True:
                    order = yield orders.get()
                    with clerk.request() as turn:
                        yield turn
                        yield env.timeout(random.expovariate(1))
                    if env.now > 30 and os.path.exists("crash"):
                        os.remove("crash")
                        os.kill(os.getpid(), 9)
                    self.send("done", (order.id, {1: "tuple"}))
            env.process(serve())

    class Door(sambridge.simpy.Model):
        inputs, outputs = ["parcel"], ["seen"]
        def setup(self, env):
            self.feed("parcel", lambda parcel: self.send("seen", repr(parcel)))

    class Dice(sambridge.Stepped):
        outputs, dt, save_attributes = ["sum"], 1, True
        def initialize(self): self.sum = 0
        def step(self, t, dt, inputs):
            import ctypes, numpy
            self.sum += random.gauss(0, 1) + numpy.random.normal() + ctypes.CDLL(None).rand() % 9
            return {"sum": self.sum}
"""
SCENARIO = """
    until = 50
    seed = 1
    couplings = ["jobs.out -> shop.order", { from = "shop.done", to = "door.parcel", delay = 3 }]
    hosts = { a.python = "models.py", b.python = "models.py" }
    models.jobs = { type = "Generator", params.period = 1 }
    models.shop = { host = "a", type = "Shop" }
    models.door = { host = "a", type = "Door" }
    models.dice = { host = "a", type = "Dice" }
"""


def test_simpy_models_and_random_streams_resume_elsewhere_and_recover(project):
    project.models(SHOP)
    whole = project.run(SCENARIO).trace
    first = project.run(SCENARIO, "--checkpoint=saved", "--until=20.5")
    assert "recorded inputs: `door` and `shop`;" in first.stderr.replace("`, `", "` and `")
    moved = ["--set=door.host=b", "--set=dice.host=b"]
    project.write("crash", "")
    rest = project.run(SCENARIO, "--resume=saved", "--checkpoint=saved", "--recover=1", *moved)
    assert "recovered from the loss of host a at t = 3" in rest.stderr
    assert first.trace + rest.trace == whole and "(1, {1: 'tuple'})" in [e[3] for e in whole]


def test_a_lone_model_that_seeds_the_global_generators_itself_goes_on_with_them(project):
    seeding = (
        "def initialize(self): import numpy; self.sum = 0; random.seed(1); numpy.random.seed(2)"
    )
    project.models(SHOP.replace("def initialize(self): self.sum = 0", seeding))
    scenario = 'until = 9\nhosts.a.python = "models.py"\nmodels.it = { host = "a", type = "Dice" }'
    first = project.run(scenario, "--checkpoint=saved", "--until=3").trace
    assert first + project.run(scenario, "--resume=saved").trace == project.run(scenario).trace


@pytest.mark.parametrize(
    ("body", "finding"),
    [
        ("return {'out': os.getpid() * (t > 1)}", "at t = 3, it has put out other messages"),
        ("t == 2 and os.mkdir('once'); return {}", "at t = 3, it has failed"),
    ],
)
def test_a_model_that_does_not_come_back_the_same_fails_the_run_by_name(project, body, finding):
    project.models(f"""
        class It(sambridge.Stepped):
            outputs, dt = ["out"], 1
            def step(self, t, dt, inputs): {body}
    """)
    project.run(ALONE, "--checkpoint=saved", "--until=5")
    failure = project.run(ALONE, "--resume=saved", status=1).stderr
    assert "model `it` on host `a` failed at t = 5 in restore" in failure and finding in failure


ALONE = 'until = 9\nhosts.a.python = "models.py"\nmodels.it = { host = "a", type = "It" }'


def test_a_checkpoint_asks_for_no_result_since_that_may_change_a_model(project):
    project.models("""
        class It(sambridge.Stepped):
            outputs, dt, energy = ["out"], 1, 0
            def step(self, t, dt, inputs):
                self.energy += 1000
                return {"out": self.energy}
            def result(self, time):
                self.energy /= 1000
                return self.energy
    """)
    first = project.run(ALONE, "--checkpoint=saved", "--checkpoint-every=2", "--until=5")
    rest = project.run(ALONE, "--resume=saved")
    assert first.trace + rest.trace == project.run(ALONE).trace and "it: 9.0" in rest.stderr


STEPPED = """
    class It(sambridge.Stepped):
        dt, input_timing, save_attributes = 1, "end", True
        def initialize(self): self.gain, self.level = 2, 0
        def step(self, t, dt, inputs): self.level += self.gain
"""
CONTINUOUS = """
    class It(sambridge.Continuous):
        outputs, sample, method = ["x", "high"], 1, "qss2"
        states = [sambridge.State("x", 0, 0.5)]
        thresholds = [sambridge.Threshold("x", 7, "rising", "high")]
        def derivatives(self, t, state, inputs): return {"x": 1}
"""


@pytest.mark.parametrize(
    ("source", "change", "finding"),
    [
        (STEPPED, ("= 1,", "= 0.5,"), "`dt` has changed since it was saved, from 1.0 to 0.5"),
        (STEPPED, ("end", "split"), "`input_timing` has changed"),
        (STEPPED, ("= 2,", "= 30,"), "`It.gain` is 30 in this run, and is set back to the saved 2"),
        (CONTINUOUS, ("], 1,", "], 2.5,"), "`sample` has changed"),
        (CONTINUOUS, ('"qss2"', '"qss1" '), "order of QSS has changed"),
        (CONTINUOUS, ("7", "3.5"), "list of thresholds has changed"),
    ],
    ids=range(6),
)
def test_a_setting_that_has_changed_in_the_code_is_noticed(project, source, change, finding):
    project.models(source)
    project.run(ALONE, "--checkpoint=saved", "--until=4")
    project.models(source.replace(*change))
    assert finding in project.run(ALONE, "--resume=saved", status=int("changed" in finding)).stderr


@pytest.mark.parametrize(("names", "status"), [('["count", "total"]', 0), ('["count"]', 1)])
def test_verify_finds_what_a_pair_leaves_out(project, names, status):
    project.models(f"""
        class It(sambridge.Stepped):
            outputs, dt, count, total, save_attributes = ["out"], 1, 0, 0, {names}
            def step(self, t, dt, inputs):
                self.count, self.total = self.count + 1, self.total + t
                return {{"out": self.count}}
            def result(self, time): return self.total
    """)
    printed = project.command("verify", "models.py", "--sequences=2", status=status).stdout
    assert ("`save` and `restore` leave out a part of its state" in printed) == bool(status)


class Phase(enum.Enum):
    IDLE = 1


@dataclasses.dataclass(frozen=True)
class Job:
    number: int
    phase: Phase


class Holder(sambridge.Atomic):
    save_attributes = True

    def __init__(self, make=None):
        self.held = make() if make else None


def top_of(**models):
    top = sambridge.Coupled()
    for name, model in models.items():
        top.add(name, model)
    return top


def brought_back(folder, value):
    old, new = Holder(lambda: value), Holder()
    with sambridge.Simulation(top_of(it=old), checkpoint=folder) as simulation:
        sambridge.Simulation(top_of(it=new), resume=simulation.save()).close()
    return new.held


@pytest.mark.parametrize(
    "value",
    [
        (1, [2.5, None], {(1, 2): b"x"}, {3}, 2**80, 1j, fractions.Fraction(1, 3)),
        collections.deque([Job(1, Phase.IDLE)], maxlen=3),
        collections.defaultdict(list, a=[1]),
        datetime.datetime(2024, 10, 27, 2, 30, fold=1, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin")),
        [numpy.float32(0.1), numpy.array([[1j, 2]]).T, numpy.array(["a"]), numpy.zeros((0, 2))],
        itertools.count(3, 2),
        datetime.datetime(2024, 1, 1, tzinfo=datetime.timezone(datetime.timedelta(hours=1), "CET")),
        (datetime.datetime(2024, 10, 27, 2, 30, fold=1), numpy.datetime64("2024-06")),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ordinary_values_come_back_as_they_were(tmp_path, value):
    assert repr(brought_back(tmp_path, value)) == repr(value)


def test_generators_go_on_and_what_was_one_object_stays_one(tmp_path):
    shared = numpy.zeros(2)
    generators = [random.Random(1), numpy.random.default_rng(1), numpy.random.RandomState(1)]
    generators[1].spawn(1)
    *copies, first, second = brought_back(tmp_path, [*generators, shared, shared])
    assert first is second and first.flags.writeable
    assert [it.random() for it in copies] == [it.random() for it in generators]
    assert copies[1].spawn(1)[0].random() == generators[1].spawn(1)[0].random()


class Mode:
    def __init__(self, name):
        self.name = name


ON = Mode("on")


def test_constants_and_global_generators_stay_the_very_ones(tmp_path):
    bits, own = numpy.random.PCG64(1), [ON, random._inst, numpy.random.mtrand._rand]
    generators = [numpy.random.Generator(bits), numpy.random.Generator(bits)]
    *same, other, first, second = brought_back(tmp_path, [*own, Mode("on"), *generators])
    assert [*map(id, same)] == [*map(id, own)] and other is not ON
    assert first.bit_generator is second.bit_generator


def test_an_array_keeps_the_layout_on_which_its_sums_depend(tmp_path):
    def block():
        return numpy.random.default_rng(1).random((20, 30, 10))

    views = [block().transpose(1, 0, 2), block().ravel()[::7], block()[::-1, 2:9, 1].T]
    for old, new in zip(views, brought_back(tmp_path, views), strict=True):
        assert (new == old).all() and (new.ravel("K") == old.ravel("K")).all()
        assert new.sum() == old.sum() and numpy.vdot(new, new) == numpy.vdot(old, old)


class Bunch(dict):
    def __init__(self):
        self.__dict__ = self


def looped():
    loop = []
    loop.append(loop)
    return loop


@pytest.mark.parametrize(
    "make",
    [
        lambda: lambda: 1,
        lambda: iter([1]),
        lambda: collections.defaultdict(lambda: 1),
        lambda: numpy.array([None]),
        lambda: [array := numpy.zeros(3), array[1:]],
        lambda: type("Local", (), {})(),
        looped,
        Bunch,
    ],
)
def test_what_would_not_come_back_is_refused_at_the_start(tmp_path, make):
    with pytest.raises(
        sambridge.Error, match=r"(?s)`it` failed at t = 0 in save.*attribute `held`"
    ):
        sambridge.Simulation(top_of(it=Holder(make)), checkpoint=tmp_path)


def test_a_state_names_no_code_to_run(tmp_path):
    model = Holder()
    for kind in ["object", "enum", "translated", "dict"]:
        form = [
            [kind, "subprocess:Popen", [], "touch", str(tmp_path / "x")],
            ["dict", "builtins:dict", [], "held", [0]],
            ["tuple", "builtins:tuple", [], [1], ""],
        ]
        model._restore_state(form)
        assert type(model.held) in (sambridge.Record, str, dict)
    with pytest.raises(sambridge.Error, match="does not save"):
        model._restore_state(
            [
                ["dict", "builtins:dict", [], "__class__", 1],
                ["tuple", "builtins:tuple", [], [0], ""],
            ]
        )
    assert not list(tmp_path.iterdir())


class Tank(sambridge.Stepped):
    inputs, outputs, dt = {"inflow": float}, {"level": float}, 1

    def __init__(self, leak=0.1, signals=None):
        self.leak, self.level, self.at = leak, 0.0, signals or {}

    def step(self, t, dt, inputs):
        self.level += inputs.get("inflow", 1.0) + random.random() - self.leak * self.level
        if t in self.at:
            os.kill(os.getpid(), self.at[t])
        return {"level": self.level}

    def save(self):
        return self.level

    def restore(self, state):
        self.level = state


def tank(**params):
    random.seed(4)
    top = sambridge.Coupled(inputs={"inflow": float})
    top.add("tank", Tank(**params))
    top.couple("inflow", "tank.inflow")
    return top


def levels(inflow, **options):
    with sambridge.Simulation(tank(), **options) as simulation:
        simulation.inject(6.5, "inflow", inflow)
        simulation.run_until(10)
        return [event for event in simulation.trace if event.time > 5]


def test_one_saved_state_starts_several_runs_that_get_different_inputs(tmp_path):
    with sambridge.Simulation(tank(), checkpoint=tmp_path) as simulation:
        simulation.run_until(5)
        saved = simulation.save()
    assert (saved.time, sambridge.Checkpoint(tmp_path).time) == (5, 5)
    assert levels(0.0, resume=saved) == levels(0.0) != levels(9.0) == levels(9.0, resume=tmp_path)
    with pytest.raises(
        sambridge.Error, match=r"`tank`: its parameter `leak` was 0\.1, and is 0\.2"
    ):
        sambridge.Simulation(tank(leak=0.2), resume=saved)


def test_a_driver_saves_on_signals(tmp_path):
    model = tank(signals={2: signal.SIGUSR1, 4: signal.SIGTERM})
    with sambridge.Simulation(model, checkpoint=tmp_path) as simulation:
        with pytest.raises(sambridge.Error, match="stopped at t = 5, which is saved"):
            simulation.run_until(10)
        assert [sambridge.Checkpoint(path).time for path in sorted(tmp_path.glob("0*"))] == [3, 5]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("serializes", [False, True])
def test_an_fmu_saves_its_state_if_it_can(project, version, serializes):
    library = lag_unit.compile_library(project.folder)
    unit = sambridge.fmi.load(
        lag_unit.pack(library, project.folder / "lag.fmu", version, serializes=serializes)
    )

    def simulate(until, timing, **options):
        top = top_of(
            a=unit(leak=0.3, halt=7.5),
            b=unit(needy=1, input_timing=timing),
            one=sambridge.builtin.Series([0], {"out": [1]}),
        )
        top.couple("a.y", "b.v").couple("one.out", "b.u")
        with sambridge.Simulation(top, **options) as simulation:
            simulation.run_until(until)
            if "checkpoint" in options:
                simulation.save()
            return simulation.trace, simulation.report().replayed

    for timing, stop in itertools.product(["start", "split", "end"], [0, 2.5, 7.2, 8]):
        folder = project.folder / f"{timing}-{stop}"
        first, replayed = simulate(stop, timing, checkpoint=folder)
        assert replayed == ([] if serializes else ["a", "b"])
        assert first + simulate(10, timing, resume=folder)[0] == simulate(10, timing)[0]
