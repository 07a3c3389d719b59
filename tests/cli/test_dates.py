"""Dates and durations: in a scenario, and in the rows of a series or of inputs."""

import json

import pytest
from conftest import events, sambridge, trace_of

TOP = 'start = 2024-06-01T00:00:00Z\ntime_unit = "h"\n'


@pytest.fixture(params=["series", "inputs"])
def play(request, write, tmp_path):
    """Plays a table's column `x`. `keys` are those of `[tables]`."""

    def play(content, keys="", top=TOP):
        data = write(content, "data.csv")
        text = 'models.s = { type = "Series", params = { file = "data.csv", columns = ["x"] } }'
        if request.param == "inputs":
            text = 'inputs.x = "float"\ncouplings = ["x -> s.in"]\n'
            text += 'models.s = { type = "Processor", params.time = 0 }'
        scenario = write(f"{top}{text}\n[tables]\n{keys}")
        more = ["--inputs", data] * (request.param == "inputs")
        done = sambridge("run", scenario, "--trace=-", *more)
        done.played = [(event["time"], event["value"]) for event in events(done.stdout)]
        return done

    return play


def rows(header, *times):
    return header + "\n" + "".join(f"{time},{value}\n" for value, time in enumerate(times))


DATED = {
    "ISO": rows("date,x", "2024-06-01", "2024-06-01 13:30", "2024-06-13T00:00:00.000"),
    "offsets": rows(
        "Timestamp,x", "2024-06-01T02:00+02", "2024-06-01 08:00-0530", "2024-06-13 0:00Z"
    ),
    "day first": rows("datetime,x", "01/06/2024 00:00", "1/6/2024 13:30", "13/06/2024"),
    "month first": rows("Date/Time,x", "6/1/24 12:00 AM", "6/1/24 1:30 PM", "6/13/24"),
    "dots": rows("time,x", "01.06.2024", "01.06.2024 13:30:00", "12.06.2024 24:00"),
    "names": rows("date,x", "01-Jun-2024", '"Sat, June 1, 2024 13:30"', "13 JUN 2024"),
    "epoch": rows("timestamp,x", 1717200000, 1717248600.0, 1718236800),
    "epoch in ms": rows("time,x", 1717200000000, 1717248600000, 1718236800000),
    "epoch in ns": rows("timestamp,x", *(n * 10**9 for n in (1717200000, 1717248600, 1718236800))),
    "a zone in the header": rows(
        "Time (UTC-1),x", "2024-05-31 23:00", "2024-06-01 12:30", "2024-06-12 23:00"
    ),
    "compact": rows("TIMESTAMP,x", 202406010000, 202406011330, 202406130000),
    "two columns": rows("Date,Time,x", "2024-06-01,00:00", "2024-06-01,13:30", "2024-06-13,0:00"),
    "spaces": "date  x\n2024-06-01 00:00 0\n2024-06-01 13:30  1\n2024-06-13  2\n",
    "earlier rows": "date,x\n2024-05-31,7\n2024-06-01,0\n2024-06-01 13:30,1\n2024-06-13,2\n",
    "a unit in the header": rows("time (min),x", 0, 810, 17280),
    "durations": rows("time,x", "0 s", "13 h 30 min", "12 d"),
    "formats": "# gauge\ndatetime\tx\n20d\t14n\n2024-06-01\t0\n2024-06-01 13:30\t1\n2024-06-13\t2",
}


@pytest.mark.parametrize("form", DATED)
def test_dated_rows_play_at_their_times(play, form):
    done = play(DATED[form])
    assert done.played == [(0, 0), (13.5, 1), (288, 2)], done.stderr


AUTUMN = rows("date,x", *(f"2024-10-27 0{hour}:00" for hour in (1, 2, 2, 3)))
QUARTERS = rows("date,x", *(f"2024-10-27 02:{minute}" for minute in ("15", "45", "15", "45")))
SPRING = rows("date,tz,x", "2025-03-30 00:00,GMT", "2025-03-30 02:00,BST")
PARTS = 'time = ["YY", "MM", "DD", "hh", "mm"]\ndate_format = "%Y %m %d %H %M"'
BERLIN = 'timezone = "Europe/Berlin"\n'
DOUBTS = [
    (rows("date,x", "06/07/2024"), 2, "date_format", 'date_format = "day-first"', [840]),
    (rows("date,x", "06/07/2024"), 2, "date_format", 'date_format = "month-first"', [144]),
    (rows("date,x", 2024060203), 2, "date_format", 'date_format = "compact"', [27]),
    (rows("date,x", 45445.5), 2, "date_format", 'date_format = "spreadsheet"', [36]),
    (rows("date,x", "2024 154h"), 2, "date_format", 'date_format = "%Y %jh"', [24]),
    (rows("Time (EST),x", "2024-06-01 03:00"), 1, "timezone", 'timezone = "-05:00"', [8]),
    (SPRING, 3, "timezone", 'timezone = "Europe/London"', [7248, 7249]),
    (rows("date,tz,x", "2024-06-01 03:00,Eastern"), 1, "timezone", 'timezone = "-05:00"', [8]),
    (AUTUMN, 4, "timezone", BERLIN, [3551, 3552, 3553, 3554]),
    (QUARTERS, 4, "timezone", BERLIN, [3552.25, 3552.75, 3553.25, 3553.75]),
]


@pytest.mark.parametrize(("content", "line", "key", "remedy", "times"), DOUBTS)
def test_a_doubt_is_refused_with_the_key_that_settles_it(play, content, line, key, remedy, times):
    done = play(content)
    assert done.returncode == 2 and key in done.stderr and f"data.csv:{line}\n" in done.stderr
    assert [time for time, _ in play(content, remedy).played] == times


@pytest.mark.parametrize(
    ("content", "params", "top", "times"),
    [
        ("date,t,x\n2024-06-02,15.2,1\n", "", TOP, [24]),
        ("time,date,x\n24.0,2024-06-02T00:00:00Z,1\n", "", TOP, [24]),
        ("year,x\n2025,1\n", 'time = "year"', TOP, [214 * 24]),
        ("#YY MM DD hh mm x\n2024 6 2 3 30 1\n", PARTS, TOP, [27.5]),
        ("date,t,x\n2024-06-02,15.2,1\n", 'columns = ["x"]', "", [15.2]),
        ("date,time,x\n2024-06-02,3,1\n", "", TOP, "`time` or in `date`"),
        ("date,time,x\n20240602,0030,1\n", "", TOP, "`time` or in `date`"),
        ("year,month,day,T,x\n2024,6,2,15.2,1\n", "", TOP, "`T` or in `year`"),
        ("date,t,x\n2024-06-02,15.2,1\n", "", "", "`t` or in `date`"),
        ("datetime,tz_cd,x\n2024-06-02 00:00,EDT,1\n", "", TOP, "`EDT`"),
        ("datetime,tz_cd,x\n2024-06-02 00:00,EDT,1\n", "", TOP + BERLIN, "`EDT`"),
        ("datetime,tz,x\n2024-06-02 00:00,-05:00,1\n", "", TOP, [29]),
    ],
)
def test_no_other_column_is_taken_for_the_time(write, content, params, top, times):
    write(content, "data.csv")
    text = f'{top}[models.s]\ntype = "Series"\n[models.s.params]\nfile = "data.csv"\n{params}'
    done = sambridge("run", write(text), "--trace=-", "--watch=s.x")
    if isinstance(times, str):
        assert done.returncode == 2 and times in done.stderr, done.stderr
    else:
        assert [event["time"] for event in events(done.stdout)] == times, done.stderr


def test_an_hour_that_comes_twice_and_is_there_once_has_to_be_named(play):
    content = rows("date,x", "2024-10-27 02:30", "2024-10-27 03:30")
    assert "repeated_hour" in play(content, BERLIN).stderr
    assert play(content, BERLIN + 'repeated_hour = "first"').played == [(3552.5, 0), (3554.5, 1)]
    assert play(content, BERLIN + 'repeated_hour = "second"').played == [(3553.5, 0), (3554.5, 1)]


@pytest.mark.parametrize(
    ("content", "keys", "top", "cause"),
    [
        (rows("date,x", "2025-03-30 02:30"), BERLIN, TOP, "the clocks skip that hour"),
        (rows("date,x", "2024-06-02", "2024-06-01"), "", TOP, "out of order"),
        (rows("date,x", "2024-06-02", "2024-06-31"), "", TOP, "`2024-06-31` is not a date"),
        (rows("date,x", "13/06/2024", "06/14/2024"), "", TOP, "`06/14/2024` is not a date"),
        (rows("date,x", "2023-06-02"), "", TOP, "every row is before the start"),
        (rows("date,x", "2024-06-02T00:00+02:00"), "", TOP.replace("Z", ""), "the start"),
        (rows("timestamp,x", 1717200000), "", "", "needs a `start`"),
    ],
)
def test_a_date_that_cannot_be_placed_is_refused(play, content, keys, top, cause):
    done = play(content, keys, top)
    assert done.returncode == 2 and cause in done.stderr, done.stderr


def test_without_a_calendar_numbers_are_logical_times_as_in_release_0_1(play):
    assert play(rows("Time (min),x", 30, 1717200000), top="").played == [(30, 0), (1717200000, 1)]


def test_a_units_row_is_converted_to_the_ports_unit(write):
    data = write("time,x\ns,L/s\n1800,250\n", "data.csv")
    scenario = write(f"""{TOP}
        inputs.x = {{ unit = "m3/s" }}
        couplings = ["x -> a.in", "s.x -> b.in"]
        models.s = {{ type = "Series", params.file = "data.csv" }}
        models.a = {{ type = "Processor", params.time = 0 }}
        [models.b]
        inputs.in = {{ unit = "m3/h" }}
        couplings = ["in -> p.in"]
        models.p = {{ type = "Processor", params.time = 0 }}
    """)
    trace = events(trace_of(scenario, "--inputs", data))
    assert [(e["time"], e["value"]) for e in trace] == [(0.5, 250), (0.5, 0.25), (0.5, 900)]
    long = write("time,port,value (L/s)\n0,x,250\n", "long.csv")
    assert events(trace_of(scenario, "--inputs", long))[0]["value"] == 0.25


def test_an_included_files_tables_keep_the_offset_of_its_start(write):
    write("date,x\n2024-06-01 05:00,1\n", "data.csv")
    series = 'models.s = { type = "Series", params.file = "data.csv" }'
    write(TOP.replace("Z", "+02:00") + series, "inner.toml")
    assert events(trace_of(write(TOP + 'models.a.scenario = "inner.toml"')))[0]["time"] == 3


def test_a_scale_does_not_hide_a_misspelt_unit(write):
    done = sambridge(
        "check",
        write("""
        outputs.p = { unit = "W" }
        couplings = [{ from = "s.p", to = "p", scale = -1 }]
        models.s = { type = "Series", params = { times = [0], values.p = [2], units.p = "kw" } }
    """),
    )
    assert "left to its `scale`" in done.stdout and "`kw` is not written with `kW`" in done.stderr


def test_a_headers_unit_that_release_0_1_ignored_is_warned_of_until_it_is_settled(write):
    write("time,Flow (L/s)\n0,250\n", "data.csv")
    scenario = write("""
        outputs.q = { unit = "m3/s" }
        couplings = ["s.q -> q"]
        models.s = { type = "Series", params = { file = "data.csv", columns.q = "flow" } }
    """)
    assert "not converted from the file's L/s" in sambridge("run", scenario).stderr
    assert sambridge("run", scenario, "--set=s.units=false").stderr == ""
    for units in ("true", '{q="L/s"}'):
        listed = sambridge("check", scenario, f"--set=s.units={units}").stdout
        assert "converts `s.q -> q`: from L/s to m3/s, which is x * 0.001\n" in listed


def test_check_tells_of_a_coupling_with_a_unit_at_one_end(write):
    write("time,Flow (L/s)\n0,250\n", "data.csv")
    scenario = write("""
        couplings = ["s.q -> last.in"]
        models.s = { type = "Series", params = { file = "data.csv", columns.q = "flow" } }
        models.last = { type = "Processor", params = { time = 1 } }
    """)
    assert sambridge("check", scenario).stderr == ""
    note = sambridge("check", scenario, "--set=s.units=true").stderr
    assert "`s.q -> last.in` passes its numbers as they are" in note and "L/s" in note


JOBS = f"""{TOP}
    until = 2024-06-01T03:00:00+01:00
    couplings = [{{ from = "jobs.out", to = "proc.in", delay = "15 min" }}]
    models.jobs.type = "Generator"
    models.jobs.params = {{ period = "1 h", start = 2024-06-01T00:30:00Z }}
    models.proc = {{ type = "Processor", time_unit = "s", params.time = "6 min" }}
"""


@pytest.mark.parametrize("until", [[], ["--until=2 h"], ["--until=2024-06-01T02:00Z"]])
def test_dates_and_durations_serve_wherever_a_time_is_meant(write, until):
    done = sambridge("run", write(JOBS), "--trace=-", *until)
    assert [event["time"] for event in events(done.stdout)] == [0.5, 0.85, 1.5, 1.85]
    assert done.stderr.startswith("reached t = 2 (2024-06-01T02:00:00Z) in ")


def test_lines_of_inputs_may_be_dated_and_hold_dates(write):
    lines = [{"time": "2024-06-02", "x": {"$date": "2024-12-24"}}, {"time": "2 d", "x": 1}]
    inputs = write("\n".join(map(json.dumps, lines)), "inputs.jsonl")
    text = 'inputs = ["x"]\ncouplings = ["x -> p.in"]\nmodels.p = {type="Processor", params.time=0}'
    trace = events(trace_of(write(TOP + text), "--inputs", inputs))
    assert [(e["time"], e["value"]) for e in trace] == [(24, {"$date": "2024-12-24"}), (48, 1)]


def test_more_inputs_than_are_handed_over_at_once_reach_a_host_in_order(write, tmp_path):
    data = write("time,x\n" + "".join(f"{n // 3 * 0.07},{n}\n" for n in range(40_000)), "x.csv")
    scenario = write("""
        resolution = 0.1
        inputs = ["x"]
        couplings = ["x -> t.arrived"]
        hosts.h = {}
        models.t = { host = "h", type = "Transducer" }
    """)
    runs = [
        sambridge("run", scenario, "--inputs", data, *how).stdout for how in ([], ["--lockstep"])
    ]
    ahead, lockstep = (run.split(" s: ")[1].splitlines()[:2] for run in runs)
    assert ahead == lockstep and "arrived = 40000" in ahead[1]
