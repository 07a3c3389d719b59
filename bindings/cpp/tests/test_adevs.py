"""Two wrapped adevs models get from each other what they would in adevs, in every placement."""

import pytest
from conftest import SAMBRIDGE, TEST_HOST, run


@pytest.mark.parametrize(("host", "transport"), [("one", "auto"), ("two", "auto"), ("two", "grpc")])
@pytest.mark.parametrize(
    ("kind", "second_port", "seen"),
    [
        ("Number", "b", "[10, 1, 2]"),
        ("Number", "a", "[10, 1, 2]"),
        ("Text", "b", '["hello"]'),
        ("Task", "b", "[4, 40]"),
        ("Parcel", "b", "[42]"),
    ],
)
def test_messages_arrive_whole_and_in_the_order_of_sending(
    tmp_path, kind, second_port, seen, host, transport
):
    scenario = tmp_path / "pair.toml"
    scenario.write_text(f"""
        until = 5
        couplings = ["source.b -> sink.{second_port}", "source.a -> sink.a"]
        hosts.one.command = ["{TEST_HOST}"]
        hosts.two.command = ["{TEST_HOST}"]
        models.source = {{ host = "one", type = "{kind}Source" }}
        models.sink = {{ host = "{host}", type = "{kind}Sink" }}
    """)
    done = run(SAMBRIDGE, "run", scenario, f"--transport={transport}")
    assert done.returncode == 0, done.stderr
    assert "Sanitizer" not in done.stderr
    assert f"sink: {seen}\n" in done.stdout
