"""The simulated base station's successive interference cancellation."""

import math
from collections.abc import Sequence
from itertools import accumulate

from scheduler.model.per_user import for_each_user
from scheduler.model.schedule import Slot
from scheduler.model.settings import Settings
from sim_radio.radio.devices import ROUNDING, dbm_to_w


class Receiver:
    """Decodes a load if the true SINR is enough for it, and otherwise loses all of it."""

    def __init__(self, hardware: Settings, users: int) -> None:
        self._noise_w = dbm_to_w(hardware.noise_dbm)
        self._residual = for_each_user(hardware, "sic_residual", users)
        self._ladder = hardware.mcs_ladder()
        self._max_mcs = for_each_user(hardware, "max_mcs", users)
        self._max_layers = hardware.max_layers

    def decode(self, slot: Slot, powers_w: Sequence[float]) -> list[bool]:
        """Whether each user of the slot's order is decoded, given its received power.

        One that is not stays as it came. In a hybrid slot the receiver stops after `max_layers`.
        """
        layers = (slot.tx_power_w is not None and self._max_layers) or len(slot.order)
        # Added up from the last user, since a difference of sums would lose the weak ones.
        later_w = list(accumulate(reversed(powers_w[1:]), initial=self._noise_w))[::-1]
        left_over_w = 0.0
        decoded = []
        for place, user in enumerate(slot.order):
            sinr = powers_w[place] / (later_w[place] + left_over_w)
            mcs = None if slot.mcs is None else slot.mcs[place]
            load = slot.spectral_efficiency[place]
            decoded.append(place < layers and self._carries(sinr, load, mcs, self._max_mcs[user]))
            left_over_w += powers_w[place] * (self._residual[user] if decoded[-1] else 1.0)
        return decoded

    def _carries(self, sinr: float, load: float, mcs: int | None, max_mcs: int | None) -> bool:
        sinr *= 1 + ROUNDING
        if self._ladder is None or load <= 0:
            return load <= math.log1p(sinr) / math.log(2) * (1 + ROUNDING)
        rows = self._ladder.rows
        # Told no MCS, the modem takes the sturdiest one that holds the load.
        usable = rows.values() if mcs is None else [rows[mcs]] if mcs in rows else []
        return any(
            load <= row.spectral_efficiency * (1 + ROUNDING) and sinr >= 10 ** (row.sinr_db / 10)
            for row in usable
            if max_mcs is None or row.mcs <= max_mcs
        )
