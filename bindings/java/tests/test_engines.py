"""The adapters of xDEVS and DEVSJAVA, on stand-ins with those engines' names and signatures."""

import pytest
from conftest import host

XDEVS = [f"shop.OfXdevs${name}" for name in ("Source", "Desk", "Office")]
DEVSJAVA = [f"shop.OfDevsJava${name}" for name in ("Sender", "Sorter", "Depot")]


def scenario(classes, first, second, far="b", until=4):
    hosts = host("a", *classes) + host("b", *classes)
    couplings = f'until = {until}\ncouplings = ["first.out -> second.in"]\n'
    text = f"{couplings}{hosts}models.first = {{ {first} }}\n"
    return text + f'models.second = {{ host = "{far}", type = "{second}" }}'


def of_second(done):
    return [(time, value) for time, model, _, value in done.trace if model == "second"]


@pytest.mark.parametrize("far", "ab")
def test_a_message_of_xdevs_keeps_its_class_and_is_shared_within_a_coupled_model(run, far):
    done = run(scenario(XDEVS, 'host = "a", type = "Source", params.period = 1.7', "Office", far))
    plain, urgent = {"id": 1, "notes": ".."}, {"id": 2, "notes": "!!"}
    assert of_second(done) == [
        (1.7 + 0.1, plain),
        (1.7 + 0.2, plain),
        (3.4 + 0.1, urgent),
        (3.4 + 0.2, urgent),
    ]
    assert "[a] the source has sent 2" in done.stderr


def test_another_languages_record_becomes_the_class_of_a_port_or_is_refused(run):
    refusal = run(scenario(XDEVS, 'type = "Generator", params.period = 1', "Office"), status=1)
    assert "a `shop.OfXdevs$Order` needs the field `notes`, and got [id, time]" in refusal.stderr


SENDER = 'host = "a", type = "Sender", params = { arg1 = 1, outputs = ["out"] }'


@pytest.mark.parametrize("far", "ab")
def test_a_bag_of_devsjava_has_one_order_and_an_entity_is_shared_within_a_digraph(run, far):
    done = run(scenario(DEVSJAVA, SENDER, "Depot", far))
    assert of_second(done) == [(3, {"name": "a", "stamps": ["abcdef", "a", "a"]})]


@pytest.mark.parametrize("value", [2.5, 7, "text"])
def test_any_message_passes_through_a_model_of_devsjava(run, value):
    first = f'type = "Series", params = {{ times = [0], values.out = [{value!r}] }}'
    assert of_second(run(scenario(DEVSJAVA, first, "Sorter"))) == [(1, value)]


def test_messages_cross_whole_on_either_side_of_the_shared_buffers_size(run):
    values = ["é" + "x" * length for length in [*range(4020, 4110), 100_000, 1]]
    times = list(range(0, 2 * len(values), 2))
    first = f'type = "Series", params = {{ times = {times}, values.out = {values} }}'
    done = run(scenario(DEVSJAVA, first, "Sorter", until=2 * len(values)))
    assert of_second(done) == [(time + 1, value) for time, value in zip(times, values, strict=True)]


def test_an_exception_within_a_digraph_fails_the_run(run):
    first = 'type = "Series", params = { times = [1.5], values.out = ["bomb"] }'
    failure = run(scenario(DEVSJAVA, first, "Depot"), status=1).stderr
    assert (
        "the_wing/sorter` on host `b` failed at t = 1.5" in failure and "it has gone off" in failure
    )


def test_a_port_that_is_not_declared_is_named(run):
    text = host("a", *DEVSJAVA) + 'models.it = { host = "a", type = "Sender", params.count = 1 }'
    assert 'give it the parameter `outputs = ["out"]`' in run(text, status=1).stderr
