"""The package against the command, and against answers that are known exactly."""

import json
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import ssmc

ROOT = Path(__file__).parents[3]
COMMAND = Path(sys.executable).with_name("ssmc")
WALK = """model {
  s ~ dunif(0, 10)
  x[1] ~ dnorm(0, 0.01)
  for (t in 2:T) { x[t] ~ dnorm(x[t-1], 1 / s^2) }
  for (t in 1:T) { y[t] ~ dnorm(x[t], 1) }
}"""
Y = [0.3, 1.9, 2.2, None, 4.8, 4.1, 6.3, 8.0]


def test_the_draws_are_those_of_the_command(tmp_path):
    model, data = (ROOT / "benches/posteriors/ricker-climate" / name for name in ("model.bug", "data.json"))
    arguments = ["fit", model, "--data", data, "--seed", "1", "--draws", "300", "--out", tmp_path, "--json"]
    printed = json.loads(subprocess.run([COMMAND, *arguments], check=True, capture_output=True).stdout)
    table = pd.read_csv(tmp_path / "draws.csv", dtype=str).map(float)
    fit = ssmc.fit(model, json.loads(data.read_text()), seed=1, draws=300)
    assert list(fit.summary().index) == list(table.columns[3:])
    for name in table.columns[3:]:
        variable, *index = name.rstrip("]").split("[")
        draws = fit.draws[variable][(..., *(int(at) - 1 for at in index))]
        assert draws.shape == (4, 300)
        assert np.array_equal(draws.ravel(), table[name])
        assert fit.summary().loc[name, "q97.5"] == printed["summary"][name]["q97.5"]


def test_arrays_arrive_intact():
    cube = np.arange(24).reshape(2, 3, 4) / 7
    data = {
        "cube": np.asfortranarray(cube),
        "one": np.array([5]),
        "level": pd.Categorical(["low", "high", "low"], categories=["low", "high"]),
        "y": np.ma.masked_array([1.0, 2.0], [False, True]),
    }
    model = """for (i in 1:2) for (j in 1:3) for (k in 1:4) copy[i, j, k] <- cube[i, j, k] + 0 * m
        picked <- one[1] + 10 * level[2] + 0 * m
        m ~ dnorm(0, 1); for (i in 1:2) y[i] ~ dnorm(m, 1)"""
    fit = ssmc.fit(model, data, monitor=["copy", "picked"], seed=1)
    assert np.array_equal(fit.draws["copy"][0, 0], cube)
    assert fit.draws["picked"][0, 0] == 25
    assert fit.draws["m"].mean() == pytest.approx(0.5, abs=0.1)


def test_a_frame_is_a_table_with_labels():
    frame = pd.DataFrame({"year": range(2001, 2009), "y": pd.array(Y, dtype="Float64")}).set_index("year")
    run = ssmc.filter(WALK, frame, params={"s": 1.5}, method="kalman", seed=1)
    seen = np.array([at for at, y in enumerate(Y) if y is not None])
    covariance = 100 + 1.5**2 * np.minimum.outer(seen, seen) + np.eye(len(seen))
    y = np.array([Y[at] for at in seen])
    exact = -0.5 * (np.linalg.slogdet(2 * np.pi * covariance)[1] + y @ np.linalg.solve(covariance, y))
    assert run.log_likelihood == pytest.approx(exact, abs=1e-9)
    assert run.labels[-1] == "2008"

    settings = {"params": {"s": 1.5}, "method": "kalman", "seed": 1}
    assert ssmc.smooth(WALK, frame, **settings).states["x"]["mean"][-1] == pytest.approx(run.states["x"]["mean"][-1])
    ahead = ssmc.forecast(WALK, frame, horizon=2, **settings).summary()
    assert ahead.loc["x[10]", "sd"] ** 2 == pytest.approx(run.states["x"]["sd"][-1] ** 2 + 2 * 1.5**2)


def test_what_is_simulated_is_estimated():
    made = ssmc.simulate(WALK, {"T": 400}, params={"s": 2}, seed=1)
    found = ssmc.mle(WALK, made.data, seed=1).summary().loc["s"]
    assert abs(found["estimate"] - 2) < 4 * found["standard_error"] < 0.5


def test_a_fit_converts_pickles_reports_and_forecasts(tmp_path):
    fit = ssmc.fit(WALK, {"y": Y}, monitor="x", seed=1)
    converted = fit.to_arviz()
    assert np.array_equal(converted.posterior["x"].sel(x_dim_0=8), fit.draws["x"][..., 7])
    assert converted.sample_stats["diverging"].shape == fit.draws["s"].shape
    assert np.array_equal(pickle.loads(pickle.dumps(fit)).draws["s"], fit.draws["s"])
    fit.save_report(tmp_path / "report.html")
    assert "<svg" in (tmp_path / "report.html").read_text()
    ahead = ssmc.forecast(fit, horizon=2, seed=1).summary()
    assert ahead.loc["y[10]", "mean"] == pytest.approx(fit.summary().loc["x[8]", "mean"], abs=0.4)


def test_a_fit_is_monitored_checked_and_compared():
    fit = ssmc.fit(WALK, {"y": Y}, seed=1)
    late = ssmc.monitor(fit, "x")
    assert np.array_equal(late.draws["s"], fit.draws["s"])
    assert ssmc.smooth(fit, seed=1).states["x"]["mean"] == pytest.approx(late.draws["x"].mean((0, 1)), abs=0.15)
    assert "Conflict: none found" in repr(ssmc.checks(fit))

    with pytest.warns(ssmc.SsmcWarning):
        flat = ssmc.fit(WALK.replace("dunif(0, 10)", "dunif(0, 0.01)"), {"y": Y}, draws=50, seed=1)
    with pytest.warns(ssmc.SsmcWarning):
        assert ssmc.checks(flat).checks["conflicts"]
    with pytest.warns(ssmc.SsmcWarning) as caught:
        ranked = ssmc.compare({"flat": flat, "walk": fit}, first=2, draws=200, seed=1).summary()
    assert list(ranked.index) == ["walk", "flat"]
    assert list(ranked["difference"]) == pytest.approx(list(ranked["estimate"] - ranked["estimate"].max()))
    assert any(str(it.message).startswith("flat: the draws") for it in caught)


def test_a_category_in_a_forecasts_data_keeps_the_number_that_it_had_in_the_fit():
    model = "for (k in 1:2) b[k] ~ dnorm(0, 1.0E-6)\nfor (i in 1:n) y[i] ~ dnorm(b[gear[i]], 1.0E4)"
    gear = pd.Categorical(["trap", "net"], categories=["trap", "net"])
    fit = ssmc.fit(model, pd.DataFrame({"gear": gear, "y": [10, 20]}), seed=1)
    for future in (pd.DataFrame({"gear": ["net"]}), {"gear": pd.Categorical(["net"])}):
        assert ssmc.forecast(fit, future, seed=1).summary().loc["y[3]", "mean"] == pytest.approx(20, abs=0.02)
    with pytest.raises(ssmc.SsmcError, match="`rod` is no level of `gear`"):
        ssmc.forecast(fit, {"gear": pd.Categorical(["rod"])})


def test_mistakes_are_errors_that_name_their_cause():
    with pytest.raises(ssmc.SsmcError, match=r"(?s)dnrom.*model.bug:2") as caught:
        ssmc.fit("m ~ dnorm(0, 1)\ny ~ dnrom(m, 1)", {"y": 1})
    assert caught.value.diagnostics[0]["line"] == 2
    with pytest.raises(ssmc.SsmcError, match="--drawz"):
        ssmc.fit(WALK, {"y": Y}, drawz=3)
    with pytest.raises(ssmc.SsmcError, match="absent.bug"):
        ssmc.fit("absent.bug", {"y": Y})
    with pytest.raises(TypeError, match="'y' is not a number"):
        ssmc.fit(WALK, {"y": ["a", "b"]})


def test_doubts_are_warnings():
    with pytest.warns(ssmc.SsmcWarning) as caught:
        ssmc.fit(WALK, {"y": Y}, draws=10, seed=1)
    assert any("too few draws" in str(it.message) for it in caught)
    assert caught[0].filename == __file__


@pytest.fixture
def ctrl_c():
    """A job that a shell starts in the background ignores the signal."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_a_long_run_shows_progress_frees_the_lock_and_stops_at_ctrl_c(capsys, ctrl_c):
    shown = []

    def interrupt_once_shown():
        for _ in range(1200):
            shown.append(capsys.readouterr().err)
            if "%" in shown[-1]:
                break
            time.sleep(0.05)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=interrupt_once_shown).start()
    with pytest.raises(KeyboardInterrupt):
        ssmc.fit(WALK, {"y": Y}, draws=1000, thin=1_000_000, seed=1)
    assert "%" in "".join(shown)
    assert ssmc.fit(WALK, {"y": Y}, seed=1).finished


def test_ctrl_c_ends_a_search_too(ctrl_c):
    timer = threading.Timer(0.5, signal.pthread_kill, [threading.get_ident(), signal.SIGINT])
    with pytest.raises(KeyboardInterrupt):
        try:
            timer.start()
            ssmc.mle(WALK, {"y": Y * 200}, starts=10_000, seed=1)
        finally:
            timer.cancel()
    with pytest.raises(ChildProcessError):
        os.waitpid(-1, os.WNOHANG)
    used = time.process_time()
    time.sleep(0.3)
    assert time.process_time() - used < 0.1


def mean_of_s(seed):
    return ssmc.fit(WALK, {"y": Y}, seed=seed).draws["s"].mean()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_worker_gives_the_same_fit():
    own = mean_of_s(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(mean_of_s, [1]).get(120) == own
