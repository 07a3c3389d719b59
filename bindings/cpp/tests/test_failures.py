"""Exceptions and crashes in C++ models, and the standing host that outlives them."""

import signal

import pytest
from conftest import SAMBRIDGE, TEST_HOST, output_of, run

THROWN = {
    "standard": "std::out_of_range: no such valve",
    "adevs": "adevs::exception: no such valve",
    "ours": "no such valve\n  help: open another",
    "literal": "no such valve",
    "string": "no such valve",
    "latin1": "std::runtime_error: d\ufffdj\ufffd vu",
    "int": "it threw an exception of the type `int`",
    "struct": "it threw an exception of the type `(anonymous namespace)::Alien`",
}

# The type, the function that throws, and the time at which the scenario below reaches it.
PLACES = [
    ("Faulty", "initialize", 0),
    ("Faulty", "time_advance", 0),
    ("Faulty", "external_transition", 3),
    ("Faulty", "output", 2.5),
    ("Faulty", "internal_transition", 2.5),
    ("Faulty", "confluent_transition", 5.5),
    ("Faulty", "result", 6),
    ("FaultyStepped", "step", 2.5),
    ("FaultyFunction", "call", 3),
    ("FaultyContinuous", "derivatives", 0),
    ("FaultyContinuous", "jump", 3),
    ("FaultyAdevs", "output", 2.5),
    ("FaultyAdevs", "external_transition", 3),
]


@pytest.fixture
def attempt(tmp_path):
    def attempt(host, model_type, where, what="int"):
        key = f'address = "{host.address}"' if host else f'command = ["{TEST_HOST}"]'
        (tmp_path / "scenario.toml").write_text(f"""
            until = 6
            couplings = ["jobs.out -> pump.in"]
            hosts.cpp = {{ {key} }}
            models.jobs = {{ type = "Generator", params = {{ period = 2.5, start = 3 }} }}
            [models.pump]
            host = "cpp"
            type = "{model_type}"
            params = {{ where = "{where}", what = "{what}" }}
        """)
        return run(SAMBRIDGE, "run", tmp_path / "scenario.toml")

    return attempt


def assert_serves_on_and_ends_without_leaks(host, attempt):
    assert 'pump: "whole"' in attempt(host, "Faulty", "nowhere").stdout
    host.send_signal(signal.SIGTERM)
    assert (host.communicate()[1], host.returncode) == ("", 0)


def test_an_exception_of_any_type_fails_the_run_and_the_host_survives(serve, attempt):
    host = serve(TEST_HOST)
    for what, text in THROWN.items():
        done = attempt(host, "Faulty", "internal_transition", what)
        blame = "error: model `pump` on host `cpp` failed at t = 2.5 in internal_transition"
        assert (done.returncode, done.stderr) == (1, f"{blame}\n  {text}\n")
    assert_serves_on_and_ends_without_leaks(host, attempt)


def test_an_exception_in_any_function_is_named_with_its_model_and_time(serve, attempt):
    host = serve(TEST_HOST)
    for model_type, where, time in PLACES:
        done = attempt(host, model_type, where)
        assert done.returncode == 1, done.stderr
        assert f"model `pump` on host `cpp` failed at t = {time} in {where}\n" in done.stderr
    for where in ["build", "interface"]:
        done = attempt(host, "Faulty", where)
        assert done.returncode == 2
        assert f"`pump` on host `cpp` could not be created\n  {THROWN['int']}" in done.stderr
    assert_serves_on_and_ends_without_leaks(host, attempt)


def test_a_launched_host_reports_an_exception_and_not_its_own_end(attempt):
    done = attempt(None, "FaultyAdevs", "external_transition", "struct")
    assert done.returncode == 1
    assert done.stderr.splitlines() == [
        "[cpp] starting",
        "error: model `pump` on host `cpp` failed at t = 3 in external_transition",
        f"  {THROWN['struct']}",
    ]


def test_a_crash_loses_no_line_that_a_model_has_printed(attempt):
    done = attempt(None, "Faulty", "output", "crash")
    assert done.returncode == 1
    assert "[cpp] said through cout\n[cpp] said through printf\n" in done.stderr
    assert "SIGKILL" in done.stderr


def test_a_host_does_not_die_of_a_closed_pipe(serve, attempt):
    host = serve(TEST_HOST)
    host.send_signal(signal.SIGPIPE)
    assert_serves_on_and_ends_without_leaks(host, attempt)


def test_a_standing_host_describes_its_types_and_refuses_unknown_options(serve):
    described = output_of(SAMBRIDGE, "describe", serve(TEST_HOST).address)
    for expected in ["Faulty", "Fails on request.", "where", '"int"', "Network", "Generator"]:
        assert expected in described
    done = run(TEST_HOST, "--lisen", "127.0.0.1:0")
    assert done.returncode == 2
    assert "--listen" in done.stderr
