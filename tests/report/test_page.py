"""The page, used as a person uses it."""

import json
import sys

from conftest import ROOT
from playwright.sync_api import expect

DEMO = [
    ROOT / "examples/demo/scenario.toml",
    f"--set=hosts.cpp.command={json.dumps([str(ROOT / 'build/cpp/debug/bin/demo_station')])}",
    f"--set=hosts.py.interpreter={sys.executable}",
]
MARKUP = "</script><img src=x onerror=alert(1)><b>&amp;{{data}}"


def table(page):
    rows = page.locator("#messages tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return [(float(time), port, json.loads(value)) for time, port, value in rows]


def traced(page, port="", start=0.0, end=float("inf")):
    rows = [(e["time"], f"{e['model']}.{e['port']}", e["value"]) for e in page.trace]
    return [row for row in rows if port in row[1] and start <= row[0] <= end]


def shown_range(page):
    return [float(page.input_value(field)) for field in ("#from", "#to")]


def test_the_demo_can_be_zoomed_filtered_and_read(report):
    page = report(*DEMO, traced=True)
    assert table(page) == traced(page)[:200]

    area = page.locator("#timeline .nsewdrag").bounding_box()
    middle = area["y"] + area["height"] / 2
    page.mouse.move(area["x"] + 0.11 * area["width"], middle)
    page.mouse.down()
    page.mouse.move(area["x"] + 0.3 * area["width"], middle, steps=5)
    page.mouse.up()
    expect(page.locator("#from")).not_to_have_value("0")
    start, end = shown_range(page)
    assert 9 < start < 12 and 28 < end < 31
    assert table(page) == traced(page, "", start, end)

    page.fill("#search", "tank.level")
    assert table(page) == traced(page, "tank.level", start, end)
    assert (20.0, "tank.level", 10.0) in table(page)
    expect(page.locator("#timeline .ytick")).to_have_text(["tank.level"])

    plot = page.locator("#plots > div", has=page.locator("h3", has_text="tank.level"))
    plot = plot.locator(".js-plotly-plot")
    assert plot.evaluate("plot => plot.layout.xaxis.range") == [start, end]
    plot.evaluate("plot => Plotly.Fx.hover(plot, [{curveNumber: 0, pointNumber: 3}])")
    time, level = plot.locator(".hovertext tspan.line").all_text_contents()
    assert (float(time.removeprefix("t = ")), "tank.level", float(level)) in traced(page)

    page.locator("#timeline .nsewdrag").dblclick()
    expect(page.locator("#to")).to_have_value("100")
    assert table(page) == traced(page, "tank.level")[:200]


def test_the_demo_shows_its_structure_its_result_and_its_bottleneck(report):
    page = report(*DEMO, traced=True)
    captions = ["Transducer", "Station on cpp", "Tank on py", "Processor"]
    expect(page.locator(".atomic .caption")).to_have_text(captions)
    expect(page.locator(".arrow")).to_have_count(6)
    expect(page.locator("#results tr", has_text="solved")).to_have_text("solved4")
    expect(page.locator("#bottleneck b")).not_to_be_empty()
    expect(page.locator("#work tr")).to_have_count(1 + 4)
    expect(page.locator("#traffic tr")).to_have_count(1 + 2)
    expect(page.locator("#error, #thinning").filter(visible=True)).to_have_count(0)

    page.locator(".atomic", has_text="truck").click()
    assert table(page) == traced(page, "truck.")
    expect(page.locator("#plots h3:visible")).to_have_text(["station.inflow", "tank.level"])
    for name in ("truck.out", "station.inflow"):
        page.locator("#choices button", has_text=name).click()
    expect(page.locator("#plots h3:visible")).to_have_text(["tank.level", "truck.out"])
    expect(page.locator("#plots .js-plotly-plot:visible")).to_have_count(2)


def test_a_coupled_model_encloses_its_models_and_no_others(report):
    page = report(ROOT / "examples/efp/scenario.toml")
    frame = page.locator(".coupled rect").bounding_box()

    def is_inside(name):
        box = page.locator(".atomic", has_text=name).locator("rect").bounding_box()
        return all(
            frame[at] <= box[at] and box[at] + box[size] <= frame[at] + frame[size]
            for at, size in [("x", "width"), ("y", "height")]
        )

    assert [is_inside(name) for name in ("generator", "transducer", "proc")] == [True, True, False]


def test_markup_from_a_run_shows_as_text(report, tmp_path):
    name = "</script><img src=x>"
    (tmp_path / "loud.py").write_text(f"""
import sambridge

class Loud(sambridge.Atomic):
    outputs = ["<b>"]
    events = 0

    def time_advance(self):
        return 1

    def output(self):
        yield "<b>", {{{MARKUP!r}: 1}}

    def internal_transition(self):
        print({MARKUP!r}, flush=True)
        self.events += 1
        if self.events == 3:
            raise ValueError({MARKUP!r})

    def result(self, *_):
        return {{{MARKUP!r}: {MARKUP!r}}}
""")
    scenario = f"""
        hosts."{name}" = {{ python = "loud.py", interpreter = {json.dumps(sys.executable)} }}
        models."{name}" = {{ host = "{name}", type = "Loud" }}
    """
    page = report(scenario, status=1)
    expect(page.locator("body > :visible").first).to_contain_text(f"ValueError: {MARKUP}")
    expect(page.locator(".atomic.failed .name")).to_have_text(name)
    expect(page.locator("#timeline .ytick")).to_have_text([f"{name}.<b>"])
    expect(page.locator("#output pre")).to_contain_text(MARKUP)
    expect(page.locator("#choices")).to_contain_text(MARKUP)
    assert table(page) == [(time, f"{name}.<b>", {MARKUP: 1}) for time in (1, 2)]
    page.evaluate("Plotly.Fx.hover('timeline', [{curveNumber: 0, pointNumber: 0}])")
    expect(page.locator("#timeline .hovertext")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_markup_in_a_result_shows_as_text(report):
    page = report(f"""
        couplings = ["{MARKUP}.{MARKUP} -> guard.in"]
        models."{MARKUP}".type = "Series"
        models."{MARKUP}".params = {{ times = [1], values."{MARKUP}" = [2] }}
        models.guard = {{ type = "Acceptor", params = {{ max = 5 }} }}
        models."{MARKUP}2" = {{ type = "Transducer" }}
    """)
    expect(page.locator("#results h3")).to_have_text([f"{MARKUP}2", "guard"])
    expect(page.locator("#work")).to_contain_text(MARKUP)
    expect(page.locator("img")).to_have_count(0)


def test_a_million_messages_open_and_the_page_says_how_they_were_thinned(report):
    page = report('until = 999999\nmodels.g = { type = "Generator", params = { period = 1 } }')
    expect(page.locator("#thinning")).to_contain_text("of 1,000,000 messages")
    expect(page.locator("#thinning")).to_contain_text("g.out keeps 1 in 64")
    page.fill("#from", "999990")
    page.press("#from", "Enter")
    assert [value["id"] for *_, value in table(page)] == [*range(999_991, 1_000_001)]
    page.click("#reset")
    assert [value["id"] for *_, value in table(page)[:2]] == [1, 65]


def test_a_run_without_messages_has_a_page_too(report):
    page = report(
        'couplings = ["p.out -> p.in"]\nmodels.p = { type = "Processor", params.time = 1 }'
    )
    expect(page.locator("#matches")).to_have_text("0 of 0")
    expect(page.locator(".arrow")).to_have_count(1)


def test_a_dated_run_has_dates_on_its_axes_and_a_family_as_one(report):
    page = report("""
        start = 2024-03-30T12:00:00
        timezone = "Europe/Berlin"
        time_unit = "min"
        until = "1 d"
        couplings = ["g[i].out -> t[i].arrived"]
        models.g = { type = "Generator", count = 50, params.period = "1 h" }
        models.t = { type = "Transducer", count = 50 }
    """)
    expect(page.locator("#figures")).to_contain_text("2024-03-31 13:00")
    expect(page.locator("#timeline .xtick").first).to_contain_text("Mar 30, 2024")
    expect(page.locator("#timeline .ytick")).to_have_text(["g[*].out"])
    expect(page.locator("#structure")).to_contain_text("g \u00d7 50")
    expect(page.locator("#results")).to_contain_text("And 47 more of t[*].")
    expect(page.locator("#messages tbody td").first).to_have_text("2024-03-30 12:00")

    zoom = "{'xaxis.range[0]': '2024-03-31 01:00', 'xaxis.range[1]': '2024-03-31 04:00'}"
    page.locator("#timeline").evaluate(f"plot => Plotly.relayout(plot, {zoom})")
    expect(page.locator("#from")).to_have_value("780")
    assert shown_range(page) == [780, 900]
