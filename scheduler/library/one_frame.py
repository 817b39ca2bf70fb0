"""`scheduler.solve`: one frame, in this process."""

from typing import Any

from scheduler.model.keywords import shows_keywords
from scheduler.model.report import read_report
from scheduler.model.schedule import Schedule
from scheduler.model.settings import DEFAULTS
from scheduler.solver.frame import schedule_for


@shows_keywords()
def solve(**report: Any) -> Schedule:
    """Schedules one frame. Takes the keys of a report, and raises InputError for a bad one.

    >>> import scheduler
    >>> schedule = scheduler.solve(gain_db=[-56.18578, -56.66351])
    >>> round(schedule.transmit_fraction, 4), round(schedule.min_rate_bps_hz, 4)
    (0.7958, 2.7891)
    """
    return schedule_for(read_report(report, DEFAULTS))
