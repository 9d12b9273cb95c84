"""Timing and printing for the benchmarks."""

import importlib
import io
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import ModuleType

LAST_RELEASE = "f971225"


def load_release(commit: str = LAST_RELEASE) -> ModuleType:
    """Import a release from this repository's history, beside today's package."""
    root = Path(__file__).parents[1]
    resolve = ["git", "rev-parse", "--short", commit]  # a branch's name may move
    commit = subprocess.run(
        resolve, cwd=root, capture_output=True, check=True, text=True
    ).stdout.strip()
    folder = root / "build" / commit
    name = f"cfc_{commit}"
    if not (folder / name).is_dir():
        command = ["git", "archive", f"--prefix={name}/", f"{commit}:sklearn_cfc"]
        archive = subprocess.run(command, cwd=root, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    sys.path.append(str(folder))
    return importlib.import_module(name)


def best_times(*works: Callable[[], object], budget: float = 3.0) -> list[float]:
    """Return the shortest time of each work, over as many rounds as fit in ``budget`` seconds.

    The works take turns, so that a slow spell of the machine does not tilt their ratio. The
    shortest run is free of compilation as long as there are two, which only a work that outlasts
    the budget several times over is denied.
    """
    times: list[list[float]] = [[] for _ in works]
    while sum(map(sum, times)) < budget or min(map(len, times)) < 2:
        for work, own in zip(works, times):
            if own and own[0] > 5 * budget:
                own.append(own[0])
                continue
            turn = 0.0
            while turn < min(0.2, budget / 10):
                start = time.perf_counter()
                work()
                own.append(time.perf_counter() - start)
                turn += own[-1]
    return [min(own) for own in times]


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
