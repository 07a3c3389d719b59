"""The service's console, used as a person uses it."""

import os
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

sys.path.append(str(Path(__file__).parents[1] / "service"))
from lab import SLOW, SLOWLY, TOKEN, Lab, zipped

PRYING = """<p id="found">nothing</p><script>
for (const look of [() => parent.sessionStorage.token, () => sessionStorage.token])
  try { found.textContent = look() } catch {}
document.body.append("has run")</script>"""


@pytest.fixture
def console(browser, tmp_path):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    lab = Lab(tmp_path, "--allow-code", environment=os.environ | {"PATH": path})
    context, requests, errors = (
        browser.new_context(viewport={"width": 1400, "height": 1000}),
        [],
        [],
    )
    context.on("request", lambda request: requests.append(request.url))
    context.on("weberror", lambda error: errors.append(error.error))
    page = context.new_page()
    page.goto(lab.url)
    yield page
    context.close()
    lab.kill()
    assert errors == [] and all(url.startswith(lab.url) for url in requests)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def upload(page, name, files):
    page.get_by_label("Name", exact=True).fill(name)
    chosen = {"name": "files.zip", "mimeType": "application/zip", "buffer": zipped(files)}
    page.get_by_label("A scenario").set_input_files(chosen)
    press(page, "Upload")


def test_it_uploads_runs_watches_aborts_and_opens_a_report(console):
    for token in ("wrong", TOKEN):
        expect(console.locator("main")).to_be_hidden()
        console.get_by_label("Token").fill(token)
        press(console, "Sign in")
        expect(console.get_by_role("alert")).to_be_visible(visible=token != TOKEN)
    upload(console, "slow", {"scenario.toml": SLOWLY + "until = 1e5", "slow.py": SLOW})
    press(console, "Start")
    expect(console.locator("#lines")).to_contain_text("[py] <b>step</b> 3.0")
    expect(console.locator("#reached")).to_contain_text("of 100000")
    press(console, "Abort")
    expect(console.locator("#list")).to_contain_text("default/slowaborted")

    console.get_by_label("Options").fill('{"set": ["until=5"]}')
    press(console, "Start")
    expect(console.locator("#status")).to_have_text("done")
    press(console, "Open report.html")
    expect(console.frame_locator("iframe").locator("body[data-ready]")).to_contain_text("slow.out")
    with console.expect_download() as download:
        press(console, "Download trace.jsonl")
    assert len(download.value.path().read_text().splitlines()) == 5


def test_neither_a_name_nor_a_page_runs_script_in_it(console):
    console.get_by_label("Token").fill(TOKEN)
    press(console, "Sign in")
    markup = "<img src=x onerror=document.title=1>"
    upload(console, markup, {})
    expect(console.get_by_role("alert")).to_contain_text(f'{markup}" cannot be a name')
    upload(console, "e", {"scenario.toml": f"models.a.type = '{markup}'", f"{markup}.html": PRYING})
    press(console, "Start")
    expect(console.locator("#failure")).to_contain_text(markup)
    press(console, f"Open {markup}.html")
    expect(console.frame_locator("iframe").locator("body")).to_contain_text("has run")
    expect(console.frame_locator("iframe").locator("#found")).to_have_text("nothing")
    assert console.locator("img").count() == 0 and console.title() == "sambridge"
