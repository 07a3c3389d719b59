"""What a caller or an upload cannot make the service do."""

import json
import re
import socket
import ssl
import subprocess
import urllib.request
import zipfile

import pytest
from lab import EFP, ENDLESS, SLOW, SLOWLY, TOKEN, sambridge, zipped

SHORT = ENDLESS + "until = 2\n"


def test_every_call_needs_the_token(serve):
    lab = serve()
    for path in [*lab.call("GET", "/openapi.json")["paths"], "/nowhere"]:
        for method in ("GET", "PUT", "POST", "DELETE"):
            for token in (None, TOKEN[:-1]):
                assert lab.ask(method, re.sub(r"{\w+}", "x", path), token=token)[0] == 401
    assert lab.call("GET", "/workspaces") == []


def test_a_connection_that_shows_no_token_is_closed(serve):
    host, port = serve().address.split(":")
    with socket.create_connection((host, port), timeout=60) as line:
        line.sendall(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n")
        settings = line.makefile("rb").read()
        assert settings[3] == 4


def test_it_listens_on_loopback_and_beyond_that_only_with_tls(serve, tmp_path):
    assert "[default: 127.0.0.1:" in sambridge("service", "--help").stdout
    assert "--token-file" in sambridge("service", "--data=d", status=2, cwd=tmp_path).stderr
    sambridge("credentials", keys := tmp_path / "keys", "127.0.0.1")
    words = ["service", "--data=d", f"--token-file={keys}/token", "--listen=0.0.0.0:0"]
    assert "needs TLS" in sambridge(*words, status=2, cwd=tmp_path).stderr

    lab = serve(f"--tls-cert={keys}/cert.pem", f"--tls-key={keys}/key.pem")
    assert "cannot be reached" in lab.submit(EFP, status=2).stderr
    lab.url = f"https://{lab.address}"
    lab.submit(EFP, f"--tls-ca={keys}/cert.pem", f"--out={tmp_path}/out")
    trust = urllib.request.HTTPSHandler(
        context=ssl.create_default_context(cafile=keys / "cert.pem")
    )
    opener = urllib.request.build_opener(trust, urllib.request.ProxyHandler({}))
    opener.addheaders = [("Authorization", f"Bearer {TOKEN}")]
    assert json.load(opener.open(f"{lab.url}/workspaces"))[0]["status"] == "done"


def test_without_code_it_starts_no_program_and_dials_no_address(serve, tmp_path):
    lab, mark = serve(), tmp_path / "mark"
    touch, placed = f'["touch", "{mark}"]', SHORT.replace("type", "host = 'h', type")
    with socket.create_server(("127.0.0.1", 0)) as mock:
        address = f"address = '127.0.0.1:{mock.getsockname()[1]}'"
        java = "java = { classpath = ['.'], classes = ['A'] }"
        for keys in [f"command = {touch}", f"launch = {touch}", "python = 'this'", java, address]:
            files = {"inner.toml": f"{placed}hosts.h.{keys}"}
            for scenario, options in [
                (files["inner.toml"], {}),
                ("models.a.scenario = 'inner.toml'", {}),
                (placed, {"set": [f"hosts.h.{keys.replace(' = ', '=', 1)}"]}),
            ]:
                lab.call("POST", "e", zipped(files | {"scenario.toml": scenario}))
                assert "allows no code" in lab.call("PUT", "e/simulation", options, 400)["error"]
        sweep = {"vary": [f"hosts.h.command={touch}"]}
        assert lab.run("e", placed + "[hosts.h]", sweep=sweep)["status"] == "failed"
        mock.setblocking(False)
        with pytest.raises(BlockingIOError):
            mock.accept()
    for options in [{"build": f"touch {mark}"}, {"scenario": "unit.fmu"}]:
        assert "allows no code" in lab.call("PUT", "e/simulation", options, 400)["error"]
    assert "is code" in lab.call("POST", "e", zipped({"json/__init__.PY": ""}), 400)["error"]
    assert not mark.exists()


def test_without_code_it_reads_no_file_outside_its_folder(serve, tmp_path):
    lab = serve()
    (tmp_path / "secret.csv").write_text("time,secret\n0,1234\n")
    for path in (tmp_path / "secret.csv", "sub/../../../../../../secret.csv"):
        for scenario in [
            f"models.a.scenario = '{path}'",
            f"types_from = ['{path}']\n{SHORT}",
            f"models.a = {{ type = 'Transducer', params_file = '{path}' }}",
        ]:
            lab.call("PUT", "e", scenario)
            assert "lies outside" in lab.call("PUT", "e/simulation", status=400)["error"]
        series = f"models.a = {{ type = 'Series', params.file = '{path}' }}"
        assert "lies outside" in lab.run("e", series)["failure"]["error"]
        named = [
            {"scenario": f"{path}.toml"},
            {"inputs": str(path)},
            {"sweep": {"cases": str(path)}},
        ]
        for options in named:
            assert "lies outside" in lab.call("PUT", "e/simulation", options, 400)["error"]
    for path in ("e/files/../state.json", "e/results/..%2Fstate.json", f"e/files/{tmp_path}/token"):
        lab.call("GET", path, status=400)
    inside = "models.a = { type = 'Series', params.file = 'sub/../sub/own.csv' }"
    assert lab.run("e", inside, {"sub/own.csv": "time,x\n0,1\n"})["status"] == "done"


def test_without_code_the_operators_hosts_serve(serve, tmp_path):
    (tmp_path / "slow.py").write_text(SLOW)
    (tmp_path / "hosts.toml").write_text(SLOWLY.splitlines()[0])
    lab, scenario = serve(f"--hosts={tmp_path}/hosts.toml"), "until = 2\n" + SLOWLY.splitlines()[1]
    assert (
        lab.run("a", scenario)["status"]
        == lab.run("b", scenario + "\n[hosts.py]")["status"]
        == "done"
    )
    (tmp_path / "outer.toml").write_text("until = 2\nmodels.all.scenario = 'inner.toml'")
    (tmp_path / "inner.toml").write_text(scenario)
    lab.submit("outer.toml", cwd=tmp_path)
    lab.call("PUT", "c", SLOWLY)
    lab.call("PUT", "c/simulation", status=400)


def test_an_archive_cannot_escape_and_a_name_is_plain(serve, tmp_path):
    lab, link = serve("--allow-code"), zipfile.ZipInfo("link")
    link.create_system, link.external_attr = 3, 0o120777 << 16
    for name in ["../x", "a/../../x", "..\\x", f"{tmp_path}/x", link]:
        lab.call("POST", "e", zipped({"first": "", name: str(tmp_path)}), 400)
    lab.call("POST", "e", b"no zip", 400)
    for name in ["..", "%2E%2E", ".hidden", "a%2Fb", "%3Cscript%3E", "x" * 65]:
        for path in (name, f"/workspaces/{name}/e", f"/schemas/{name}/T"):
            lab.call("PUT", path, SHORT, 400)
    assert {it.name for it in tmp_path.rglob("*")} == {"data", "token", "format", "lock", "scratch"}


def test_uploads_time_and_disk_have_limits(serve):
    lab = serve("--upload-limit=1", "--unpacked-limit=2", "--disk-limit=3", "--time-limit=2")
    assert "1 MiB" in lab.call("POST", "e", bytes((1 << 20) + 1), 413)["error"]
    assert "2 MiB" in lab.call("POST", "e", zipped({"a": bytes(3 << 20)}), 413)["error"]
    lab.call("POST", "e", zipped({str(n): "" for n in range(10_001)}), 413)
    lab.call("POST", "e", zipped({"d/" * 200 + str(n): "" for n in range(3)}), 413)
    lab.call("POST", "e", zipped({"a": bytes(2 << 20)}))
    assert "3 MiB" in lab.call("POST", "e", zipped({"b": bytes(2 << 20)}), 413)["error"]
    assert "limit of 2 s" in lab.run("long", ENDLESS, trace=False)["failure"]["error"]
    lab.kill()
    lab = serve("--disk-limit=1")
    assert "limit of 1 MiB" in lab.run("large", ENDLESS)["failure"]["error"]


def test_a_host_does_not_link_the_service():
    tree = ["cargo", "tree", "--locked", "--edges=no-dev", "--package=sambridge-cpp"]
    tree += ["--package=sambridge-java", "--format={p} {f}"]
    lines = subprocess.check_output(tree, text=True).splitlines()
    own = [line for line in lines if " sambridge v" in line]
    assert own and not any(",service" in line for line in own)
