"""Timing, peak memory and the printed table."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def timed(function):
    start = time.perf_counter()
    result = function()
    elapsed = time.perf_counter() - start
    del result  # freeing is not part of either side's time
    return elapsed


def best_times(*functions, repeats=9):
    """Each function's best time, taking turns so that the machine's drift falls on all alike."""
    rounds = [[timed(function) for function in functions] for _ in range(repeats)]
    return np.min(rounds, axis=0)


def cpu_time(function, repeats=5):
    """The median, over all of this process's threads."""
    marks = [time.process_time()]
    for _ in range(repeats):
        function()
        marks.append(time.process_time())
    return float(np.median(np.diff(marks)))


def check_out(commit, folder, paths=("tradespace", "configs")):
    """Unpack an earlier release, which git supplies. Python imports it from that folder."""
    archive = ["git", "-C", Path(__file__).parent.parent, "archive", commit, *paths]
    files = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=files, check=True)


def released_time(commit, study, folder):
    """The best warm time of a study in an earlier release."""
    check_out(commit, folder)
    code = (
        "import timeit, tradespace as ts;"
        f"print(min(timeit.repeat(lambda: ts.run({study!r}), number=1)))"
    )
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder))


def process(*arguments, cwd=None, **variables):
    """Runs Python with these arguments, and returns its peak resident memory in MiB.

    A child inherits its parent's peak, so a small process in between does the measuring.
    """
    launcher = (
        "import resource, subprocess as s, sys;"
        "r = s.run(sys.argv[1:], capture_output=True, text=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss);"
        "sys.exit(r.stderr if r.returncode else 0)"
    )
    command = [sys.executable, "-S", "-c", launcher, sys.executable, *map(os.fspath, arguments)]
    peak = int(subprocess.check_output(command, cwd=cwd, env=os.environ | variables))
    return peak / (1 << (20 if sys.platform == "darwin" else 10))


def agree(ours, theirs, tolerance, wrapped=False):
    """Stops the benchmark unless both sides have the same gaps and the same numbers."""
    if not np.array_equal(*np.broadcast_arrays(np.isnan(ours), np.isnan(theirs))):
        raise SystemExit("the two sides disagree on which cells have an answer")
    gap = np.abs(ours - theirs)
    worst = np.nanmax(np.minimum(gap, 360.0 - gap) if wrapped else gap)
    if not worst <= tolerance:
        raise SystemExit(f"the two sides differ by {worst:g}, more than {tolerance:g}")


def report(work, detail, figure="", target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"| {work} | {detail} | {figure} | {target} | {verdict} |", flush=True)


def report_speedup(work, peer, ours, theirs, cells, target=None, extra=""):
    detail = f"{ours / cells * 1e9:.3g} ns a cell; {peer} {theirs / cells * 1e9:.3g}{extra}"
    goal = (f"≥ {target}×", theirs / ours >= target) if target else ()
    report(work, detail, f"{theirs / ours:.1f}×", *goal)


def report_cost(work, detail, ratio, most):
    report(work, detail, f"{ratio:,.{2 if ratio < 100 else 0}f}×", f"≤ {most}×", ratio <= most)
