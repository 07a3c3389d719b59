"""Experiments outlast the service."""

import contextlib
import http.client
import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from lab import ENDLESS, ROOT, SLOW, SLOWLY, eventually, sambridge


@pytest.mark.parametrize("with_its_runs", [False, True])
def test_a_run_that_is_cut_off_goes_on(serve, with_its_runs):
    lab = serve("--allow-code")
    lab.begin("e", SLOWLY + "until = 150", {"slow.py": SLOW})
    lab.begin("live", ENDLESS, realtime=10)
    lab.reach("e", 20)
    lab.reach("live", 1)
    runs = psutil.Process(lab.process.pid).children(recursive=True)
    lab.kill()
    for process in runs * with_its_runs:
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()
    lab.start()
    *lines, last = lab.events("e")
    assert last["status"] == "done" and (with_its_runs or "resumed at t" in str(lines))
    trace = map(json.loads, lab.call("GET", "e/results/trace.jsonl").splitlines())
    assert [event["value"] for event in trace] == [sum(range(n + 1)) for n in range(150)]
    assert "cut off" in lab.events("live")[-1]["failure"]["error"]


def test_a_build_does_not_outlive_the_service(serve):
    (lab := serve("--allow-code")).begin("e", ENDLESS, build="sleep 60; true")
    service = psutil.Process(lab.process.pid)

    def sleepers():
        with contextlib.suppress(psutil.NoSuchProcess):
            return [it for it in service.children(True) if it.name() == "sleep"]

    [build] = eventually(sleepers)
    lab.kill()
    eventually(lambda: not build.is_running() or build.status() == psutil.STATUS_ZOMBIE, 10)


def test_no_result_of_many_clients_is_lost_when_the_service_is_killed_twice(serve):
    lab, accepted = serve("--jobs=3"), []

    def insist(method, path, body):
        for _ in range(600):
            with contextlib.suppress(OSError, http.client.HTTPException):
                return lab.ask(method, path, body)[0]
            time.sleep(0.05)

    def client(number):
        for until in range(10 * number, 10 * number + 10):
            assert insist("PUT", f"e{until}", f"until = {until}\n{ENDLESS}") in (200, 201)
            # The answer to the first try may have been lost.
            assert insist("PUT", f"e{until}/simulation", {"trace": until % 50 == 0}) in (202, 409)
            accepted.append(until)

    with ThreadPoolExecutor(50) as pool:
        clients = pool.map(client, range(50))
        for count in (120, 330):
            eventually(lambda count=count: len(accepted) >= count)
            lab.kill()
            lab.start()
        assert len(list(clients)) == 50
    for until in range(500):
        assert lab.events(f"e{until}")[-1]["status"] == "done"
        assert lab.call("GET", f"e{until}/results")["time"] == until


def test_a_folder_has_one_service_and_another_persons_folder_none(serve, tmp_path):
    lab = serve()
    for folder, finding in [(lab.data, "in use"), (tmp_path, "is not a service's")]:
        words = [f"--data={folder}", f"--token-file={lab.token}", "--listen=127.0.0.1:0"]
        assert finding in sambridge("service", *words, status=2).stderr


def test_stored_data_opens_whole(serve, tmp_path):
    shutil.copytree(ROOT / "tests/cli/stored/service-1", tmp_path / "data")
    lab = serve()
    found = {name: lab.events(name)[-1]["status"] for name in ("done", "failed", "paused", "ready")}
    assert found == {"done": "done", "failed": "failed", "paused": "done", "ready": "ready"}
    assert lab.call("GET", "paused/results")["time"] == lab.call("GET", "done/results")["time"] == 9
    assert lab.call("GET", "/schemas/tracks") == {"Point": "Point{x: float}"}
