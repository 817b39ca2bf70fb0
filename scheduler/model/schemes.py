"""The one table of schemes: what each maximises, and which planner finds its slots."""

from enum import Enum
from typing import NamedTuple


class Goal(Enum):
    SUM_RATE = "the sum rate"
    MIN_RATE = "the smallest rate / weight"


class Planner(Enum):
    FIXED = "one order, strongest first"
    SHARED = "time-shared orders"
    TDMA = "one user at a time"


class Scheme(NamedTuple):
    goal: Goal
    planner: Planner
    letter: str  # in the paper


SCHEME_TABLE = {
    "sum-fixed": Scheme(Goal.SUM_RATE, Planner.FIXED, "a"),
    "sum-shared": Scheme(Goal.SUM_RATE, Planner.SHARED, "b"),
    "sum-tdma": Scheme(Goal.SUM_RATE, Planner.TDMA, "A"),
    "equal-fixed": Scheme(Goal.MIN_RATE, Planner.FIXED, "c"),
    "equal-shared": Scheme(Goal.MIN_RATE, Planner.SHARED, "d"),
    "equal-tdma": Scheme(Goal.MIN_RATE, Planner.TDMA, "B"),
}
