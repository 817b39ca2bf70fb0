"""The one table of schemes: what each maximises, and which planner finds its slots."""

from enum import Enum
from typing import NamedTuple

from scheduler.errors import InputError


class Goal(Enum):
    SUM_RATE = "the sum rate"
    MIN_RATE = "the smallest rate / weight"


class Planner(Enum):
    FIXED = "one order, strongest first"
    SHARED = "time-shared orders"
    TDMA = "one user at a time"
    HYBRID = "slots with their own users, orders, loads and powers"


class Scheme(NamedTuple):
    goal: Goal
    planner: Planner
    letter: str  # in the paper, if it is there


SCHEME_TABLE = {
    "sum-fixed": Scheme(Goal.SUM_RATE, Planner.FIXED, "a"),
    "sum-shared": Scheme(Goal.SUM_RATE, Planner.SHARED, "b"),
    "sum-tdma": Scheme(Goal.SUM_RATE, Planner.TDMA, "A"),
    "equal-fixed": Scheme(Goal.MIN_RATE, Planner.FIXED, "c"),
    "equal-shared": Scheme(Goal.MIN_RATE, Planner.SHARED, "d"),
    "equal-tdma": Scheme(Goal.MIN_RATE, Planner.TDMA, "B"),
    "sum-hybrid": Scheme(Goal.SUM_RATE, Planner.HYBRID, ""),
    "equal-hybrid": Scheme(Goal.MIN_RATE, Planner.HYBRID, ""),
}
PAPER_SCHEMES = tuple(name for name, scheme in SCHEME_TABLE.items() if scheme.letter)
HYBRID_SCHEMES = tuple(n for n, scheme in SCHEME_TABLE.items() if scheme.planner is Planner.HYBRID)


def cannot_honour(scheme: str, names: list[str]) -> InputError:
    """For one of the paper's schemes, with the hybrid scheme that can."""
    for_tdma = " with max_layers = 1" if SCHEME_TABLE[scheme].planner is Planner.TDMA else ""
    return InputError(
        f"scheme {scheme} cannot honour {' and '.join(names)}; "
        f"use scheme {scheme.partition('-')[0]}-hybrid{for_tdma}"
    )
