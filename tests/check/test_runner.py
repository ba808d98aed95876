"""Users' own adapters, well and badly behaved."""

import json
import sys
from pathlib import Path

import pytest
from support import refusal, run

UNRULY = """
import os, sys, time

def solve(case):
    print("chatter", flush=True)
    if case.name == "onoff-mean":
        assert sys.stdin.read() == ""
        os.abort()
    if case.name == "onoff-head":
        time.sleep(600)
    if case.name == "onoff-tail":
        bytearray(10**9)
    if case.name == "onoff-heavy-tail":
        return [0.5]
    if case.name == "delay-mean":
        sys.exit("gave up")
    if case.name == "md1-mean":
        return 1 / 0
    if case.name == "md1-head":
        return [0.2] + [None] * (len(case.indices) - 1)
    if case.name == "md1-loss-20":
        return "about 0"
    if case.name.startswith("mm1-loss"):
        load, capacity = case.model["arrival_rate"], case.model["capacity"]
        return 1 - (1 - load**capacity) / (1 - load ** (capacity + 1))
    raise NotImplementedError
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(UNRULY)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is capped only on Linux")
def test_every_mishap_is_a_row_and_the_run_goes_on():
    done = run("check", "--library", "mine:solve", "--timeout", 2, "--memory", 600, "--json")
    found = {case["case"]: case for case in json.loads(done.stdout)["cases"] if case["outcome"] != "skipped"}
    expected = {
        "onoff-mean": ("crash", "killed by Abort"),
        "onoff-head": ("timeout", "2 s"),
        "onoff-tail": ("memory", "600 MB"),
        "onoff-heavy-tail": ("error", "1 values for 301"),
        "delay-mean": ("crash", "gave up"),
        "md1-mean": ("error", "ZeroDivisionError"),
        "md1-head": ("passed", "gives 1 of the 31 values"),
        "md1-loss-20": ("error", "not a real number"),
        "mm1-loss-10": ("passed", ""),
        "mm1-loss-60": ("failed", "0 for 4.34e-19"),
    }
    assert done.exit_code == 1
    assert {name: case["outcome"] for name, case in found.items()} == {name: pair[0] for name, pair in expected.items()}
    for name, (_, words) in expected.items():
        assert words in found[name]["finding"]


def test_an_adapter_that_is_right_passes():
    done = run("check", "--library", "mine.py:solve", "--case", "mm1-loss-10")
    assert done.exit_code == 0
    assert "PASSED" in done.stdout


def test_an_adapter_that_answers_nothing_never_passes():
    assert "nothing was checked" in refusal("check", "--library", "mine:solve", "--case", "md1-tail")


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("yours:solve", "No module named 'yours'"),
        ("mine:slove", "slove"),
        ("mine:os", "not a function"),
        ("a b:", "mine:solve"),
    ],
)
def test_an_adapter_that_cannot_be_loaded_is_refused(name, cause):
    assert cause in refusal("check", "--library", name)
