"""Models of the Basic Model Interface."""

import json
from pathlib import Path

import numpy
import permamodel
import pytest
import sambridge
from permamodel.components.bmi_frost_number import BmiFrostnumberMethod
from test_fmi_master import Once, simulate

COLDEST = "atmosphere_bottom_air__time_min_of_temperature"
CONFIG = Path(permamodel.__file__).parent / "examples/Frostnumber_example_singlesite_singleyear.cfg"


def test_permamodel_gives_what_it_gives_alone_across_hosts_and_units(project, monkeypatch):
    project.models(f"""
        from permamodel.components.bmi_frost_number import BmiFrostnumberMethod
        class Frost(sambridge.bmi.Model):
            component, config = BmiFrostnumberMethod, "{CONFIG}"
    """)
    trace = project.run(f"""
        time_unit = "month"
        until = "3 year"
        couplings = ["winter.low -> frost.{COLDEST}"]
        hosts.py.python = "models.py"
        models.frost = {{ host = "py", type = "Frost" }}
        [models.winter]
        outputs = {{ low = {{ type = "float", unit = "K" }} }}
        couplings = ["data.low -> low"]
        models.data.type = "Series"
        models.data.params = {{ times = [0, 18], values.low = [243.15, 268.15] }}
    """).trace
    finalized = (project.folder / "frostnumber_output.dat").read_text()

    monkeypatch.chdir(project.folder)
    alone = BmiFrostnumberMethod()
    alone.initialize(str(CONFIG))
    expected = [(0, alone.get_value("frostnumber__air"))]
    for year, coldest in enumerate([-30, -30, -5], 1):
        alone.set_value(COLDEST, coldest)
        alone.update()
        expected.append((12 * year, alone.get_value("frostnumber__air")))
    alone.finalize()
    assert [(it[0], it[3]) for it in trace if it[2] == "frostnumber__air"] == expected
    assert len({value for _, value in expected}) == 3
    assert finalized == Path("frostnumber_output.dat").read_text()


class Pond:
    """Its `depth` is a state on a grid of 2 by 3, and it overwrites its `rain` in each update."""

    drift, finalized = 0, 0

    def initialize(self, config):
        self.time, self.values = 100.0, {"depth": numpy.zeros(6), "rain": numpy.zeros(6)}
        self.values["gates"] = numpy.zeros(1, "int8")

    def update(self):
        self.update_until(self.time + 2 + self.drift)

    def update_until(self, time):
        self.values["depth"] += (time - self.time) * self.values["rain"]
        self.time, self.values["rain"][:] = time, 0

    def finalize(self):
        Pond.finalized += 1

    def __getattr__(self, name):
        answers = {
            "get_start_time": lambda: 100,
            "get_current_time": lambda: self.time,
            "get_end_time": lambda: 106,
            "get_time_step": lambda: 2,
            "get_time_units": lambda: "days since 2000-01-01",
            "get_input_var_names": lambda: ("rain", "depth", "gates"),
            "get_output_var_names": lambda: ("depth",),
            "get_var_type": lambda name: str(self.values[name].dtype),
            "get_var_nbytes": lambda name: self.values[name].nbytes,
            "get_var_itemsize": lambda name: self.values[name].itemsize,
            "get_var_units": lambda name: {"depth": "mm", "rain": "mm d-1"}[name],
            "get_var_grid": lambda name: 0,
            "get_grid_rank": lambda grid: 2,
            "get_grid_shape": lambda grid, room: numpy.copyto(room, [2, 3]),
            "get_value": lambda name, room: numpy.copyto(room, self.values[name]),
            "set_value": lambda name, values: numpy.copyto(self.values[name], values),
        }
        return answers[name]


def pond(**attributes):
    return type("Wrapped", (sambridge.bmi.Model,), {"component": Pond, **attributes})()


@pytest.mark.parametrize("dt", [2, 1])
def test_an_input_holds_a_state_is_set_once_and_the_model_ends_at_its_end(dt):
    before, model = Pond.finalized, pond(dt=dt)
    sources = {"rain": Once(0, 1.5), "flood": Once(2, numpy.arange(6.0).reshape(2, 3))}
    found = simulate(
        50, ["rain.out -> pond.rain", "flood.out -> pond.depth"], pond=model, **sources
    )
    assert [*found["pond.depth"]] == [*range(0, 7, dt)] and Pond.finalized == before + 1
    assert found["pond.depth"][6].tolist() == [[6, 7, 8], [9, 10, 11]]
    assert model.outputs == {"depth": sambridge.Port("array<f64>[2, 3]", "mm")}
    assert model.time_unit == "days"


@pytest.mark.parametrize(
    ("first", "later", "finding"),
    [
        (numpy.zeros(1, "float32"), numpy.array([0.1]), None),
        (numpy.zeros(1, int), numpy.array([0.75]), "from int to float"),
        (numpy.zeros(60), numpy.ones(6), r"from array<f64>\[60\] to array<f64>\[2, 3\]"),
    ],
)
def test_a_variable_that_changes_its_type_or_size_is_read_as_it_is(first, later, finding):
    class Shifting(Pond):
        def initialize(self, config):
            self.time, self.values = 100.0, {"depth": first}

        def update(self):
            self.time, self.values = self.time + 2, {"depth": later}

    attributes = {"component": Shifting, "inputs": []}
    if finding:
        with pytest.raises(sambridge.Error, match=finding):
            simulate(2, [], pond=pond(**attributes))
        attributes["outputs"] = {"depth": "any"}
    found = simulate(2, [], pond=pond(**attributes))["pond.depth"][2]
    assert numpy.ravel(found).tolist() == later.tolist()


@pytest.mark.parametrize(
    ("attributes", "port", "message", "finding"),
    [
        ({}, "rain", numpy.ones((3, 2)), r"an array of shape \(2, 3\)"),
        ({}, "gates", 300, "does not fit `gates`"),
        ({"component": type("Fast", (Pond,), {"drift": 1})}, "rain", 1, "clock shows 103"),
        ({"outputs": ["deep"]}, "rain", 1, "has no output `deep`"),
        ({"config": "none.cfg"}, "rain", 1, "there is no file"),
    ],
)
def test_a_mistake_is_named(attributes, port, message, finding):
    with pytest.raises(sambridge.Error, match=finding):
        simulate(9, [f"it.out -> pond.{port}"], pond=pond(**attributes), it=Once(0, message))


def test_the_road_on_permafrost_needs_more_repairs_as_winters_warm(project, checkout):
    for file in (checkout / "examples/permafrost_road").glob("*.*"):
        project.write(file.name, file.read_text())
    project.command("run", "scenario.toml", "--results=results.json")
    results = json.loads((project.folder / "results.json").read_text())["results"]
    first, second, third = results["crew"]["repairs_by_decade"]
    assert first == 0 < second < third and results["ground"]["frostnumber__air"] < 0.55
