"""Dates, clocks, copies and results, as Python models and the driver meet them."""

import datetime
import json
import zoneinfo

import numpy as np
import pandas as pd
import pint
import pytest
import sambridge
from sambridge.builtin import Generator, Processor, Series

NOON = datetime.datetime(2024, 6, 1, 12, 0, 0, 250, tzinfo=datetime.timezone.utc)


def crossed(message):
    top = sambridge.Coupled(inputs=["in"], outputs=["out"]).add("p", Processor(0))
    with sambridge.Simulation(top.couple("in", "p.in").couple("p.out", "out")) as simulation:
        simulation.inject(0, "in", message)
        return simulation.run()[0].value


@pytest.mark.parametrize(
    "date",
    [
        NOON,
        NOON.date(),
        NOON.replace(tzinfo=None),
        NOON.astimezone(zoneinfo.ZoneInfo("Asia/Kolkata")),
        pd.Timestamp(NOON),
        np.datetime64("2024-06-01T12:00:00.000250000"),
    ],
    ids=repr,
)
def test_a_date_crosses_a_port_as_a_date(date):
    [arrived] = crossed([date])
    assert isinstance(arrived, datetime.date) and pd.Timestamp(arrived) == pd.Timestamp(date)


@pytest.mark.parametrize(
    "message",
    [
        pd.Series([1.0]),
        pd.DataFrame({"a": [1]}),
        pd.Index([1, 2]),
        pd.Categorical(["a"]),
        pd.array([1]),
        pd.Timestamp("2024-06-01T00:00:00.000000001"),
        pd.Timedelta("1h"),
        pd.Period("2024-06"),
        pd.Interval(0, 1),
        pd.NaT,
        pd.NA,
        np.datetime64("NaT", "s"),
        3 * pint.UnitRegistry().m,
        np.ones(2) * pint.UnitRegistry().m,
        pint.UnitRegistry().m,
    ],
    ids=lambda message: type(message).__name__,
)
def test_what_would_not_cross_whole_is_refused_by_its_own_class(message):
    with pytest.raises(sambridge.Error, match=f"a `{type(message).__name__}` cannot be sent"):
        crossed({"field": message})


DATED = """
    from datetime import date, datetime
    class Dated(sambridge.Stepped):
        outputs = ["when"]
        def __init__(self, a: datetime, b: str, c, d: date, e: float, dt=1):
            print(*(repr(it) for it in (a, b, c, d, e, dt)), sep="|")
            self.dt, self.when = dt, a
        def step(self, t, dt, inputs):
            return {"when": self.when}
    class Reader(sambridge.Function):
        inputs = ["when"]
        def call(self, port, value, inputs):
            print(repr(value))
"""


def test_dates_reach_parameters_and_other_hosts_as_dates(project):
    project.models(DATED)
    scenario = """
        until = 1
        couplings = ["a.when -> b.when"]
        hosts = { a.python = "models.py", b.python = "models.py" }
        models.b = { host = "b", type = "Reader" }
        [models.a]
        host = "a"
        type = "Dated"
        params = { a = 2024-06-02, b = 2024-06-02, c = 2024-06-02, d = "2024-06-02", e = 5 }
    """
    midnight, day = "datetime.datetime(2024, 6, 2, 0, 0)", "datetime.date(2024, 6, 2)"
    done = project.run(scenario)
    assert done.trace == [(1, "a", "when", {"$date": "2024-06-02T00:00:00"})]
    # With no start, an untyped parameter gets the text, as in release 0.1.
    assert f"[a] {midnight}|'2024-06-02'|'2024-06-02'|{day}|5.0|1\n" in done.stderr
    assert f"[b] {midnight}\n" in done.stderr
    changes = ["start=2024-06-01", "time_unit=h", "a.time_unit=min", "a.e=2024-06-02", "a.dt=1 h"]
    done = project.run(scenario, *(f"--set={change}" for change in changes))
    assert f"[a] {midnight}|'2024-06-02'|{day}|{day}|1440.0|60.0\n" in done.stderr


@pytest.mark.parametrize(
    ("rows", "printed"),
    [
        ("name\nSeattle\nNew York\nSan Jose\n", ["'Seattle' 1", "'New York' 1", "'San Jose' 1"]),
        ("name,floors\n#1,3.0\n007,\n", ["'#1' 3", "'007' 1"]),
        ("name  floors\n12    02\n", ["'12' 2"]),
    ],
)
def test_a_cell_reaches_a_parameter_as_its_type_takes_it(project, rows, printed):
    project.write("rows.csv", rows)
    project.models("""
        class House(sambridge.Function):
            def __init__(self, name: str, floors: int = 1): print(repr(name), floors)
            def call(self, port, value, inputs): pass
    """)
    done = project.run("""
        hosts.h.python = "models.py"
        models.house = { host = "h", type = "House", params_file = "rows.csv" }
    """)
    assert [line[4:] for line in done.stderr.splitlines() if line.startswith("[h]")] == printed


class Meter(sambridge.Stepped):
    inputs = {"power": sambridge.Port(float, "kW")}
    outputs = {"energy": sambridge.Port(float, "kJ")}
    time_unit, dt = "s", 1800

    def step(self, t, dt, inputs):
        return {"energy": inputs["power"] * dt}

    def result(self, time):
        return time


def test_a_study_can_be_built_in_code(tmp_path):
    top = sambridge.Coupled(outputs={"used": sambridge.Port(float, "kWh")}, time_unit="h")
    top.add_copies("load", (Series([0], {"p": [n]}) for n in range(12))).add("meter", Meter())
    for n in range(12):
        top.couple(f"load[{n}].p", "meter.power", scale=2, reduce="sum")
    top.couple("meter.energy", "used", delay=datetime.timedelta(minutes=6))
    files = {"table": tmp_path / "table.csv", "results": tmp_path / "results.json"}
    start = datetime.datetime(2024, 6, 1)
    with sambridge.Simulation(top, start=start, timezone="Europe/Berlin", **files) as simulation:
        outputs = simulation.run_until("45 min") + simulation.run_until(
            start.replace(hour=1, minute=6)
        )
        assert [(event.time, event.value) for event in outputs] == [(0.6, 66), (1.1, 66)]
        assert simulation.date.isoformat() == "2024-06-01T01:06:00+02:00"
        assert simulation.trace_rows()[-1]["date"].hour == 1
    assert json.loads(files["results"].read_text())["results"] == {"meter": 3960}
    table = pd.read_csv(files["table"], parse_dates=["date"])
    assert list(table["meter.energy"].dropna()) == [237600] * 2
    assert table["date"][1] == pd.Timestamp("2024-05-31T22:30Z")


def test_results_that_are_not_the_last_or_not_written_do_not_pass_for_such(tmp_path):
    def build():
        return sambridge.Coupled().add("meter", Meter())

    with sambridge.Simulation(build(), results=tmp_path / "results.json") as simulation:
        simulation.report()
        with pytest.raises(sambridge.Error, match="power"):
            simulation.run_until(3600)
    assert "power" in json.loads((tmp_path / "results.json").read_text())["error"]
    with pytest.raises(sambridge.Error, match="the results cannot be written"):
        sambridge.Simulation(build(), results="/dev/full").close()


def test_a_start_keeps_its_zone():
    top = sambridge.Coupled(time_unit="h").add("jobs", Generator(1))
    with sambridge.Simulation(top, start=pd.Timestamp("2024-10-27", tz="Europe/Berlin")) as run:
        run.run_until("2024-10-27T05:00")
        assert (run.time, run.date.isoformat()) == (6, "2024-10-27T05:00:00+01:00")


def test_clocks_that_differ_need_a_unit_for_the_whole():
    hourly = Meter()
    hourly.time_unit = "h"
    with pytest.raises(sambridge.Error, match="`a` counts its time in `s`, and `b` in `h`"):
        sambridge.Simulation(sambridge.Coupled().add("a", Meter()).add("b", hourly))
    with pytest.raises(sambridge.Error, match="the coupled model has none"):
        sambridge.Coupled().add("a", Generator(1), time_unit="s")


def test_a_scale_that_repeats_a_conversion_is_warned_of():
    top = sambridge.Coupled(outputs={"used": sambridge.Port(float, "MJ")}).add("meter", Meter())
    with (
        sambridge.Simulation(top.couple("meter.energy", "used", scale=0.001)) as simulation,
        pytest.warns(
            RuntimeWarning, match="from kJ to MJ, and its `scale` or `offset` does that again"
        ),
    ):
        simulation.report()


def test_a_queue_with_exponential_times_loses_the_share_that_erlang_found():
    top = sambridge.Coupled(outputs=["done"])
    top.add("jobs", Generator(2, distribution="exponential", seed=1))
    top.add("server", Processor(1, distribution="exponential", seed=2))
    top.couple("jobs.out", "server.in").couple("server.out", "done")
    with sambridge.Simulation(top, trace=False) as simulation:
        assert len(simulation.run_until(30_000)) / 15_000 == pytest.approx(
            1 / (1 + 1 / 2), abs=0.02
        )
