"""What the air interface takes of every frame, beyond its samples, told to the scheduler."""

from typing import Any

from hal.frames.record import FrameRecord
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.beacon import MARK_SAMPLES
from scheduler.errors import InputError
from scheduler.model.per_user import for_each_user
from scheduler.model.settings import Settings

OVERHEAD_KEYS = frozenset({"pilot_energy_j", "min_harvest_samples"})


class AirOverheads:
    """An `Adapter` that fills in the pilots' energy and the shortest beacon, unless they are set.

    pilot_energy_j = the energy radiated / amplifier_efficiency + circuit_power_w x the window
    """

    def __init__(self, air: AirInterface, settings: Settings) -> None:
        self._air = air
        self.follow(settings)

    def follow(self, settings: Settings) -> None:
        self._keys: dict[str, Any] = {}
        if not settings.pilot_energy_j:
            self._keys["pilot_energy_j"] = self._pilots_j(settings)
        if not settings.min_harvest_samples:
            shortest = {"min_harvest_samples": MARK_SAMPLES}
            try:
                settings.updated(shortest).check_together()
            except InputError:  # a pinned T or a duty cap leaves less, and the radio warns of that
                return
            self._keys |= shortest

    def amend(self, report: dict[str, Any]) -> None:
        for key, value in self._keys.items():
            report.setdefault(key, value)

    def observe(self, record: FrameRecord) -> None:
        """There is nothing to learn."""

    def _pilots_j(self, settings: Settings) -> list[float]:
        air = self._air
        efficiencies = for_each_user(settings, "amplifier_efficiency", air.user_count)
        circuits_w = for_each_user(settings, "circuit_power_w", air.user_count)
        return [
            (air.pilot_watt_samples / efficiency + circuit_w * air.window_samples)
            / air.sample_rate_hz
            for efficiency, circuit_w in zip(efficiencies, circuits_w, strict=True)
        ]
