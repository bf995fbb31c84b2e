"""State-space models written in BUGS: their posterior, filters and forecasts.

Each function runs an `ssmc` command, and gives the same numbers for the same seed.
Any other keyword is one of that command's options, with `_` for `-`: `particles=1000`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._call import SsmcError, SsmcWarning
    from ._commands import checks, compare, filter, fit, forecast, mle, monitor, simulate, smooth
    from ._results import Fit, Result

__all__ = [
    "Fit",
    "Result",
    "SsmcError",
    "SsmcWarning",
    "checks",
    "compare",
    "filter",
    "fit",
    "forecast",
    "mle",
    "monitor",
    "simulate",
    "smooth",
]


def __getattr__(name: str) -> Any:
    """Imports on first use, so that the command does not wait for NumPy and pandas."""
    if name not in __all__:
        raise AttributeError(f"module 'ssmc' has no attribute {name!r}")
    from . import _call, _commands, _results

    return next(vars(it)[name] for it in (_call, _results, _commands) if name in vars(it))


def __dir__() -> list[str]:
    return __all__
