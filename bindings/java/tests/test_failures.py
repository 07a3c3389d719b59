"""What goes wrong in a JVM is named, and no JVM is left behind."""

import subprocess

import psutil
import pytest
from conftest import CLASSPATH, SAMBRIDGE, host

FAULTY = (
    host("jvm", "shop.Own$Faulty")
    + 'models.it = { host = "jvm", type = "Faulty", params.fault = "luck" }\n'
)
IN_STEP = "model `it` on host `jvm` failed at t = 2 in step"


def jvms_in(folder):
    found = psutil.process_iter(["name", "cwd"])
    return [it for it in found if (it.info["name"], it.info["cwd"]) == ("java", str(folder))]


@pytest.mark.parametrize(
    ("fault", "findings"),
    [
        (
            "luck",
            [
                IN_STEP,
                "IllegalStateException: no luck (Own.java:",
                "at shop.Own$Faulty.step(",
                "the cause",
            ],
        ),
        (
            "exit",
            ["host `jvm` exited with status 0", "has called System.exit at shop.Own$Faulty.step("],
        ),
        ("memory", [IN_STEP, "java.lang.OutOfMemoryError: Java heap space", "-Xmx8g"]),
        ("recursion", [IN_STEP, "java.lang.StackOverflowError"]),
        ("port", [IN_STEP, "no output port `uot`", "its outputs are [out]"]),
        ("type", [IN_STEP, "breaks the type of output `out: int`"]),
        ("thread", [IN_STEP, "a `java.lang.Thread` cannot be a message"]),
        ("busy", ["deadline"]),
    ],
)
def test_a_fault_fails_the_run_by_name(run, tmp_path, fault, findings):
    deadline = "hosts.jvm.deadline = 5" if fault == "busy" else ""
    failure = run(FAULTY + deadline, f"--set=it.fault={fault}", status=1).stderr
    assert all(finding in failure for finding in findings), failure
    assert not jvms_in(tmp_path)


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ("hosts.jvm.interpreter=no-java", "install Java 17 or later"),
        (f'hosts.jvm.java.classpath=["{CLASSPATH[1]}"]', "is sambridge's jar"),
        ('hosts.jvm.java.classes=["shop.Missing"]', "there is no class `shop.Missing`"),
        ('hosts.jvm.java.classes=["shop.Own"]', "`shop.Own` is no model"),
        ("hosts.jvm.java.classes=[]", "needs a `classpath` and `classes`"),
        ("hosts.jvm.java.clases=[]", "did you mean `classes`"),
        ("it.fault=3", "parameter `fault`: 3 is no `java.lang.String`"),
        ("it.more=3", "its constructors take (String fault)"),
    ],
)
def test_a_mistake_is_refused(run, change, finding):
    assert finding in run(FAULTY, f"--set={change}", status=2).stderr


def test_a_run_that_is_killed_leaves_no_jvm(tmp_path):
    (tmp_path / "scenario.toml").write_text(FAULTY)
    command = [SAMBRIDGE, "run", "scenario.toml", "--set=it.fault=busy"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        said, jvms = process.stderr.readline(), jvms_in(tmp_path)
        process.kill()
    assert said == "[jvm] last words\n" and len(jvms) == 1
    psutil.wait_procs(jvms, 10)
    assert not jvms_in(tmp_path)
