"""C++ on either end of a connection, with each kind of host and of credentials."""

import sys

import pytest
from conftest import BUILD, ROOT, SAMBRIDGE, TEST_HOST, output_of, run

CLIENT = BUILD / "bindings/cpp/tests/client"
FIRST_JOB = "Job {id: 1, time: 0.0}\n"


@pytest.fixture
def keys(tmp_path):
    def keys(name):
        output_of(SAMBRIDGE, "credentials", tmp_path / name, "127.0.0.1")
        return [tmp_path / name / file for file in ["token", "cert.pem", "key.pem"]]

    return keys


def test_a_launcher_starts_built_in_and_python_hosts():
    assert output_of(CLIENT, "builtin", SAMBRIDGE) == FIRST_JOB
    assert output_of(CLIENT, "python", sys.executable, ROOT / "examples/demo/tank.py") == "4.0\n"


@pytest.mark.parametrize("way", ["connect", "address"])
def test_a_host_with_tls_and_a_token_serves_only_a_caller_that_has_both(serve, keys, way):
    token, cert, key = keys("host")
    wrong_token, wrong_cert, _ = keys("other")
    host = serve(TEST_HOST, "--token-file", token, "--tls-cert", cert, "--tls-key", key)
    assert output_of(CLIENT, way, host.address, token, cert) == FIRST_JOB
    assert "token is wrong" in run(CLIENT, way, host.address, wrong_token, cert).stderr
    assert "certificate" in run(CLIENT, way, host.address, token, wrong_cert).stderr


def test_a_caller_can_show_a_certificate_of_its_own(serve, keys):
    _, cert, key = keys("host")
    _, own_cert, own_key = keys("caller")
    host = serve(TEST_HOST, "--tls-cert", cert, "--tls-key", key, "--tls-ca", own_cert)
    assert output_of(CLIENT, "connect", host.address, "", cert, own_cert, own_key) == FIRST_JOB
    assert run(CLIENT, "connect", host.address, "", cert).returncode == 1
    assert "together" in run(CLIENT, "connect", host.address, "", cert, own_cert).stderr
