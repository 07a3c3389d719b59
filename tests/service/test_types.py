"""Message types that are named once."""

import shutil
from xml.etree import ElementTree

import pytest
from lab import ROOT, sambridge

TRACKS = ROOT / "examples/track_display"
TRACK = "TrackData{id: int, xposition: float, yposition: float, heading: float}"


def test_a_registered_type_never_changes(serve):
    lab = serve()
    assert not lab.call("POST", "/schemas/d/Point", "Point{x: float}")["registered"]
    assert lab.call("GET", "/schemas") == []
    for status in (201, 200):
        lab.call("PUT", "/schemas/d/Point", "Point{x: float}", status)
    assert lab.call("PUT", "/schemas/d/Path", "list<Point>")["type"] == "list<Point{x: float}>"
    for name, text, finding in [
        ("Point", "Point{x: int}", "`x` is float, and not int"),
        ("Point", "Point{x: float, y: float}", "no field `y`"),
        ("Line", "Line{from: Point{}}", "has a field `x`"),
    ]:
        for method in ("POST", "PUT"):
            assert finding in lab.call(method, f"/schemas/d/{name}", text, 409)["error"]
    lab.call("PUT", "/schemas/d/Line", "list<Pointt>", 400)
    lab.call("GET", "/schemas/d/Line", status=404)
    lab.kill()
    lab.start()
    assert (lab.call("GET", "/schemas"), [*lab.call("GET", "/schemas/d")]) == (
        ["d"],
        ["Path", "Point"],
    )


def test_the_tracks_reach_the_display_from_one_registered_type(serve, tmp_path):
    lab, folder = serve("--allow-code"), shutil.copytree(TRACKS, tmp_path / "tracks")
    sambridge("types", TRACKS / "types.toml", "--register=tracks", env=lab.variables)
    assert lab.call("GET", "/schemas/tracks/TrackData")["type"] == TRACK
    for language, name in [("python", "track_types.py"), ("cpp", "track_types.hpp")]:
        written = sambridge("types", "service:tracks", f"--language={language}", env=lab.variables)
        assert written.stdout == (TRACKS / name).read_text()

    (folder / "types.toml").unlink()
    program = ROOT / "build/cpp/debug/bin/track_ship"
    changes = ['--set=types_from=["service:tracks"]', f'--set=hosts.adevs.command=["{program}"]']
    here = sambridge("run", "scenario.toml", *changes, "--trace=-", cwd=folder, env=lab.variables)
    lab.submit("scenario.toml", *changes, "--workspace=w", "--name=e", cwd=folder)
    assert (folder / "e/trace.jsonl").read_text() == here.stdout
    picture = ElementTree.fromstring(lab.call("GET", "e/files/tracks.svg"))
    assert [len(it.get("points").split()) for it in picture.iterfind("{*}polyline")] == [60, 60]


@pytest.mark.parametrize(
    ("text", "finding"),
    [
        (
            "types.Job = { id = 'int', time = 'int' }",
            "port `a.out`: its `Job` is not the scenario's: in field `time`",
        ),
        ("types.Point = { x = 'flaot' }", "did you mean `float`"),
        ("types.Point = { x = 'int' }\ntypes_from = ['points.toml']", "`x` is float, and not int"),
        ("types_from = ['points.toml']\noutputs.out = 'Pont'", "did you mean `Point`"),
        (
            "types_from = ['points.toml']\noutputs.out = 'Point'\ncouplings = ['a.out -> out']",
            "cannot feed",
        ),
        ("types_from = ['it.toml']", "includes itself"),
        ("types.list = 'int'", "cannot be named `list`"),
        (
            "types.T0 = 'int'\n"
            + "".join(f"types.T{n + 1} = {{ a = 'T{n}', b = 'T{n}' }}\n" for n in range(30)),
            "64 KiB",
        ),
    ],
)
def test_a_mistake_in_the_types_is_refused_at_its_line(tmp_path, text, finding):
    (tmp_path / "points.toml").write_text("[types.Point]\nx = 'float'")
    (tmp_path / "it.toml").write_text(
        f"{text}\nmodels.a = {{ type = 'Generator', params.period = 1 }}"
    )
    refusal = sambridge("check", "it.toml", cwd=tmp_path, status=2).stderr
    assert finding in refusal and "it.toml:" in refusal


def test_classes_are_refused_where_a_name_cannot_be_or_a_file_would_be_lost(tmp_path):
    (tmp_path / "it.toml").write_text("types.Trip = { from = 'string' }")
    assert (
        "`from`"
        in sambridge("types", "it.toml", "--language=python", cwd=tmp_path, status=2).stderr
    )
    sambridge("types", "it.toml", "--language=java", "--out=it.toml", cwd=tmp_path, status=2)
    sambridge("types", "it.toml", "--language=java", "--out=Trip.java", cwd=tmp_path, status=2)
    for _ in range(2):
        sambridge("types", "it.toml", "--language=java", "--out=Trips.java", cwd=tmp_path)
    assert "class Trips" in (tmp_path / "Trips.java").read_text()
