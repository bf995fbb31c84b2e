#!/usr/bin/env python3
"""Judges `ssmc fit` against reference posteriors, times it and its peers on one core, and prints a table.

A rate is the least bulk ESS among the monitored quantities, for each CPU second. The exit status is 1 if
a run of ssmc is wrong, and otherwise 2 if a peer fails.
"""

import argparse
import json
import math
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
POSTERIORS = ROOT / "benches" / "posteriors"

PEERS = {"jags": "JAGS", "numpyro": "NumPyro"}
GLM_RUNS: dict[str, list[list[str]]] = {"both": [[], ["glm"]], "on": [["glm"]], "off": [[]]}
NUMPYRO_DRAWS = 1000
UNTRANSLATED = {"integrated-population", "outbreak"}

MOST_ERRORS = 5
SD_TOLERANCE = 0.25
LEAST_ESS = 400

Json = dict[str, Any]


class Failure(Exception):
    """A program gave no result."""


@dataclass
class Run:
    """One fit by ssmc. It is right if it has no faults, and has no rate if it gave no result."""

    seconds: float | None
    rate: float | None
    faults: list[str]


@dataclass
class Row:
    """All that was measured on one model."""

    name: str
    continuous: bool
    runs: list[Run]
    peers: dict[str, float]

    def right(self) -> int:
        return sum(not run.faults for run in self.runs)

    def seconds(self) -> float | None:
        return median([run.seconds for run in self.runs])

    def rate(self) -> float | None:
        return median([run.rate for run in self.runs])

    def figures(self, peers: list[str]) -> list[float | None]:
        """Our seconds and rate, each peer's rate, and our ratio to each."""
        ours, theirs = self.rate(), [self.peers.get(peer) for peer in peers]
        return [self.seconds(), ours, *theirs, *(ours / rate if ours and rate else None for rate in theirs)]


def median(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def geometric_mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value]
    return statistics.geometric_mean(known) if known else None


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def execute(*command: object) -> tuple[Json, float]:
    """The JSON object that a command prints, and the CPU seconds of its whole process."""
    before = children_seconds()
    try:
        done = subprocess.run(list(map(str, command)), check=False, capture_output=True, text=True)
    except OSError as error:
        raise Failure(str(error)) from error
    seconds = children_seconds() - before
    if done.returncode != 0:
        lines = [line for line in done.stderr.splitlines() if line.strip()]
        first = next((i for i, line in enumerate(lines) if line.lower().startswith("error")), len(lines) - 1)
        raise Failure(f"exit status {done.returncode}: {' '.join(' '.join(lines[first:first + 2]).split())}")
    try:
        return json.loads(done.stdout), seconds
    except json.JSONDecodeError as error:
        raise Failure(f"the output is not JSON: {error}") from error


def number(row: Json, key: str) -> float:
    """A figure of a summary. One that is null fails every comparison."""
    value = row.get(key)
    return math.nan if value is None else float(value)


def faults(result: Json, reference: Json) -> Iterator[str]:
    """Each way in which a result is wrong."""
    for name, theirs in reference.items():
        ours = result["summary"].get(name)
        if ours is None:
            yield f"`{name}` is missing from the summary"
            continue
        mean, sd, ess = (number(ours, key) for key in ("mean", "sd", "ess_bulk"))
        errors = abs(mean - theirs["mean"]) / math.hypot(number(ours, "mcse_mean"), theirs["mcse_mean"])
        if not errors <= MOST_ERRORS:
            yield f"`{name}` has mean {mean:.5g} against {theirs['mean']:.5g}, {errors:.1f} joint errors away"
        excess = sd / theirs["sd"] - 1
        if not abs(excess) <= SD_TOLERANCE:
            yield f"`{name}` has sd {sd:.4g} against {theirs['sd']:.4g}, {excess:+.0%}"
        if not ess >= LEAST_ESS:
            yield f"`{name}` has a bulk ESS of {ess:.0f}, below {LEAST_ESS}"
    for warning in result["warnings"]:
        yield f"warning: {warning}"


def fit(folder: Path, seed: int, options: argparse.Namespace) -> Run:
    reference = json.loads((folder / "reference.json").read_text())
    monitors = [word for name in reference["monitor"] for word in ("--monitor", name)]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            result, seconds = execute(
                options.ssmc, options.command, folder / "model.bug", "--data", folder / "data.json", *monitors,
                "--seed", seed, "--threads", 1, "--json", "--out", Path(scratch) / "result",
            )
        except Failure as failure:
            return Run(None, None, [str(failure)])
    least = min(result["summary"].get(name, {}).get("ess_bulk") or 0 for name in reference["summary"])
    return Run(seconds, least / seconds, list(faults(result, reference["summary"])))


def jags(folder: Path, options: argparse.Namespace) -> float:
    """The better rate, without the glm module and with it. The module cannot run every model."""
    rates, failures = [], []
    for modules in GLM_RUNS[options.glm]:
        try:
            report, _ = execute("Rscript", HERE / "posteriors_jags.R", folder, options.jags_seconds, *modules)
            rates.append(float(report["ess_per_cpu_second"]))
        except Failure as failure:
            failures.append(failure)
    if not rates:
        raise failures[0]
    return max(rates)


def numpyro(folder: Path, options: argparse.Namespace) -> float | None:
    """The rate of the model's translation, if it has one."""
    if folder.parent != POSTERIORS or folder.name in UNTRANSLATED:
        return None
    report, _ = execute(options.python, "-B", HERE / "posteriors_numpyro.py", folder.name, NUMPYRO_DRAWS)
    return float(report["ess_per_cpu_second"])


def measure(folder: Path, options: argparse.Namespace, failures: list[str]) -> Row:
    """Runs ssmc and the peers on one model. A peer that fails adds a line to `failures`."""
    runs = [fit(folder, seed, options) for seed in range(1, options.seeds + 1)]
    rates = {}
    for peer in options.peers:
        try:
            rate = jags(folder, options) if peer == "jags" else numpyro(folder, options)
        except Failure as failure:
            failures.append(f"{folder.name}, {PEERS[peer]}: {failure}")
            continue
        if rate is not None:
            rates[peer] = rate
    kinds = folder.parent / "kinds.json"
    continuous = kinds.exists() and folder.name in json.loads(kinds.read_text())["continuous"]
    return Row(folder.name, continuous, runs, rates)


def figure(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def print_cells(cells: list[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_rows(label: str, rows: list[Row], peers: list[str]) -> None:
    """One line for these models. Each figure is the geometric mean over those that have it."""
    right = f"{sum(row.right() for row in rows)} of {sum(len(row.runs) for row in rows)}"
    columns = zip(*(row.figures(peers) for row in rows), strict=True)
    print_cells([label, right, *(figure(geometric_mean(column)) for column in columns)])


def peer_list(text: str) -> list[str]:
    names = [] if text == "none" else text.split(",")
    if not set(names) <= set(PEERS):
        raise argparse.ArgumentTypeError(f"choose from {', '.join(PEERS)}, or give none")
    return [peer for peer in PEERS if peer in names]


def arguments() -> tuple[argparse.Namespace, list[Path]]:
    """The options, and the folders of the models that they choose."""
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="the models (default: all in the folder)")
    add("--folder", type=Path, default=POSTERIORS, help="the set of models (default: benches/posteriors)")
    add("--seeds", type=int, default=5, metavar="N", help="run ssmc with seeds 1 to N (default: 5)")
    add("--ssmc", default=str(ROOT / "target" / "release" / "ssmc"), metavar="PATH",
        help="the program (default: target/release/ssmc)")
    add("--command", default="fit", help="its subcommand (default: fit)")
    add("--peers", type=peer_list, default=list(PEERS), help="jags, numpyro, jags,numpyro (the default) or none")
    add("--jags-seconds", type=float, default=30, metavar="S", help="the length of a run of JAGS (default: 30)")
    add("--glm", choices=list(GLM_RUNS), default="both",
        help="JAGS's glm module (default: both, taking the better)")
    add("--python", default=sys.executable, metavar="PATH", help="a Python with numpyro and scipy (default: this one)")
    options = parser.parse_intermixed_args()

    if options.seeds < 1 or not 0 < options.jags_seconds < math.inf:
        parser.error("--seeds and --jags-seconds must be positive")
    found = {file.parent.name: file.parent for file in sorted(options.folder.resolve().glob("*/reference.json"))}
    if not found:
        parser.error(f"{options.folder} holds no NAME/reference.json")
    if unknown := [name for name in options.names if name not in found]:
        parser.error(f"no model is called {unknown[0]}; choose from {', '.join(found)}")
    if not shutil.which(options.ssmc):
        parser.error(f"cannot run {options.ssmc}; build it with `cargo build --release -p ssmc-cli`, or give --ssmc")
    return options, [found[name] for name in options.names or found]


def main() -> int:
    options, folders = arguments()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    labels = [PEERS[peer] for peer in options.peers]
    print_cells(["Model", "Right", "CPU seconds", "ssmc", *labels, *(f"ssmc / {label}" for label in labels)])
    print("|---" + "|--:" * (3 + 2 * len(labels)) + "|")
    rows: list[Row] = []
    failures: list[str] = []
    for folder in folders:
        rows.append(measure(folder, options, failures))
        print_rows(folder.name, rows[-1:], options.peers)
    if continuous := [row for row in rows if row.continuous]:
        print_rows("Geometric mean, continuous", continuous, options.peers)
    print_rows("Geometric mean, all", rows, options.peers)

    wrong = [
        f"{row.name}, seed {seed}: {fault}"
        for row in rows for seed, run in enumerate(row.runs, 1) for fault in run.faults
    ]
    for title, lines in (("Wrong runs", wrong), ("Peers that failed", failures)):
        if lines:
            print(f"\n{title}:\n", *(f"- {line}" for line in lines), sep="\n")
    return 1 if wrong else 2 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
