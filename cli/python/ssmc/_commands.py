"""One function for each command.

A model is a path or BUGS text. Data are a dict of numbers and arrays, a data frame or a path, and NaN or None
is missing. `constants` are more data in any of those forms. `verbose=False` hides the progress of a long run.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ._call import call
from ._inputs import Data, Params, Path
from ._results import Fit, Result


def fit(
    model: Path,
    data: Data,
    constants: Data | None = None,
    *,
    monitor: str | Sequence[str] = (),
    inits: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Fit:
    """The posterior of the parameters, and of the nodes that `monitor` names.

    No starting values are needed; `inits` may give one set, or a list with a set for each chain.
    `ess`, `draws`, `chains` and `out` are the usual options.
    """
    return Fit(*call("fit", model, [data, constants], inits, {"monitor": monitor, "seed": seed, **options}))


def mle(
    model: Path,
    data: Data,
    constants: Data | None = None,
    *,
    inits: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """Maximum likelihood: the `estimate`, `log_likelihood` and `aic`, with standard errors in `summary()`."""
    return Result(*call("mle", model, [data, constants], inits, {"seed": seed, **options}))


def filter(
    model: Path,
    data: Data,
    constants: Data | None = None,
    *,
    params: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """The `log_likelihood` at `params`, and the `states` given the observations so far."""
    return Result(*call("filter", model, [data, constants], params, {"seed": seed, **options}))


def smooth(
    model: Path | Fit,
    data: Data | None = None,
    constants: Data | None = None,
    *,
    params: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """The `states` given all the observations: at `params`, or averaged over the draws of a fit."""
    return Result(*call("smooth", model, [data, constants], params, {"seed": seed, **options}))


def forecast(
    model: Path | Fit,
    data: Data | None = None,
    constants: Data | None = None,
    *,
    horizon: int | None = None,
    params: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """The `states` and `observations` at the `times` ahead: at `params`, or averaged over the draws of a fit.

    After a fit, `data` has only the future values of the covariates.
    """
    options = {"horizon": horizon, "seed": seed, **options}
    return Result(*call("forecast", model, [data, constants], params, options))


def simulate(
    model: Path | Fit,
    data: Data | None = None,
    constants: Data | None = None,
    *,
    params: Params | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """New `data`, and every node in `simulations`. Parameters come from `params`, a fit or else the prior."""
    return Result(*call("simulate", model, [data, constants], params, {"seed": seed, **options}))


def checks(fit: Fit, **options: Any) -> Fit:
    """The fit with its predictive `checks` in full, and a report that pictures them."""
    return Fit(*call("summary", None, [], None, {"checks": True, **options}, {"fit": fit}))


def monitor(fit: Fit, names: str | Sequence[str], **options: Any) -> Fit:
    """The fit with these nodes too in each draw, as if it had monitored them."""
    return Fit(*call("summary", None, [], None, {"monitor": names, **options}, {"fit": fit}))


def compare(fits: Mapping[str, Fit], *, seed: int | None = None, **options: Any) -> Result:
    """Fits of the same observations, by name. `summary()` ranks them by cross-validation, and `models` has WAIC too."""
    if isinstance(fits, Fit) or not isinstance(fits, Mapping):
        raise TypeError('give a dict that names each fit, as in {"walk": a, "trend": b}')
    return Result(*call("compare", None, [], None, {"seed": seed, **options}, fits))
