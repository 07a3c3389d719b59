"""What the README and the docs show is true, and what users have stored keeps its meaning."""

import re
from pathlib import Path

import pytest
from conftest import ROOT, events, sambridge, trace_of

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def block(language):
    return re.search(rf"^```{language}\n(.*?)^```$", PAGES[0].read_text(), re.M | re.S)[1]


def test_the_readmes_python_model_runs(write):
    write(block("python"), "plant.py")
    scenario = write('until = 1\nhosts.py.python = "plant.py"\nmodels.m = {host="py", type="Tank"}')
    interpreter = f"--set=hosts.py.interpreter={ROOT}/.venv/bin/python"
    # A host runs beside the scenario, where any file may have a standard module's name.
    write("raise SystemExit('not the standard module')", "signal.py")
    assert [event["value"] for event in events(trace_of(scenario, interpreter))] == [0.5, 1]


def test_the_readmes_cpp_host_is_the_one_that_is_built_and_tested():
    assert block("cpp") in (ROOT / "examples/efp_adevs/host.cpp").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_no_table_of_figures_is_empty(page):
    text = re.sub(r"(?ms)^```.*?^```$", "", page.read_text())
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
    assert "-->\n<!-- /bench" not in text


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


@pytest.mark.parametrize("trace", ["trace.jsonl", "trace.csv"])
@pytest.mark.parametrize("release", sorted(Path(__file__).with_name("stored").iterdir()))
def test_a_stored_scenario_and_recording_give_their_stored_trace(tmp_path, release, trace):
    inputs = f"--inputs={release / 'inputs.jsonl'}"
    done = sambridge("run", release / "scenario.toml", inputs, "--trace", tmp_path / trace)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / trace).read_bytes() == (release / trace).read_bytes()
