"""The built-in `Series`: a CSV file as spreadsheets save it, read by the run for any host."""

import json
import sys

import grpc
import pytest
from conftest import SAMBRIDGE, events, host_pb, host_services, pb, sambridge, trace_of

CLEAN = "time,flow,level\n0,1.5,20\n0.1,-2.25,\n2.5,1234.5,21\n"
GERMAN = "time;flow;level\n0;1,5;20\n0,1;-2,25;\n2,5;1234,5;21\n"
PLAYED = [
    (0.0, "flow", 1.5),
    (0.0, "level", 20.0),
    (0.1, "flow", -2.25),
    (2.5, "flow", 1234.5),
    (2.5, "level", 21.0),
]


@pytest.fixture
def series(write, tmp_path):
    def series(content, params="", host=""):
        (tmp_path / "data.csv").write_bytes(content.encode() if type(content) is str else content)
        return write(
            f'[hosts.h]\n[models.s]\ntype = "Series"\n{host}\n'
            f'[models.s.params]\nfile = "data.csv"\n{params}\n'
        )

    return series


def played(scenario, *args, **options):
    trace = events(trace_of(scenario, *args, **options))
    return [(event["time"], event["port"], event["value"]) for event in trace]


SAVED = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "quoted decimal commas": 'time,flow,level\n0,"1,5",20\n"0,1","-2,25",\n"2,5","1234,5",21\n',
    "tabs": GERMAN.replace(";", "\t"),
    "thousands": GERMAN.replace("1234,5", "1.234,5"),
    "thousands with a space": GERMAN.replace("1234,5", "1\u202f234,5"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": GERMAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 big-endian": CLEAN.encode("utf-16-be"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "title": "Gauge 7, March;;\n\n" + GERMAN,
    "title that starts with the word": "Time, flow and level\n" + CLEAN,
    "separator line": "sep=;\n" + GERMAN,
    "empty rows": GERMAN.replace("\n", "\n;;\n\n"),
    "letter case": CLEAN.replace("time,flow,level", "TIME,Flow,Level"),
    "unit of time": CLEAN.replace("time", "Time (h)"),
    "spaces and empty columns": CLEAN.replace(",", " , ").replace("\n", ",,\n"),
    "row numbers": ",time,flow,level\n0,0,1.5,20\n1,0.1,-2.25,\n2,2.5,1234.5,21\n",
    "spaces": "time  flow\tlevel\n0 1.5 20\n  0.1   -2.25 NA\n2.5 1234.5 21\n",
    "a header in a comment": "# made by\n# time flow level\n0 1.5 20\n.1 -2.25 nan\n2.5 1234.5 21",
    "comments": '# a 5" pipe,"open\n' * 150 + CLEAN.replace("\n0.1", "\n# service\n0.1"),
    "a row of units": CLEAN.replace("level\n", "level\nh,l/s,cm\n"),
    "a row of no units": CLEAN.replace("level\n", "level\n-,-,-\n"),
    "gaps": CLEAN.replace("-2.25,", "-2.25,#N/A") + "3,NA,-\n4,null,NaN\n",
    "Windows-1252": ("Meßstelle Süd\n" + GERMAN).encode("cp1252"),
    "time last": "level,flow,time\n20,1.5,0\n,\u22122.25,1E-01\n21,1234.5,2.5",
}


@pytest.mark.parametrize("form", SAVED)
def test_a_series_as_spreadsheets_save_it_plays_as_the_clean_one(series, form):
    assert played(series(SAVED[form])) == PLAYED


@pytest.mark.parametrize(
    ("content", "line", "cause"),
    [
        ("time,x\n0,1\n\n\n2,1\n1,1\n", 6, "out of order: 1 comes after 2"),
        ("time;x\n0;1\n1;1.234\n", 3, "`1.234` could be 1.234 or 1234"),
        ('time,x\n0,1\n1,"1,234"\n', 3, "`1,234` could be 1234 or 1.234"),
        ("time;x\n0,5;1\n1;1.234\n", 3, "`1.234` could be"),
        ("time;x\n0;1,5\n1;2.5\n", 3, "`2.5` and `1,5` on line 2 differ in their decimal mark"),
        ("time,x\n0,1,5\n", 2, "the row has 3 cells, and the header 2"),
        ("Title\ntime,x\n0,1\n1,l.5\n", 4, "in column `x`, `l.5` is not a number"),
        ("time,x\n0,12 kW\n1,13 kW\n", 2, "`12 kW` is not a number"),
        ("time x y\n0 1 2\n1 2\n", 3, "the row has 2 cells, and the header 3"),
        ("time,x\n0,1e999\n", 2, "`1e999` is not a number"),
        ("time,x\n01/02/2024,1\n", 2, "could be 2024-02-01 or 2024-01-02"),
        ("time,x\n0,1\nTotal,1\n", 3, "the time `Total` is not a number"),
        ("time,x\n0,1\n,2\n", 3, "the row has no time"),
        ("time,x\n-1,1\n", 2, "before the run's start"),
        ("time,x,X\n0,1,2\n", 1, "two columns are named `x`"),
        ("time,,x\n0,1,2\n", 2, "column 2 has a value and no name"),
        ('time,x\n0,1\n1,"2\n2,3\n', 3, "never closed"),
        ("\n0,1\n1,2\n", 2, "no row names a column `time`"),
        ("time,x\n", 1, "no row follows the header"),
        ("time\n0\n", 1, "no column beside the time"),
        ("", 1, "the file is empty"),
        ("Title\ntime,расход\n0,1\n".encode("cp1251"), 2, "not valid UTF-8"),
        ("time,größe\n".encode() + "0,groß\n".encode("cp1252"), 2, "not valid UTF-8"),
        ("time,groß\n".encode("cp1252") + "0,größe\n".encode(), 1, "not valid UTF-8"),
        ("time,x\n#DIV/0!,1\n1,2\n", 2, "the time `#DIV/0!` is not a number"),
        ("date,x\n2024-06-01,1\n", 2, "a date needs a `start`"),
    ],
)
def test_an_unclear_series_is_refused_with_the_cause_and_its_line(series, content, line, cause):
    done = sambridge("run", series(content))
    assert done.returncode == 2
    assert cause in done.stderr
    assert f"data.csv:{line}" in done.stderr


@pytest.mark.parametrize(("mark", "number"), [(".", 1.234), (",", 1234.0)])
def test_a_stated_decimal_mark_settles_what_the_file_does_not(series, mark, number):
    assert played(series("t;x\n0;1.234\n", f'decimal = "{mark}"')) == [(0.0, "x", number)]


@pytest.mark.parametrize(
    ("columns", "port"), [('["FLOW (l/s)"]', "FLOW (l/s)"), ('{ Q = "flow (l/s)" }', "Q")]
)
def test_chosen_columns_name_the_ports_and_the_rest_is_not_read(series, columns, port):
    content = 'Stunde,Flow (l/s),Note\n1,5,"dry,\nwarm"\n1,6,\n'
    scenario = series(content, f'time = "stunde"\ncolumns = {columns}')
    assert played(scenario) == [(1.0, port, 5.0), (1.0, port, 6.0)]


KINDS = (
    "time,level,pump,count,site,remark,day\n0,1.2,true,3,007,dry,2024-06-01\n1,1.4,FALSE,NA,8,,\n"
)


def test_columns_beside_words_keep_their_kinds(series):
    found = [(port, value, type(value)) for _, port, value in played(series(KINDS))]
    assert found == [
        ("count", 3, int),
        ("day", {"$date": "2024-06-01"}, dict),
        ("level", 1.2, float),
        ("pump", True, bool),
        ("remark", "dry", str),
        ("site", "007", str),
        ("level", 1.4, float),
        ("pump", False, bool),
        ("site", "8", str),
    ]


def test_whole_numbers_alone_stay_floats_and_yet_feed_an_int(series):
    scenario = series("time,n\n0,3\n1,16777217\n")
    top = 'outputs = { n = "int" }\ncouplings = ["s.n -> n"]\n'
    scenario.write_text(top + scenario.read_text())
    assert [repr(value) for *_, value in played(scenario)] == ["3.0", "16777217.0"]
    scenario.with_name("data.csv").write_text("time,n\n0,3.5\n")
    assert "float is not int" in sambridge("check", scenario).stderr


def test_a_scenario_can_say_what_a_file_does_not(series):
    content = "time,n,on,код\n0,9007199254740993,yes,7\n1,-9999,M,NA\n".encode("cp1251")
    params = 'types = { n = "int", on = "bool", "код" = "string" }\nmissing = [-9999, "M"]\n'
    assert played(series(content, params + 'encoding = "windows-1251"')) == [
        (0.0, "n", 2**53 + 1),
        (0.0, "on", True),
        (0.0, "код", "7"),
        (1.0, "код", "NA"),
    ]


# From a small process, since a child's peak is at least its parent's size.
PEAK = """import os, sys
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(usage.ru_maxrss)
sys.exit(status != 0)"""


@pytest.mark.parametrize("way", ["series", "hosted series", "inputs"])
@pytest.mark.slow
def test_a_file_takes_less_than_three_times_its_size(series, way):
    def peak(rows):
        content = "time,a,b\n" + "".join(f"{n}.5,{n % 997}.25,{n % 89}\n" for n in range(rows))
        scenario, more = series(content, host='host = "h"' * (way == "hosted series")), []
        if way == "inputs":
            scenario.write_text('inputs = ["a", "b"]\nmodels.t.type = "Transducer"')
            more = ["--inputs", scenario.with_name("data.csv")]
        done = sambridge("run", scenario, *more, under=[sys.executable, "-S", "-c", PEAK])
        assert done.returncode == 0, done.stderr
        return len(content), 1024 * int(done.stdout.split()[-1])

    (few, little), (many, much) = peak(50_000), peak(350_000)
    assert much - little < 3 * (many - few)


def test_a_missing_file_is_refused_at_its_line_of_the_scenario(series):
    scenario = series(CLEAN)
    scenario.write_text(scenario.read_text().replace("data.csv", "gone.csv"))
    done = sambridge("check", scenario)
    assert done.returncode == 2
    assert "gone.csv` cannot be read" in done.stderr and "scenario.toml:6:1" in done.stderr


def test_a_host_that_shares_no_folder_plays_the_same(series, serve, transport):
    address = serve(SAMBRIDGE, "serve", cwd="/").address
    scenario = series(GERMAN, host='host = "h"')
    assert played(scenario, transport, f"--set=hosts.h.address={address}", cwd="/") == PLAYED


def test_a_series_can_be_written_in_the_scenario(write):
    params = "{ times = [0, 2], values = { x = [nan, 7] } }"
    scenario = write(f'models.s = {{ type = "Series", params = {params} }}')
    assert played(scenario) == [(2.0, "x", 7.0)]


@pytest.mark.parametrize(
    "params",
    [
        '"s.file" = FILE',
        "s.file = FILE",
        '"s.params" = { file = FILE }',
        '"models.s.params.file" = FILE',
        '"s.time" = "level"',
    ],
)
def test_a_served_scenarios_caller_cannot_say_what_is_read(series, serve, write, params):
    address = serve(SAMBRIDGE, "serve", series(CLEAN)).address
    other = json.dumps(str(write("time,other\n0,1\n", "other.csv")))
    caller = f'hosts.h.address = "{address}"\n[models.m]\nhost = "h"\ntype = "scenario"\n'
    assert sambridge("run", write(caller, "caller.toml")).returncode == 0
    caller += f"[models.m.params]\n{params.replace('FILE', other)}"
    done = sambridge("run", write(caller, "caller.toml"))
    assert done.returncode == 2
    assert "only the scenario says what is read from a file" in done.stderr


def test_no_file_of_a_run_overwrites_a_series(series, tmp_path):
    done = sambridge("run", series(CLEAN), "--trace", tmp_path / "data.csv")
    assert done.returncode == 2 and "would overwrite the series" in done.stderr
    assert (tmp_path / "data.csv").read_text() == CLEAN


def test_a_series_keeps_the_contract(series):
    done = sambridge("verify", series(CLEAN))
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_host_opens_no_file_that_a_request_names(serve, write):
    host = host_services.ModelHostStub(grpc.insecure_channel(serve(SAMBRIDGE, "serve").address))
    params = {"file": pb.Value(string_value=str(write(CLEAN, "data.csv")))}
    with pytest.raises(grpc.RpcError, match="a host opens no file"):
        host.Create(host_pb.CreateRequest(type="Series", params=params))


def test_a_hosts_own_type_of_the_same_name_gets_its_parameters_as_they_are(series, write):
    write(
        "import sambridge\n"
        "class Series(sambridge.Function):\n"
        "    def __init__(self, file): print('got', file)\n"
        "    def call(self, port, value, inputs): pass\n",
        "own.py",
    )
    own = ["--set=hosts.h.python=own.py", f"--set=hosts.h.interpreter={sys.executable}"]
    done = sambridge("run", series("no series", host='host = "h"'), *own)
    assert (done.returncode, done.stderr) == (0, "[h] got data.csv\n")
