"""SSP systems as scenarios."""

import io
import json
import zipfile
from xml.etree import ElementTree

import lag_unit
import pytest
from fmpy.ssp.simulation import simulate_ssp

SPACES = " ".join(
    f'xmlns:{prefix}="http://ssp-standard.org/SSP1/SystemStructure{name}"'
    for prefix, name in [
        ("ssd", "Description"),
        ("ssc", "Common"),
        ("ssv", "ParameterValues"),
        ("ssm", "ParameterMapping"),
    ]
)
UNITS = """<ssd:Units><ssc:Unit name="ell"><ssc:BaseUnit m="1" factor="0.5"/></ssc:Unit>
    <ssc:Unit name="m"><ssc:BaseUnit m="1"/></ssc:Unit></ssd:Units>"""


def connectors(**kinds):
    text = ""
    for name, kind in kinds.items():
        kind, _, unit = kind.partition(" ")
        real = f'<ssc:Real unit="{unit}"/>' if unit else "<ssc:Real/>"
        text += f'<ssd:Connector name="{name}" kind="{kind}">{real}</ssd:Connector>'
    return f"<ssd:Connectors>{text}</ssd:Connectors>"


def lag(name, bindings="", source="resources/lag.fmu", more="", **kinds):
    ports = connectors(**{"u": "input", "x": "output", "clock": "output"} | kinds)
    return (
        f'<ssd:Component name="{name}" source="{source}" {more}>{ports}{bindings}</ssd:Component>'
    )


def link(start, end, inner="", more=""):
    for side, text in (("start", start), ("end", end)):
        element, _, connector = text.rpartition("/")
        more += f' {side}Connector="{connector}"' + f' {side}Element="{element}"' * bool(element)
    return f"<ssd:Connection {more}>{inner}</ssd:Connection>"


def system(name, elements, links="", head=""):
    links = links and f"<ssd:Connections>{links}</ssd:Connections>"
    return f"""<ssd:System name="{name}">{head}<ssd:Elements>{elements}</ssd:Elements>{links}
        </ssd:System>"""


def values(**given):
    rows = "".join(
        f'<ssv:Parameter name="{name}"><ssv:Real {it}/></ssv:Parameter>'
        for name, it in given.items()
    )
    return f"""<ssv:ParameterSet {SPACES} version="1.0" name="set">
        <ssv:Parameters>{rows}</ssv:Parameters></ssv:ParameterSet>"""


def bind(inline="", more="", mapping=""):
    inline = inline and f"<ssd:ParameterValues>{inline}</ssd:ParameterValues>"
    binding = f"<ssd:ParameterBinding {more}>{inline}{mapping}</ssd:ParameterBinding>"
    return f"<ssd:ParameterBindings>{binding}</ssd:ParameterBindings>"


def described(top, version="1.0"):
    return f"""<ssd:SystemStructureDescription {SPACES} version="{version}" name="it">{top}{UNITS}
        <ssd:DefaultExperiment startTime="0" stopTime="4"/></ssd:SystemStructureDescription>"""


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    return lag_unit.pack(lag_unit.compile_library(folder), folder / "lag.fmu", 2)


@pytest.fixture
def pack(project, unit):
    def pack(top, files=(), version="1.0"):
        with zipfile.ZipFile(project.folder / "it.ssp", "w") as archive:
            archive.writestr("SystemStructure.ssd", described(top, version))
            archive.write(unit, "resources/lag.fmu")
            for name, text in files:
                archive.writestr(name, text)
        return project.folder / "it.ssp"

    return pack


def series(project, *arguments):
    found = {}
    for event in map(
        json.loads, project.command("run", *arguments, "--trace=-").stdout.splitlines()
    ):
        found.setdefault(f"{event['model']}.{event['port']}", {})[event["time"]] = event["value"]
    return {name: [*values.values()] for name, values in found.items()}


def test_a_nested_loop_gives_what_fmpy_gives_in_any_placement(project, pack):
    inner = system(
        "sub",
        lag("b", v="input") + lag("c"),
        link("in", "b/u") + link("b/x", "c/u") + link("c/x", "out") + link("c/clock", "b/v"),
        connectors(**{"in": "input", "out": "output"}),
    )
    path = pack(system("top", lag("a") + inner, link("a/x", "sub/in") + link("sub/out", "a/u")))
    alone = simulate_ssp(str(path), stop_time=4, step_size=0.25)
    ours = series(project, "it.ssp", "--dt=0.25")
    for name in ("a.x", "sub.b.x", "sub.c.x"):
        assert ours[name][1:] == alone[name].tolist() and ours[name][-1] > 0.1
    assert series(project, "it.ssp", "--dt=0.25", "--jobs=2") == ours

    (project.folder / "edited").mkdir()
    project.command("convert", "it.ssp", "--dt=0.25", "--out=edited/it.toml")
    moved = ["--set=hosts.other.python=../it.ssp", "--set=models.a.host=other"]
    assert series(project, "edited/it.toml", *moved) == ours
    assert "exists" in project.command("convert", "it.ssp", "--out=edited/it.toml", status=2).stderr


LINEAR = '<ssc:LinearTransformation factor="3" offset="1"/>'


@pytest.mark.parametrize(
    ("units", "inner", "more", "expected"),
    [
        (("", ""), LINEAR, "", 7),
        (("m", "ell"), "", "", 4),
        (("m", "ell"), LINEAR, "", 13),
        (("m", "ell"), LINEAR, 'suppressUnitConversion="true"', 7),
        (("degC", "K"), "", "", 275.15),
    ],
)
def test_a_connection_converts_and_then_transforms(project, pack, units, inner, more, expected):
    pair = lag("a", clock=f"output {units[0]}") + lag("b.c", u=f"input {units[1]}")
    # Its start is the input.
    pack(system("top", pair, link("b.c/u", "a/clock", inner, more)))
    states = series(project, "it.ssp")["b_c.x"]
    assert states[3] - states[2] - 0.02 == pytest.approx(expected)


@pytest.mark.parametrize(("more", "expected"), [("", 8), ('suppressUnitConversion="true"', 2)])
def test_a_systems_input_has_the_unit_that_an_fmu_inside_defines(
    project, pack, unit, more, expected
):
    with zipfile.ZipFile(unit) as plain, zipfile.ZipFile(own := io.BytesIO(), "w") as changed:
        for name in set(plain.namelist()) - {"modelDescription.xml"}:
            changed.writestr(name, plain.read(name))
        root = ElementTree.fromstring(plain.read("modelDescription.xml"))
        root.find(".//ScalarVariable[@name='u']/Real").set("unit", "span")
        span = '<Unit name="span"><BaseUnit m="1" factor="0.25"/></Unit>'
        root.insert(1, ElementTree.fromstring(f"<UnitDefinitions>{span}</UnitDefinitions>"))
        changed.writestr("modelDescription.xml", ElementTree.tostring(root))
    inner = system(
        "sub", lag("b", source="own.fmu"), link("in", "b/u"), connectors(**{"in": "input"})
    )
    top = system("top", lag("a", clock="output m") + inner, link("a/clock", "sub/in", "", more))
    pack(top, [("own.fmu", own.getvalue())])
    states = series(project, "it.ssp")["sub.b.x"]
    assert states[3] - states[2] - 0.02 == pytest.approx(expected)


def test_the_highest_binding_wins_and_reaches_through_connectors_and_mappings(project, pack):
    mapping = f"""<ssd:ParameterMapping><ssm:ParameterMapping version="1.0">
        <ssm:MappingEntry source="depth" target="sub.level">{LINEAR}</ssm:MappingEntry>
        </ssm:ParameterMapping></ssd:ParameterMapping>"""
    own = bind(values(x='value="5"', leak='value="0.5"'))
    inner = system(
        "sub",
        lag("a", own) + lag("b", own, x="output m") + lag("c", leak="parameter"),
        link("level", "c/leak"),
        connectors(level="parameter m") + bind(values(x='value="6"'), 'prefix="a."'),
    )
    nested = '<ssd:Component name="sub" source="sub.ssd" type="application/x-ssp-definition"/>'
    sheet = values(**{"sub.b.x": 'value="14" unit="ell"', "depth": 'value="2" unit="ell"'})
    sheet = sheet.replace("</ssv:Parameters>", '<ssv:Parameter name="typo"/></ssv:Parameters>')
    top = system("top", nested, head=bind(more='source="resources/my%20set.ssv"', mapping=mapping))
    pack(top, [("sub.ssd", described(inner)), ("resources/my set.ssv", sheet)])
    ours = series(project, "it.ssp")
    assert (ours["sub.a.x"][:2], ours["sub.b.x"][:2]) == ([6, 3], [7, 3.5])
    done = project.command("convert", "it.ssp")
    assert "params.leak = 4.0" in done.stdout and "`typo` sets nothing" in done.stderr


PAIR = lag("a") + lag("b")
TABLE = "<ssc:IntegerMappingTransformation/>"


@pytest.mark.parametrize(
    ("elements", "links", "options", "finding"),
    [
        (PAIR, "", {"files": [("../escaped", "")]}, "`../escaped`, which lies outside its folder"),
        (PAIR, "", {"files": [("/escaped", "")]}, "`/escaped`, which lies outside its folder"),
        (lag("a", source="../lag.fmu"), "", {}, "`../lag.fmu` lies outside the archive"),
        (lag("a", source="http://127.0.0.1/lag.fmu"), "", {}, "is no local file"),
        (lag("a", source="lag.fmu"), "", {}, "names `lag.fmu`, which is not there"),
        (PAIR, "", {"version": "2.0"}, "is of SSP 2.0"),
        (PAIR + "<", "", {}, "`SystemStructure.ssd` cannot be read"),
        (PAIR + '<ssd:SignalDictionaryReference name="d"/>', "", {}, "SignalDictionaryReference"),
        (lag("a", more='type="text/csv"'), "", {}, "`a` is of the type `text/csv`"),
        (lag("a", more='implementation="ModelExchange"'), "", {}, "no interface 'model-exchange'"),
        (
            lag("a", source="SystemStructure.ssd", more='type="application/x-ssp-definition"'),
            "",
            {},
            "deeper",
        ),
        (PAIR, link("a/x", "b/gear", TABLE), {}, "IntegerMappingTransformation"),
        (PAIR, link("a/x", "b/leak"), {}, "a parameter that follows another component"),
        (PAIR, link("a/x", "b/x"), {}, "neither of `a.x` and `b.x`"),
        (PAIR, link("a/x", "b/w"), {}, "names `b.w`, which is not there"),
        (PAIR, link("a/x", "b/u") + link("a/y", "b/u"), {}, "`b.u` has more than one source"),
        (lag("a", x="output m") + lag("b", u="input s"), link("a/x", "b/u"), {}, "from `a.x` to"),
    ],
)
def test_what_cannot_run_is_refused_by_name(project, pack, elements, links, options, finding):
    pack(system("top", elements, links), **options)
    assert finding in project.command("run", "it.ssp", status=2).stderr
