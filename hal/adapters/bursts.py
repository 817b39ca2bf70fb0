"""How much energy a user saves up before it sends."""

from collections.abc import Sequence

from scheduler.model.harvester import watts
from scheduler.model.power_steps import PowerSteps, power_steps
from scheduler.model.report import MIN_GAIN
from scheduler.model.settings import Settings
from scheduler.model.supply import for_user

# With fewer, the scheduler has little choice of slots. More would only add delay.
_SLOTS_SAVED = 3


def bursts_to_save_j(settings: Settings, gains: Sequence[float], storage_j: float) -> list[float]:
    """For each user, a few shortest slots and its pilots; 0 if saving up could not help it."""
    if settings.frame_samples is None or settings.frame_s is None:
        return [0.0] * len(gains)  # a slot can be as short as the user can afford
    slot_s = settings.frame_s * settings.min_slot_samples / settings.frame_samples
    bursts_j = []
    for index, steps in enumerate(power_steps(settings, len(gains))):
        slot_j = slot_s * _thriftiest_draw_w(settings, index, steps, gains[index])
        pilot_j = for_user(settings.pilot_energy_j, index)
        # A spare pilot keeps the user heard. A full store would spill, so it stops halfway to that.
        burst_j = min(_SLOTS_SAVED * slot_j + 2 * pilot_j, (slot_j + pilot_j + storage_j) / 2)
        bursts_j.append(burst_j if 0 < slot_j < storage_j - pilot_j else 0.0)
    return bursts_j


def _thriftiest_draw_w(settings: Settings, index: int, steps: PowerSteps, gain: float) -> float:
    """What the user draws alone on the air, at the MCS that takes the least energy for a bit."""
    efficiency = for_user(settings.amplifier_efficiency, index)
    circuit_w = for_user(settings.circuit_power_w, index)
    ladder = settings.mcs_ladder(for_user(settings.max_mcs, index))
    choices = []
    if ladder is not None and gain >= MIN_GAIN:
        floor_dbm = settings.noise_dbm + for_user(settings.margin_db, index)
        for sinr_db, load in zip(ladder.sinr_db, ladder.spectral_efficiency, strict=True):
            if (needed_w := watts(floor_dbm + sinr_db) / gain) <= steps.most_w:
                draw_w = steps.at_least(needed_w) / efficiency + circuit_w
                choices.append((draw_w / load, draw_w))
    return float(min(choices)[1] if choices else steps.least_w / efficiency + circuit_w)
