"""The benchmarks still run, and can fail. Figures taken at this size mean nothing."""

import os
import subprocess
import sys

from tests.benchmarks.figures import Figure
from tests.benchmarks.limit import busiest_second
from tests.support.needs import ROOT


def test_every_section_runs_and_leaves_nothing_behind(tmp_path):
    run = subprocess.run(
        [sys.executable, "-m", "tests.benchmarks", "--tiny"],
        cwd=ROOT,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=900,
    )
    for measure in ("lowatt", "Calls", "busiest", "Disk", "Dashboard", "Memory"):
        assert measure in run.stdout, run.stdout + run.stderr
    # So few samples do not fill a page of disk.
    assert "FAIL" in run.stdout
    assert run.returncode == 1
    assert not list(tmp_path.iterdir())


def test_a_figure_misses_only_beyond_its_bound():
    values = (7.9, 8, 8.1, float("nan"))
    assert [Figure("", v, "", at_most=8).missed for v in values] == [False, False, True, True]
    assert [Figure("", v, "", at_least=8).missed for v in values] == [True, False, False, True]


def test_the_busiest_second_may_straddle_two_of_the_clock():
    assert busiest_second([0.1, 0.8, 0.9, 1.2, 1.7, 2.8]) == 4
