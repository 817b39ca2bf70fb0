"""Shows in `help()` the keywords that a function gathers as `**report`, at no cost to a call."""

import inspect
from collections.abc import Callable
from typing import Any, TypeVar

from scheduler.model.settings import SETTING_OPTIONS

Function = TypeVar("Function", bound=Callable[..., Any])

_REPORT_KEYS = {
    "gain_db": "each user's one-way power gain, at most 0; None or NaN for no estimate",
    "gain": "the same, linear; give one of the two",
    "uplink_gain_db": "where the uplink's gains differ from the beacon's",
    "uplink_gain": "the same, linear",
    "users": "their ids (default: 0, 1, ...)",
    "weight": "each user's claim to rate (default: 1)",
    "demand_bps_hz": "the rate that would empty each user's queue; None is without end, 0 is idle",
    "guaranteed_bps_hz": "rates that are met before the scheme's goal",
    "charge_fraction": "if all demands fit, the beacon is not shortened below this part of a frame",
    "cell": "a name, which the schedule repeats",
    "frame": "a number, which the schedule repeats",
    "slot_powers": "matters only to a daemon: its client obeys each slot's own powers",
}


def shows_keywords(*, report: bool = True, **defaults: Any) -> Callable[[Function], Function]:
    """Names the settings, and the `report`'s keys too. `defaults` are the function's own."""
    keys = {name: (None, meaning) for name, meaning in _REPORT_KEYS.items() if report}
    for name, option in SETTING_OPTIONS.items():
        each = "; one value, or one for each user" if option.kind.per_user else ""
        keys[name] = defaults.get(name, option.default), option.meaning + each

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        gathered = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default)
            for name, (default, _) in keys.items()
        ]
        vars(function)["__signature__"] = signature.replace(parameters=[*own, *gathered])
        table = "\n".join(f"  {name:<21} {meaning}" for name, (_, meaning) in keys.items())
        function.__doc__ = f"{inspect.cleandoc(function.__doc__ or '')}\n\nKeywords:\n{table}"
        return function

    return decorate
