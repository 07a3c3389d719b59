"""Experiments give what a run here gives."""

import json
import re
import shutil
import subprocess

import pytest
from lab import EFP, ENDLESS, ROOT, SAMBRIDGE, SLOW, SLOWLY, TOKEN, eventually, sambridge, zipped

STATION = ROOT / "build/cpp/debug/bin/demo_station"


@pytest.fixture
def demo(tmp_path):
    """A checkout's demo, with the debug build where the scenario looks for its program."""
    (programs := tmp_path / "checkout/build/cpp/release/bin").mkdir(parents=True)
    subprocess.run(["strip", "-o", programs / STATION.name, STATION], check=True)
    folder = shutil.copytree(ROOT / "examples/demo", tmp_path / "checkout/examples/demo")
    return folder / "scenario.toml"


def test_the_demo_gives_its_local_trace_with_submit_and_with_curl(serve, demo, tmp_path):
    lab, expected = serve("--allow-code"), sambridge("run", demo, "--trace=-").stdout
    done = lab.submit(demo, f"--out={tmp_path}/out")
    assert (tmp_path / "out/trace.jsonl").read_text() == expected and "solved = 4" in done.stderr
    assert "is not empty" in lab.submit(demo, f"--out={tmp_path}/out", status=2).stderr

    def curl(path, *words):
        shown = [
            "--fail-with-body",
            "-sS",
            "--noproxy",
            "*",
            "-H",
            f"Authorization: Bearer {TOKEN}",
        ]
        url = f"{lab.url}/workspaces/w/demo{path}"
        return subprocess.check_output(["curl", *shown, *words, url], text=True)

    files = shutil.make_archive(tmp_path / "files", "zip", tmp_path / "checkout")
    curl("", "--data-binary", f"@{files}")
    curl("/simulation", "-X", "PUT", "-d", '{"scenario": "examples/demo/scenario.toml"}')
    assert '"status":"done"' in curl("/simulation")
    assert curl("/results/trace.jsonl") == expected
    assert json.loads(curl("/results"))["results"]["deliveries"]["solved"] == 4


def test_a_run_gives_the_local_table_of_what_is_watched(serve, tmp_path):
    sambridge("run", EFP, "--watch=proc", f"--table={tmp_path}/here.csv")
    (lab := serve()).submit(EFP, "--watch=proc", "--table", "--no-trace", f"--out={tmp_path}/out")
    assert (tmp_path / "out/table.csv").read_text() == (tmp_path / "here.csv").read_text()
    refused = lab.submit(EFP, "--table", "--replications=2", f"--out={tmp_path}/no", status=2)
    assert "a sweep has its `results.csv`" in refused.stderr


def test_a_sweep_gives_the_local_table(serve, tmp_path):
    grid = ["--vary=proc.time=3,10", "--replications=2"]
    sambridge("sweep", EFP, *grid, f"--out={tmp_path}/here")
    (lab := serve()).submit(EFP, *grid, "--name=s", "--workspace=w", f"--out={tmp_path}/there")
    tables = [(tmp_path / it / "results.csv").read_text() for it in ("here", "there")]
    assert (
        tables[0] == tables[1]
        and lab.call("GET", "s/results").splitlines() == tables[0].splitlines()
    )


def test_submit_follows_an_experiment_again_and_never_adds_to_its_files(serve, tmp_path):
    lab, here = serve(), {"cwd": tmp_path}
    lab.submit(EFP, "--name=e", "--set=proc.time=-1", status=1, **here)
    assert "exists already" in lab.submit(EFP, "--name=e", "--out=new", status=2, **here).stderr
    lab.call("PUT", "/workspaces/default/e/simulation")
    lab.submit("--name=e", "--out=new", **here)
    assert (tmp_path / "new/trace.jsonl").read_text() == sambridge("run", EFP, "--trace=-").stdout


def test_the_rest_wait_for_their_turn_and_each_can_be_aborted(serve):
    lab = serve("--jobs=1")
    for name in "abc":
        lab.begin(name, ENDLESS + "until = 5" * (name == "c"), trace=False)
    lab.reach("a", 1)
    assert [it["status"] for it in lab.call("GET", "/workspaces")] == [
        "running",
        "queued",
        "queued",
    ]
    for method, path in [("DELETE", "a"), ("GET", "a/results"), ("PUT", "b/simulation")]:
        lab.call(method, path, status=409)
    for name in "ba":
        lab.call("DELETE", f"{name}/simulation")
    assert [lab.events(name)[-1]["status"] for name in "abc"] == ["aborted", "aborted", "done"]

    assert "delete it" in lab.call("PUT", "c", ENDLESS, status=409)["help"]
    lab.call("PUT", "a/simulation", {"set": ["until=3"]})
    assert lab.events("a")[-1]["status"] == "done" and lab.call("GET", "a/results")["time"] == 3
    lab.call("DELETE", "c")
    lab.call("GET", "c", status=404)


def test_a_run_in_real_time_takes_inputs_and_tells_what_it_prints(serve):
    lab = serve("--allow-code")
    scenario = SLOWLY + 'inputs = ["in"]\ncouplings = ["in -> slow.in"]'
    lab.begin("e", scenario, {"slow.py": SLOW}, realtime=20)
    lab.reach("e", 1)
    lab.call("POST", "e/simulation", "[7]", status=400)
    lab.call("POST", "e/simulation", '{"port": "in",\n"value": 0.5}')
    eventually(lambda: ".5}" in (lab.data / "workspaces/w/e/results/trace.jsonl").read_text())
    lab.call("DELETE", "e/simulation")
    assert "[py] <b>step</b> 0.0" in lab.events("e")
    assert '"value":0.5' in lab.call("GET", "e/results/inputs.jsonl")


def test_an_error_has_the_scenarios_line(serve, tmp_path):
    lab = serve()
    assert lab.call("PUT", "e", "until = 1\nmodels = [", status=400)["line"] == 2
    lab.call("PUT", "e", ENDLESS + "untl = 1", status=201)
    refusal = lab.call("PUT", "e/simulation", status=400)
    assert (refusal["file"], refusal["line"]) == ("scenario.toml", 2) and "until" in refusal["help"]
    assert "unknown field `sett`" in lab.call("PUT", "e/simulation", {"sett": []}, 400)["error"]
    failure = lab.run("e", "\n\nmodels.a.type = 'Generatr'")["failure"]
    assert failure["line"] == 3 and "no type `Generatr`" in failure["error"]
    (tmp_path / "bad.toml").write_text("models.a.type = 'Generatr'")
    assert "bad.toml:1" in lab.submit("bad.toml", cwd=tmp_path, status=1).stderr


def test_a_build_makes_a_host_and_its_errors_come_back(serve):
    lab = serve("--allow-code")
    source = (
        f'#include <unistd.h>\nint main() {{ execl("{SAMBRIDGE}", "sambridge", "serve", END); }}'
    )
    scenario = "until = 3\nhosts.own.command = ['./host']\n" + ENDLESS.replace(
        "type", "host = 'own', type"
    )
    failure = lab.run("e", scenario, {"host.cpp": source}, build="g++ host.cpp -o host")["failure"]
    assert re.search(r"the build has failed(?s:.*)host.cpp:2.*END", failure["error"])
    assert lab.run("e", scenario, build="g++ -DEND=nullptr host.cpp -o host")["status"] == "done"


def test_the_manuals_calls_with_curl_work(serve, tmp_path):
    lab, page = serve(), (ROOT / "docs/service.md").read_text()
    [script] = re.findall(r"(?ms)^```sh\n(.*?)^```$", page)
    shutil.copy(EFP, tmp_path)
    script = script.replace("http://127.0.0.1:7401", lab.url)
    printed = subprocess.check_output(["sh", "-ec", script], cwd=tmp_path, env={"no_proxy": "*"})
    assert json.loads(printed.split(b"\n\n")[-1])["time"] == 50


def test_the_openapi_document_has_the_routes_and_their_methods(serve):
    lab = serve()
    paths = lab.call("GET", "/openapi.json")["paths"]
    routes = (ROOT / "bridge/sambridge/src/service/routes.rs").read_text().partition(".fallback")[0]
    assert len(paths) == routes.count(".route(")
    for path, described in paths.items():
        for method in ("get", "put", "post", "delete"):
            status, answer = lab.ask(method.upper(), re.sub(r"{\w+}", "x", path), zipped({}))
            assert (status != 405) == (method in described) and "no such route" not in str(answer)
