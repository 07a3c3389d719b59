"""`sambridge verify` passes sound models, and catches each faulty one with a short reproducer."""

import sys
from pathlib import Path

import pytest
from conftest import EFP, ROOT, TEST_HOST, sambridge

SERVER = Path(__file__).with_name("crooked_server.py")


def assert_caught(done, fault):
    assert done.returncode == 1 and fault in done.stdout.splitlines()[0], done.stdout + done.stderr
    calls = [line for line in done.stdout.splitlines() if " -> " in line]
    assert calls[0].startswith("  initialize() -> ") and len(calls) <= 7, done.stdout


@pytest.mark.parametrize(
    ("flaw", "fault"),
    [
        ("drifting", "its time advance differs from the one that it returned"),
        ("random", "two fresh instances disagree: it uses unseeded random numbers"),
        ("shared", "not in separate processes: its instances share state"),
        ("reset", "its instances share state: a second one got each call first"),
        ("impure", "its output claims to be pure, but changes its state"),
        ("negative", "its time advance is -1"),
    ],
)
def test_a_faulty_model_of_ours_is_caught(flaw, fault):
    assert_caught(sambridge("verify", TEST_HOST, "--type=Crooked", f"--set=flaw={flaw}"), fault)


@pytest.mark.parametrize(
    ("flaw", "fault"),
    [
        ("drifting", "its time advance differs from the one that it returned"),
        ("random", "two fresh instances disagree"),
        ("impure", "its output claims to be pure, but changes its state"),
        ("undeclared", "no output port `oot`"),
        ("nan", "its time advance is NaN"),
    ],
)
def test_a_faulty_foreign_model_is_caught(serve, flaw, fault):
    server = serve(sys.executable, SERVER, flaw, listen=())
    assert_caught(sambridge("verify", server.address), fault)


def test_sound_models_pass(serve):
    processor = serve(
        sys.executable, ROOT / "examples/grpc_only/processor.py", listen=["127.0.0.1:0"]
    )
    for target, models in [
        ([EFP], 3),
        ([TEST_HOST, "--type=Crooked"], 1),
        ([TEST_HOST, "--type=Chaos", "--set=seed=1", "--set=pure=true"], 1),
        ([processor.address, "--sequences=3", '--input=in={"id": 1}'], 1),
    ]:
        done = sambridge("verify", *target)
        assert (done.returncode, done.stdout.count("keeps the contract")) == (0, models), (
            done.stdout
        )


def test_the_same_seed_gives_the_same_reproducer():
    args = ["verify", TEST_HOST, "--type=Crooked", "--set=flaw=negative", "--seed=7"]
    assert sambridge(*args).stdout == sambridge(*args).stdout != ""


def test_a_model_that_refuses_every_input_is_not_called_sound():
    done = sambridge("verify", TEST_HOST, "--type=Crooked", "--set=flaw=picky")
    assert (
        done.returncode == 1 and "could not be verified" in done.stdout and "--input" in done.stdout
    )


def test_an_unknown_type_is_refused():
    done = sambridge("verify", TEST_HOST, "--type=Croked")
    assert done.returncode == 2 and "did you mean `Crooked`?" in done.stderr
