"""What the settings say of one user's power supply."""

from typing import Any

from scheduler.model.harvester import watts
from scheduler.model.settings import Settings


def for_user(setting: Any, index: int) -> Any:
    """One user's value of a setting that holds one value, or one for each user."""
    return setting[index] if type(setting) is tuple else setting


def harvested_w(settings: Settings, index: int, gain: float) -> float:
    """The power that a user gathers while the beacon is on; `gain` is the linear downlink gain."""
    measured_w: float | None = for_user(settings.harvested_power_w, index)
    if measured_w is not None:
        return measured_w
    received_w = watts(settings.beacon_power_dbm) * gain
    sensitivity_dbm = for_user(settings.sensitivity_dbm, index)
    # A user exactly at its sensitivity harvests, however the decibels happen to round.
    if sensitivity_dbm is not None and received_w < watts(sensitivity_dbm) * (1 - 1e-12):
        return 0.0
    curve = for_user(settings.harvester_curve, index)
    if curve is None:
        return float(for_user(settings.harvest_efficiency, index) * received_w)
    return float(curve.harvested_w(received_w))
