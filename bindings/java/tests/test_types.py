"""The classes that `sambridge types` writes compile, and cross between all four languages."""

import json
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BIN = Path(os.environ.get("SAMBRIDGE_BIN", ROOT / "target/debug"))
JAR, KINDS = ROOT / "build/java-debug/sambridge.jar", ROOT / "tests/rust/src/kinds.toml"
FILES = {
    "ends.py": """
import dataclasses, datetime, numpy, sambridge
from kinds import Everything, Point
SENT = Everything(True, 0, "é", b"\\0\\xff", datetime.date(2024, 2, 29), [Point(0.1, -2.0)],
    {"a": [1, 2]}, numpy.array([0.5, 1.5]), numpy.array([[1, 2], [3, 65535]], "uint16"),
    [1, "two", None])
class Ends(sambridge.Stepped):
    inputs, outputs, dt = {"in": Everything}, {"out": Everything}, 1
    def step(self, t, dt, inputs):
        self.back = inputs.get("in")
        return {"out": SENT}
    def result(self, time):
        fields = [[repr(it) for it in dataclasses.astuple(whole)] for whole in (SENT, self.back)]
        return [back for sent, back in zip(*fields) if sent != back]
""",
    "count.cpp": """
#include "kinds.hpp"
int main(int argc, char** argv) {
    using All = lab::Everything;
    const auto count = [](const sambridge::Value& value) {
        All all = value.decode<All>();
        ++all.count;
        return sambridge::Value(all);
    };
    sambridge::ModelType type("Count", [=](const sambridge::Params&) {
        using sambridge::Port;
        return sambridge::FunctionAdapter(Port::of<All>("in"), Port::of<All>("out"), count);
    });
    return sambridge::serve({type}, argc, argv);
}
""",
    "Count.java": """
import lab.Kinds.Everything;
public final class Count extends sambridge.Function {
    public Count() { input("in", Everything.class); output("out", Everything.class); }
    @Override public void call(String port, Object value, sambridge.Held inputs,
            sambridge.Outputs answers) {
        Everything it = inputs.get("in", Everything.class).orElseThrow();
        answers.send("out", new Everything(it.flag(), it.count() + 1, it.type(), it.raw(),
            it.day(), it.path(), it.places(), it.samples(), it.grid(), it.rest()));
    }
}
""",
    "scenario.toml": f"""
until = 2
types_from = ["{KINDS}"]
couplings = ["py.out -> cpp.in", "cpp.out -> java.in", "java.out -> rust.in", "rust.out -> py.in"]
hosts.py = {{ python = "ends.py", interpreter = "{sys.executable}" }}
hosts.cpp.command = ["./count"]
hosts.java.java = {{ classpath = ["{JAR}", "."], classes = ["Count"] }}
hosts.rust.command = ["{BIN}/examples/test-host"]
[models]
py = {{ host = "py", type = "Ends" }}
cpp = {{ host = "cpp", type = "Count" }}
java = {{ host = "java", type = "Count" }}
rust = {{ host = "rust", type = "Count" }}
""",
}


def test_a_message_of_every_kind_comes_back_through_all_four(tmp_path):
    def do(*words):
        return subprocess.check_output(words, cwd=tmp_path, text=True)

    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    types = [BIN / "sambridge", "types", KINDS]
    assert do(*types, "--language=rust") == KINDS.with_suffix(".rs").read_text()
    do(*types, "--language=python", "--out=kinds.py")
    do(*types, "--language=cpp", "--out=kinds.hpp", "--package=lab")
    do(*types, "--language=java", "--out=Kinds.java", "--package=lab")
    do(sys.executable, "-m", "mypy", "--strict", "kinds.py")
    do("javac", "-Xlint:all", "-Werror", "-cp", JAR, "-d", ".", "Kinds.java", "Count.java")
    options = ["-std=c++17", "-Wall", "-Wextra", "-Werror", f"-I{ROOT}/bindings/cpp/include"]
    do("g++", *options, "count.cpp", BIN / "libsambridge_cpp.a", "-pthread", "-ldl", "-o", "count")
    do(BIN / "sambridge", "run", "scenario.toml", "--results=results.json")
    assert json.loads((tmp_path / "results.json").read_text())["results"]["py"] == ["3"]
