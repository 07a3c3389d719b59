"""A service on loopback that a test starts, calls and ends."""

import contextlib
import http.client
import io
import json
import os
import subprocess
import time
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SAMBRIDGE = Path(os.environ.get("SAMBRIDGE_BIN", ROOT / "target/debug")) / "sambridge"
TOKEN = "a-secret"
EFP = ROOT / "examples/efp/scenario.toml"
ENDLESS = 'models.jobs = { type = "Generator", params = { period = 1 } }\n'
# It takes a fiftieth of a second for each step, and says so.
SLOW = """
import time, sambridge
class Slow(sambridge.Stepped):
    inputs, outputs, dt, total, save_attributes = ["in"], ["out"], 1, 0, True
    def step(self, t, dt, inputs):
        time.sleep(0.02)
        print("<b>step</b>", t)
        self.total += t + sum(inputs.all("in"))
        return {"out": self.total}
"""
SLOWLY = 'hosts.py.python = "slow.py"\nmodels.slow = { host = "py", type = "Slow" }\n'


def zipped(files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return result


def sambridge(*args, status=0, **options):
    command = [SAMBRIDGE, *map(str, args)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=100, **options)
    assert done.returncode == status, done.stderr
    return done


class Lab:
    def __init__(self, folder, *options, under=(), environment=None):
        self.data, self.token, self.address = folder / "data", folder / "token", "127.0.0.1:0"
        self.token.write_text(TOKEN)
        files = [f"--data={self.data}", f"--token-file={self.token}"]
        self.command, self.environment = (
            [*under, SAMBRIDGE, "service", *files, *options],
            environment,
        )
        self.start()

    def start(self):
        command = [*self.command, f"--listen={self.address}"]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=self.environment
        )
        self.address = self.process.stdout.readline().removeprefix("listening on ").strip()
        assert self.address, "it has not started"
        self.url = f"http://{self.address}"
        named = {"SAMBRIDGE_SERVICE": self.url, "SAMBRIDGE_TOKEN_FILE": str(self.token)}
        self.variables = os.environ | named

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    def ask(self, method, path, body=None, token=TOKEN):
        """The status and the answer. A path with no slash in front is an experiment's."""
        path = path if path.startswith("/") else f"/workspaces/w/{path}"
        body = json.dumps(body) if isinstance(body, dict) else body
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        with contextlib.closing(http.client.HTTPConnection(self.address, timeout=90)) as line:
            line.request(method, path, body, headers)
            answer = line.getresponse()
            content, self.headers = answer.read(), answer.headers
        is_json = answer.headers.get_content_type() == "application/json"
        return answer.status, json.loads(content) if is_json else content.decode()

    def call(self, method, path, body=None, status=None):
        found, answer = self.ask(method, path, body)
        assert found == status if status else found < 300, answer
        return answer

    def begin(self, name, scenario, files=(), **options):
        self.call("POST", name, zipped({"scenario.toml": scenario, **dict(files)}))
        return self.call("PUT", f"{name}/simulation", options)

    def events(self, name):
        lines = self.call("GET", f"{name}/simulation").splitlines()
        return [json.loads(line[6:]) for line in lines if line.startswith("data: ")]

    def run(self, name, scenario, files=(), **options):
        self.begin(name, scenario, files, **options)
        return self.events(name)[-1]

    def reach(self, name, time):
        eventually(lambda: (self.call("GET", name)["progress"] or {"done": -1})["done"] >= time)

    def submit(self, scenario, *args, **options):
        return sambridge(
            "submit", self.url, scenario, f"--token-file={self.token}", *args, **options
        )
