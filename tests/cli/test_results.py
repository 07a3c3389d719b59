"""`--results` and `--table`: whole, the same in any placement, and safe in a spreadsheet."""

import csv
import json
import signal

from conftest import SAMBRIDGE, TEST_HOST, eventually, sambridge

LATE = """
    start = 2024-10-27T01:00:00
    timezone = "Europe/Berlin"
    time_unit = "h"
    until = 2
    hosts.h = {}
    models.jobs = { host = "h", type = "Generator", params.period = 2 }
    [models."=cmd"]
    type = "Series"
    params.times = [1, 1, 2]
    params.values = { x = [1, 2, -inf], "on, off" = [true, false, true], list = [[1, 2], [3], ""] }
"""


def table_of(scenario, path, *args):
    done = sambridge("run", scenario, "--table", path, *args)
    assert done.returncode == 0, done.stderr
    return list(csv.reader(path.read_text().splitlines()))


def test_a_table_has_a_row_for_each_time_and_a_column_for_each_number(write, tmp_path):
    names = ["'=cmd.list[0]", "'=cmd.list[1]", "'=cmd.on, off", "'=cmd.x"]
    assert table_of(write(LATE), tmp_path / "table.csv") == [
        ["time", "date", *names, "jobs.out.id", "jobs.out.time"],
        ["0.0", "2024-10-27T01:00:00+02:00", "", "", "", "", "1", "0.0"],
        ["1.0", "2024-10-27T02:00:00+02:00", "3", "2", "0", "2.0", "", ""],
        ["2.0", "2024-10-27T02:00:00+01:00", "", "", "1", "-1e999", "2", "2.0"],
    ]


def test_two_numbers_of_one_name_each_keep_their_column(write, tmp_path):
    params = '{ times = [0], values = { a = [{ b = 1 }], "a.b" = [2] } }'
    scenario = write(f'models.s = {{ type = "Series", params = {params} }}')
    assert table_of(scenario, tmp_path / "t.csv") == [
        ["time", "s.a.b", "s.a.b"],
        ["0.0", "1", "2.0"],
    ]


def test_a_long_table_with_late_columns_is_whole_in_a_file_and_in_a_pipe(write, tmp_path):
    write("start\n" + "".join(f"{1000 * (11 - n)}\n" for n in range(12)), "starts.csv")
    scenario = write("""
        until = 12000
        models.g = { type = "Generator", params_file = "starts.csv", params.period = 1 }
    """)
    header, *rows = table_of(scenario, tmp_path / "table.csv", "--jobs=2")
    assert header[1::2] == [f"g[{n}].out.id" for n in range(12)]
    for time, row in enumerate(rows):
        ids = [time + 1 - 1000 * (11 - n) for n in range(12)]
        assert row[1::2] == [str(id) if id > 0 else "" for id in ids]
    piped = sambridge("run", scenario, "--table=/dev/stderr").stderr
    assert len(rows) == 12001 and piped == (tmp_path / "table.csv").read_text()


def test_a_table_grows_during_the_run_and_is_whole_after_an_interruption(write, start, tmp_path):
    scenario, table = (
        write('models.g = { type = "Generator", params.period = 1 }'),
        tmp_path / "t.csv",
    )
    run = start(SAMBRIDGE, "run", scenario, "--table", table, "--results", tmp_path / "r.json")
    eventually(lambda: table.exists() and table.stat().st_size > 10_000)
    run.send_signal(signal.SIGINT)
    assert run.wait() == 130
    _, *rows = table.read_text().splitlines()
    assert rows == [f"{n}.0,{n + 1},{n}.0" for n in range(len(rows))]
    assert "interrupted" in json.loads((tmp_path / "r.json").read_text())["error"]


def test_results_are_complete_however_many_models_there_are(write, tmp_path):
    scenario = write("""
        until = 5
        couplings = ["g.out -> -t[*].arrived"]
        models.g = { type = "Generator", params.period = 1 }
        models.-t = { type = "Transducer", count = 3000 }
    """)
    for name in ("results.json", "results.csv"):
        assert sambridge("run", scenario, "--results", tmp_path / name, "-j2").returncode == 0
    written = json.loads((tmp_path / "results.json").read_text())
    assert (written["time"], written["events"]) == (5, 6 * 3001)
    assert list(written["results"]) == [f"-t[{n}]" for n in range(3000)]
    assert {result["arrived"] for result in written["results"].values()} == {6}
    assert "\n'-t[2999],arrived,6\n" in (tmp_path / "results.csv").read_text()


def test_a_failed_run_leaves_no_earlier_results_and_a_refused_one_does(write, tmp_path):
    results = write("earlier", "results.json")
    scenario = write(f"""
        couplings = [{{ from = "s.x", to = "t.arrived", scale = 2 }}]
        hosts.h.command = ["{TEST_HOST}"]
        models.s = {{ type = "Series", params = {{ times = [3], values.x = ["text"] }} }}
        models.t = {{ host = "h", type = "Transducer" }}
    """)
    for flags in (["--until=x"], ["--table", results], ["--table", tmp_path / "no/table.csv"]):
        assert sambridge("run", scenario, "--results", results, *flags).returncode == 2
        assert results.read_text() == "earlier"
    assert sambridge("run", scenario, "--results", results).returncode == 1
    written = json.loads(results.read_text())
    assert (
        written["time"] == 3 and "cannot be scaled" in written["error"] and "results" not in written
    )


def test_a_full_disk_fails_the_run(write):
    for flag in ("--table", "--results"):
        done = sambridge("run", write(LATE), flag, "/dev/full")
        assert done.returncode == 1 and "cannot be written" in done.stderr
