"""The SDK as a user's own project meets it, and the code in its manual."""

import math
import re
import shutil
import sys
from pathlib import Path

import pytest
from conftest import BUILD, ROOT, events, output_of, run, setting, trace_of

CMAKE = Path(sys.executable).with_name("cmake")
STRICT = "-DCMAKE_CXX_FLAGS=-Wall -Wextra -Werror"

# These compile and link, which on a busy machine takes far longer than any run does.
pytestmark = pytest.mark.timeout(600)


def build(project, *options):
    output_of(CMAKE, "-S", project, "-B", project / "build", STRICT, *options)
    output_of(CMAKE, "--build", project / "build")


@pytest.mark.slow
def test_a_project_outside_the_checkout_builds_and_runs_against_the_installed_sdk(tmp_path):
    output_of(CMAKE, "--install", BUILD, "--prefix", tmp_path / "installed")
    prefix = (tmp_path / "installed").rename(tmp_path / "moved here")
    project = tmp_path / "my models"
    shutil.copytree(ROOT / "examples/cpp_models", project, ignore=shutil.ignore_patterns("build"))
    build(project, f"-DCMAKE_PREFIX_PATH={prefix}")
    assert not [path for path in prefix.rglob("*.cmake") if str(ROOT) in path.read_text()]

    trace = events(trace_of(project / "scenario.toml"))
    on = {port: [e for e in trace if e["port"] == port] for port in ["number", "level", "halved"]}
    assert [(event["time"], event["value"]) for event in on["number"]] == [(2, 1), (7, 2)]
    assert on["level"][-1]["value"] == 5 * 1 + 3 * 2
    assert [event["time"] for event in on["halved"]] == [pytest.approx(10 * math.log(2), abs=1e-3)]


@pytest.mark.slow
def test_a_project_can_add_the_checkout_as_a_subdirectory_with_its_own_adevs(tmp_path):
    shutil.copytree(ROOT / "examples/efp_adevs", tmp_path / "efp")
    generation = "pins" if setting("SAMBRIDGE_ADEVS_PINS") == "ON" else "bags"
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.21)
        project(mine LANGUAGES CXX)
        add_subdirectory("{ROOT}" sambridge)
        add_executable(mine efp/host.cpp)
        target_include_directories(mine PRIVATE efp/{generation})
        target_link_libraries(mine PRIVATE sambridge::sambridge)
    """)
    shared = ["SAMBRIDGE_ADEVS_DIR", "SAMBRIDGE_CARGO_PROFILE", "SAMBRIDGE_CARGO_TARGET_DIR"]
    build(tmp_path, *(f"-D{name}={setting(name)}" for name in shared))
    program = f'--set=hosts.processor.command=["{tmp_path}/build/mine"]'
    assert trace_of(tmp_path / "efp/scenario.toml", program) == trace_of(
        ROOT / "examples/efp/scenario.toml"
    )


def compiler_errors(source, *options):
    include = f"-I{ROOT}/bindings/cpp/include"
    words = [setting("CMAKE_CXX_COMPILER"), "-std=c++17", "-fsyntax-only", include, *options]
    done = run(*words, "-xc++", "-", input=source)
    assert done.returncode != 0
    return done.stderr


def test_what_cannot_be_wrapped_is_refused_by_the_compiler_with_the_reason():
    source = f"""
        #include "{ROOT}/bindings/cpp/tests/dialect.hpp"
        struct Unknown {{}};
        void fuzzy_time(std::shared_ptr<Atom<int, adevs::double_fcmp>> model) {{
            sambridge::Component instance = sambridge::AdevsAdapter(model);
        }}
        void no_translator(std::shared_ptr<Puppet<Unknown>> model) {{
            sambridge::AdevsAdapter(model).input("in", model->in);
        }}
        void no_pin(std::shared_ptr<Puppet<int>> model) {{
            sambridge::AdevsAdapter(model).input("in");
        }}
    """
    errors = compiler_errors(source, "-isystem", setting("SAMBRIDGE_ADEVS_DIR") + "/include")
    assert "only if its time is double, int or long" in errors
    assert "the port's messages have no sambridge::Translator" in errors
    assert "say which one the name stands for" in errors


@pytest.mark.parametrize("header", ["adevs.h", "adevs/graph.h"])
@pytest.mark.slow
def test_the_library_of_an_adevs_that_has_not_been_built_is_built_and_linked(tmp_path, header):
    files = {
        f"adevs/include/{header}": "int from_the_library();",
        "adevs/src/part.cpp": f"#include <{header}>\nint from_the_library() {{ int a; return 0; }}",
        "main.cpp": f"#include <{header}>\nint main() {{ return from_the_library(); }}",
        "CMakeLists.txt": """
            cmake_minimum_required(VERSION 3.21)
            project(mine LANGUAGES CXX)
            find_package(sambridge REQUIRED)
            add_executable(mine main.cpp)
            target_link_libraries(mine PRIVATE sambridge::sambridge)
        """,
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    output_of(CMAKE, "--install", BUILD, "--prefix", tmp_path / "sdk")
    build(
        tmp_path, f"-DCMAKE_PREFIX_PATH={tmp_path}/sdk", f"-DSAMBRIDGE_ADEVS_DIR={tmp_path}/adevs"
    )
    output_of(tmp_path / "build/mine")


def test_a_wrong_adevs_folder_is_refused_by_cmake(tmp_path):
    done = run(CMAKE, "-S", ROOT, "-B", tmp_path, f"-DSAMBRIDGE_ADEVS_DIR={tmp_path}")
    assert done.returncode != 0
    assert "holds neither include/adevs.h" in " ".join(done.stderr.split())


@pytest.mark.parametrize("page", ["cpp.md", "adevs.md"])
def test_all_code_in_the_manual_is_from_examples_that_the_tests_run(page):
    def words(text):
        return " ".join(text.split())

    files = [
        path
        for example in ["cpp_models", "efp_adevs", "linked_cpp"]
        for path in (ROOT / "examples" / example).rglob("*")
        if path.suffix in {".cpp", ".hpp", ".rs", ".txt"} and "pins" not in path.parts
    ]
    sources = [words(path.read_text()) for path in files]
    text = (ROOT / "docs" / page).read_text()
    blocks = re.findall(r"```(?:cpp|rust|cmake)\n(.*?)```", text, re.DOTALL)
    assert blocks
    for block in blocks:
        assert any(words(block) in source for source in sources), block
