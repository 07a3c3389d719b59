"""A mistake in a scenario exits with 2, points at its line, and offers the likely fix."""

import re

import pytest
from conftest import EFP, TEST_HOST, sambridge, trace_of

TOP = 'couplings = ["ef.out -> proc.in", "proc.out -> ef.in"]\n'
INNER = '"in -> transducer.solved"'
# What is replaced, by what, some text of the line to point at, and what the error has to say.
MISTAKES = [
    ("until = 100", "until = ", "until", "not valid TOML"),
    ("time = 10 }", "time = 10", "[models.ef]|time = 10|^$", "not valid TOML"),
    ('type = "Processor"', "type = Processor", "type = P", "quote"),
    ('type = "Processor"', "type = “Processor”", "“", "typographic quotes"),
    ("until = 100", "until = 99,5", "99,5", "decimal point"),
    ("time = 10", "time = 2,5", "2,5", "decimal point"),
    ("time = 10", 'time = "2,5"', "2,5", "decimal point"),
    ("time = 10", 'time = "10"', '"10"', "without quotes"),
    ("until = 100", "untill = 100", "untill", "did you mean `until`?"),
    ("until = 100", "until = -1", "until", "zero or more"),
    ("until = 100", "until = 1e999", "until", "does not fit"),
    ("[models.proc]", "[model.proc]", "[model.proc]", "did you mean `models`?"),
    ("[models.proc]", "[proc]", "[proc]", "`[models.proc]`"),
    ('type = "Processor"', 'typ = "Processor"', "typ =", "did you mean `type`?"),
    ("params = { time = 10 }", "time = 10", "time = 10", "`params = { time = ... }`"),
    ("models.transducer =", "transducer =", "transducer =", "no key `transducer`"),
    ("[hosts.frame]", '[hosts.frame]\nadress = "x"', "adress", "did you mean `address`?"),
    ("[hosts.frame]", '[hosts.frame]\naddress = "lab"', "address", "is not an address"),
    ("[hosts.frame]", '[hosts.frame]\ncommand = "a b"', "command", "must be a list"),
    ("[hosts.frame]", "[hosts.frame]\ncommand = []", "command", "its command is empty"),
    ("[hosts.frame]", '[hosts.frame]\ncommand = ["a"]\npython = "b"', "python", "keep one"),
    ('host = "frame"', 'host = "fram"', '"fram"', "did you mean `frame`?"),
    ('"Processor"', '"Procesor"', "Procesor", "did you mean `Processor`?"),
    ('"Generator"', '"generator"', '"generator"', "did you mean `Generator`?"),
    ("time = 10", "tiem = 10", "tiem", "did you mean `time`?"),
    ("params = { time = 10 }", "", '"Processor"', "parameter `time` is missing"),
    ("time = 10", "time = -1", "time = -1", "zero or more"),
    ("period = 5", "period = 0", "period", "above zero"),
    ("-> proc.in", "-> prc.in", "prc.in", "did you mean `proc`?"),
    ("-> proc.in", "-> proc.inn", "proc.inn", "did you mean `in`?"),
    ("transducer.solved", "transducer.sloved", "sloved", "model `ef.transducer` has no input port"),
    ("ef.out -> proc.in", "proc.in -> ef.out", "proc.in", "reversed?"),
    ("ef.out -> proc.in", "ef.out => proc.in", "=>", "has no `->`"),
    ("ef.out -> proc.in", "generator.out -> proc.in", "generator.out -> proc", "lies inside `ef`"),
    (
        "ef.out -> proc.in",
        "ef.generator.out -> proc.in",
        "ef.generator",
        "only a child's own ports",
    ),
    (INNER, f'{INNER}, "proc.out -> out"', INNER, "`proc` lies at the top"),
    ('inputs = ["in"]', 'inputs = { in = "flaot" }', "flaot", "did you mean `float`?"),
    (
        'outputs = ["out"]',
        'outputs = { out = "Job{id: string, time: float}" }',
        INNER,
        "field `id`",
    ),
]


def assert_refused(scenario, line_texts, *sayings):
    done = sambridge("run", scenario)
    assert (done.returncode, done.stdout) == (2, ""), done.stderr
    line = int(re.search(rf"--> {re.escape(str(scenario))}:(\d+):\d+\n", done.stderr)[1])
    pointed_at = scenario.read_text().splitlines()[line - 1]
    assert any(text in (pointed_at or "^$") for text in line_texts.split("|")), done.stderr
    assert done.stderr.startswith("error: ") and all(s in done.stderr for s in sayings), done.stderr


@pytest.mark.parametrize(("old", "new", "line", "saying"), MISTAKES, ids=[m[1] for m in MISTAKES])
def test_a_mistake_is_pointed_at(write, old, new, line, saying):
    assert old in EFP.read_text()
    assert_refused(write(EFP.read_text().replace(old, new)), line, saying)


@pytest.mark.parametrize("header", ["[hosts.processor]", "[models.proc]", "[models.proc.params]"])
def test_couplings_under_the_wrong_table_are_sent_to_the_top(write, header):
    text = EFP.read_text().replace(TOP, "")
    text = text.replace("params = { time = 10 }", "[models.proc.params]\ntime = 10")
    scenario = write(text.replace(f"{header}\n", f"{header}\n{TOP}"))
    assert_refused(scenario, "couplings", header, "move `couplings` above the file's first header")


def test_the_column_is_that_of_the_faulty_end(write):
    scenario = write(EFP.read_text().replace("-> proc.in", "-> proc.inn"))
    assert f"{scenario}:4:25\n" in sambridge("check", scenario).stderr


def test_types_are_checked_across_hosts(write):
    scenario = write(f"""
        couplings = ["jobs.out -> counter.in"]
        hosts = {{ a = {{}}, b.command = ["{TEST_HOST}"] }}
        models.jobs = {{ host = "a", type = "Generator", params = {{ period = 1 }} }}
        models.counter = {{ host = "b", type = "Crooked" }}
    """)
    assert_refused(scenario, "couplings", "`jobs.out` cannot feed `counter.in`", "is not int")


@pytest.mark.parametrize(
    ("args", "saying"),
    [
        (["--set", "prc.time=3"], "did you mean `proc`?"),
        (["--set", "untl=3"], "did you mean `until`?"),
        (["--set", "proc.time"], "PATH=VALUE"),
        (["--set", "proc.time=2,5"], "decimal point"),
        (["--until", "-1"], "zero or more"),
        (["--trace", "no/such/folder/t.jsonl"], "cannot be written"),
    ],
)
def test_a_mistake_on_the_command_line_is_refused(args, saying):
    done = sambridge("run", EFP, *args)
    assert done.returncode == 2 and saying in done.stderr


def test_a_file_that_is_missing_empty_or_endless_is_refused(write, tmp_path):
    cases = [
        (tmp_path / "no.toml", "cannot be read"),
        (write(""), "no models"),
        ("/dev/zero", "limit"),
    ]
    for path, saying in cases:
        done = sambridge("check", path)
        assert done.returncode == 2 and saying in done.stderr


def test_a_refused_scenario_leaves_an_earlier_trace_and_itself_alone(write):
    earlier, scenario = write("precious\n", "trace.jsonl"), write(EFP.read_text())
    assert sambridge("run", scenario, "--set", "proc.tme=1", "--trace", earlier).returncode == 2
    live = ["--realtime=100", "--record=no/such/folder/inputs.jsonl"]
    assert sambridge("run", scenario, *live, "--trace", earlier).returncode == 2
    assert sambridge("run", scenario, "--trace", scenario).returncode == 2
    assert (earlier.read_text(), scenario.read_text()) == ("precious\n", EFP.read_text())


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_scenario_means_the_same_however_and_wherever_it_is_saved(
    tmp_path, efp_trace, encoding, newline
):
    folder = tmp_path / "my modèls (2)"
    (folder / "the hosts").mkdir(parents=True)
    (folder / "the hosts/host").symlink_to(TEST_HOST)
    text = EFP.read_text().replace("[hosts.frame]", '[hosts.frame]\ncommand = ["the hosts/host"]')
    text = text.replace("models.proc", 'models."größe 処"').replace("proc.", "größe 処.")
    text = text.replace("time = 10", "time = 10.0").replace("\n", newline)
    (folder / "ef p.toml").write_bytes(text.encode(encoding))
    for cwd, path in [
        (tmp_path, "my modèls (2)/ef p.toml"),
        (folder / "the hosts", "../ef p.toml"),
    ]:
        assert trace_of(path, cwd=cwd) == efp_trace.replace("proc", "größe 処")


def test_a_legacy_code_page_is_named_as_the_cause(tmp_path):
    (tmp_path / "s.toml").write_bytes(
        EFP.read_text().replace("proc.in", "größe.in").encode("cp1252")
    )
    done = sambridge("run", tmp_path / "s.toml")
    assert done.returncode == 2 and "s.toml:4:" in done.stderr and "code page" in done.stderr
