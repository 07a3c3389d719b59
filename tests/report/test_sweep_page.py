"""A sweep's page, used as a person uses it."""

import csv

import pytest
from playwright.sync_api import expect

SCENARIO = """
until = 100
couplings = ["jobs.out -> server.in", "jobs.out -> meter.arrived", "server.out -> meter.solved"]
[models]
jobs = { type = "Generator", params = { period = 1, distribution = "exponential" } }
server = { type = "Processor", params = { time = 1, distribution = "exponential" } }
meter = { type = "Transducer" }
"""


def drawn(page, result):
    page.wait_for_selector("body[data-ready]")
    plot = page.locator(f"#plots > div:has(h3:text-is('{result}')) .js-plotly-plot")
    expect(plot.locator(".point").first).to_be_visible()
    return plot.evaluate("plot => plot.data")


def summary(folder, result, **held):
    with open(folder / "summary.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["result"] == result]
    return [row for row in rows if all(row[path] == value for path, value in held.items())]


def test_the_plots_show_the_summarys_means_against_any_path(report, tmp_path):
    grid = ["--vary=server.time=4,1,2", "--vary=jobs.period=1,2", "--vary=until=50,100"]
    page = report(SCENARIO, *grid, "--replications=5", swept=True)
    expect(page.locator("#legend")).to_have_text("jobs.period = 1jobs.period = 2")
    page.get_by_label("until", exact=True).select_option("100")
    for period, line in zip("12", drawn(page, "meter.solved"), strict=True):
        rows = summary(tmp_path, "meter.solved", **{"jobs.period": period, "until": "100"})
        rows.sort(key=lambda row: row["server.time"])
        assert (line["x"], line["y"]) == ([1, 2, 4], [float(row["mean"]) for row in rows])
        margins = [float(row["high"]) - float(row["mean"]) for row in rows]
        assert line["error_y"]["array"] == pytest.approx(margins)
    expect(page.locator("#cases tbody tr")).to_have_count(6)

    page.get_by_label("against").select_option("jobs.period")
    page.get_by_label("lines").select_option("server.time")
    assert [line["x"] for line in drawn(page, "meter.solved")] == [[1, 2]] * 3
    page.get_by_role("button", name="meter.solved").click()
    expect(page.locator("#plots h3")).to_have_count(3)


def test_one_case_has_a_histogram_of_its_runs(report):
    [runs] = drawn(report(SCENARIO, "--replications=30", swept=True), "meter.arrived")
    assert runs["type"] == "histogram" and len(runs["x"]) == 30


def test_failures_come_first_and_no_value_is_taken_for_markup(report):
    markup = "</script><img src=x onerror=alert(1)>"
    page = report(SCENARIO, f"--vary=jobs.distribution=fixed,{markup}", swept=True, status=1)
    expect(page.locator("#error h2")).to_contain_text("1 of 2 runs failed")
    expect(page.locator("#cases tbody")).to_contain_text(markup)
    assert drawn(page, "meter.arrived")[0]["y"] == [101, None]
