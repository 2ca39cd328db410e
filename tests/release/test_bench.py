"""The benchmarks' runner fails unless every target is met, and their cache is never stale."""

import ast
import importlib
import os
import subprocess
import sys

import pytest

from checkout import ROOT

BENCHMARKS = ROOT / "tests" / "benchmarks"
HEADER = """
import os
from report import heading, needing_data, row
from support import shared_file
from workers import parallel_map

def main():
    heading("Speed")
"""


@pytest.fixture
def load(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    return importlib.import_module


@pytest.fixture
def run(load, tmp_path, capfd):
    """Runs parts given as name=statements, and returns the exit status and the summary."""
    runner = load("run_benchmarks")

    def run(names=(), **statements):
        parts = {}
        for name, text in statements.items():
            script = tmp_path / f"part_{name}.py"
            script.write_text(f"{HEADER}    {text}\n")
            parts[name] = runner.Part(script, is_single=name == "second")
        return runner.run_parts(names, parts), capfd.readouterr().out.split("== Summary")[-1]

    return run


def test_only_the_named_parts_run_and_met_targets_pass(run):
    met = "row('a', parallel_map(abs, [-2, 9])[0], 's', 1, 2); row('b', 7, 's')"
    status, summary = run(["met"], met=met, other="1 / 0")
    assert status == 0
    assert "Every target is met" in summary
    assert "total" in summary
    assert "other" not in summary


@pytest.mark.parametrize(
    ("statements", "kind", "text"),
    [
        ("row('a', 3, 's', at_most=2)", "Missed", "Speed: a: 3 s (target: ≤ 2)"),
        ("parallel_map(shared_file, ['absent.csv'])", "Not measured", "absent.csv is not in"),
        ("os._exit(0)", "Crashed", "ended abnormally"),
    ],
)
def test_a_miss_missing_data_or_an_early_exit_fails(run, statements, kind, text):
    status, summary = run(part=statements)
    assert status == 1
    assert f"{kind} (1)" in summary
    assert text in summary


def test_an_expected_miss_is_listed_with_its_reason_and_passes(run):
    status, summary = run(part="row('a', 3, 's', at_most=2, expected_miss='It is slow.')")
    assert status == 0
    assert "Speed: a: 3 s (target: ≤ 2). It is slow." in summary
    assert "Every target is met" not in summary


def test_a_crash_keeps_its_parts_misses_and_later_parts_run(run):
    status, summary = run(first="row('a', 0, 's', 1); 1 / 0", second="row('b', float('nan'), 's')")
    assert status == 1
    assert "first: ZeroDivisionError" in summary
    assert "first: Speed: a: 0 s" in summary
    assert "second: Speed: b: nan s" in summary


@pytest.mark.parametrize("limits", [{}, {"at_least": 0}, {"at_most": 1}])
def test_nan_is_a_miss_whatever_the_limits(load, capsys, limits):
    load("report").row("a", float("nan"), "s", **limits)
    assert "MISSED" in capsys.readouterr().out


def test_what_the_benchmarks_import_of_the_product_exists():
    """The benchmarks are not run with the tests, so a renamed module would break them unseen."""
    # timed_job.py also runs on release 0.2.0, whose modules it imports.
    for path in set(BENCHMARKS.glob("*.py")) - {BENCHMARKS / "timed_job.py"}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("lodestone"):
                names = [each.name for each in node.names]
                module = __import__(node.module, fromlist=names)
                assert all(hasattr(module, name) for name in names), (path.name, names)


def test_the_command_lists_the_parts_for_an_unknown_name(load):
    command = [sys.executable, ROOT / "tools" / "run.py", BENCHMARKS / "run_benchmarks.py", "nil"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2
    assert all(name in result.stdout for name in load("run_benchmarks").PARTS)


def test_every_benchmark_script_is_a_part(load):
    scripts = {part.script for part in load("run_benchmarks").PARTS.values()}
    assert scripts == set(BENCHMARKS.glob("bench_*.py"))


@pytest.fixture
def source(tmp_path):
    (tmp_path / "core").mkdir()
    (tmp_path / "core" / "fit.py").write_text("starts = 4")
    return tmp_path / "core" / "fit.py"


@pytest.fixture
def open_cache(load, source, tmp_path):
    cache = load("result_cache").ResultCache
    return lambda context="": cache(tmp_path / "cache", [source.parent], context)


def test_a_result_is_shared_between_runs(open_cache):
    assert open_cache().get("case 1", lambda: "first") == "first"
    assert open_cache().get("case 1", lambda: "second") == "first"
    assert open_cache().get("case 2", lambda: "third") == "third"


def test_a_change_of_source_or_of_libraries_invalidates_the_cache(open_cache, source):
    open_cache().get("case", lambda: "old")
    assert open_cache("another numpy").get("case", lambda: "new") == "new"
    source.write_text("starts = 5")
    assert open_cache().get("case", lambda: "new") == "new"


def test_nothing_is_stored_after_an_edit_during_the_run(open_cache, source):
    cache = open_cache()
    os.utime(source, ns=(0, 0))
    cache.get("case", lambda: "doubtful")
    assert "case" not in open_cache()
