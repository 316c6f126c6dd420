"""Timing, running other programs, and reporting, for the parts of `speed.py`."""

import os
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
shortfalls: list[str] = []


def best(work: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of several runs, after one that is not timed, to leave compilation out."""
    work()
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeats))


def in_turn(
    ours: Callable[[], float], theirs: Callable[[], tuple[float, np.ndarray] | None], rounds: int = 3
) -> tuple[float, tuple[float, np.ndarray] | None]:
    """The best of each, timed in turn, because a shared machine's speed swings within seconds."""
    mine, others = zip(*((ours(), theirs()) for _ in range(rounds)), strict=True)
    return min(mine), min(filter(None, others), key=lambda found: found[0], default=None)


def run(*command: object, timeout: float = 600, **options: object) -> tuple[float, str]:
    """The seconds that a command takes, and what it prints."""
    start = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=timeout, check=True, **options
    )
    return time.perf_counter() - start, done.stdout


def processor_time(*command: object, **options: object) -> float:
    """That of a whole process and its threads."""
    before = os.times()
    run(*command, **options)
    return sum(os.times()[2:4]) - sum(before[2:4])


def in_r(job: str, table: np.ndarray, folder: Path) -> tuple[float, np.ndarray] | None:
    """The seconds and the answer of a job of `loops.R`, or None without R."""
    np.savetxt(folder / "in.csv", table, delimiter=",")
    try:
        seconds = float(run("Rscript", HERE / "loops.R", job, folder / "in.csv", folder / "out.csv")[1])
    except (FileNotFoundError, subprocess.CalledProcessError):
        print(f"R could not run the job {job!r}; it needs Rscript and survival.")
        return None
    return seconds, np.loadtxt(folder / "out.csv", delimiter=",", ndmin=2)


def in_peer(
    python: str, name: str, path: Path, repeats: int, patience: float
) -> tuple[float, np.ndarray] | None:
    try:
        seconds, *answer = map(
            float, run(python, HERE / "peers.py", name, path, repeats, timeout=patience)[1].split()
        )
    except subprocess.TimeoutExpired:
        print(f"  {name}: stopped after {patience:.0f} s")
    except (FileNotFoundError, subprocess.CalledProcessError):
        print(f"  {name}: not installed, or it failed")
    else:
        return seconds, np.array(answer)
    return None


def duration(seconds: float) -> str:
    size, unit = next((x for x in ((1, "s"), (1e-3, "ms")) if seconds >= x[0]), (1e-6, "µs"))
    return f"{seconds / size:.3g} {unit}"


def report(
    what: str, value: float, detail: str, least: float | None = None, most: float | None = None
) -> None:
    """One figure, held against its target if it has one."""
    met = (least is None or value >= least) and (most is None or value <= most)
    target = f"at least {least:g}" if least is not None else f"at most {most:g}" if most is not None else ""
    verdict = f"  [{target}: {'met' if met else 'MISSED'}]" if target else ""
    print(f"{what}: {value:.3g}  ({detail}){verdict}", flush=True)
    if not met:
        shortfalls.append(what)


def finish() -> None:
    if shortfalls:
        sys.exit("Missed: " + "; ".join(shortfalls))
