#!/usr/bin/env python3
"""Times ssmc and its peers in turn on one core, checks that they agree, and prints a table.

The peers are installed from PyPI, each into its own environment in a scratch folder.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent

# `particles` needs an older NumPy than JAX does.
PEERS = {"with_jax": ["jax==0.10.*"], "with_particles": ["particles==0.4.*"]}
CASES = [("volatility", 100), ("volatility", 10_000), ("tracking", 10_000), ("epidemic", 10_000)]


def install(scratch, peer):
    """The command that runs a peer."""
    python = scratch / peer / "bin" / "python"
    if not python.exists():
        venv.create(scratch / peer, with_pip=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", *PEERS[peer]], check=True)
    return [python, "-B", HERE / f"{peer}.py"]


def build():
    """The command that runs ssmc."""
    command = ["cargo", "bench", "--bench", "speed", "--no-run", "--message-format=json-render-diagnostics"]
    lines = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines()
    built = (json.loads(line) for line in lines)
    return [next(m["executable"] for m in built if m.get("target", {}).get("name") == "speed"), "time"]


def run(command, *settings):
    command = [*command, *map(str, settings)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def agree(ours, theirs):
    """Whether two sets of log-likelihoods have the same mean, within five standard errors."""
    variance = sum(statistics.variance(results) / len(results) for results in (ours, theirs))
    return abs(statistics.fmean(ours) - statistics.fmean(theirs)) <= 5 * variance**0.5


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scratch", type=Path, default=ROOT / "target" / "peers")
    parser.add_argument("--rounds", type=int, default=8, help="timed rounds for each peer (at least 2)")
    options = parser.parse_args()
    if options.rounds < 2:
        parser.error("--rounds must be at least 2")
    ssmc, peers = build(), [install(options.scratch.resolve(), peer) for peer in PEERS]
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    else:
        print("cannot keep the peers to one core on this system", file=sys.stderr)

    print("| Workload | Particles | Peer | Its ns | ssmc's ns | Ratio | Its log-likelihood | ssmc's |")
    print("|---|--:|---|--:|--:|--:|--:|--:|")
    agreed = True
    for name, count in CASES:
        for peer in peers:
            report = run(peer, name, count, options.rounds)
            ours = run(ssmc, name, count, 4 * options.rounds)
            for label, theirs in report.items():
                same = agree(ours["results"], theirs["results"])
                agreed &= same
                means = " | ".join(f"{statistics.fmean(side['results']):.2f}" for side in (theirs, ours))
                times = f"{theirs['ns']:.1f} | {ours['ns']:.2f} | {theirs['ns'] / ours['ns']:.1f}×"
                verdict = "" if same else " DISAGREES"
                print(f"| {name} | {count} | {label} | {times} | {means}{verdict} |", flush=True)
    sys.exit(0 if agreed else "the log-likelihoods disagree")


if __name__ == "__main__":
    main()
