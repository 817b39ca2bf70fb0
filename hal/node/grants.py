"""The slots that a node was granted, and which of them it can pay for."""

from dataclasses import dataclass, replace

from hal.modem import packet_bytes
from hal.node.clock import FrameTiming
from hal.node.store import Store


@dataclass(frozen=True)
class TimedGrant:
    """A grant on the node's own clock, at the power that the node means to send."""

    timing: FrameTiming
    slot: int
    start: float
    samples: int
    airtime_s: float
    mcs: int
    power_w: float
    least_power_w: float

    def cost_j(self, store: Store) -> float:
        return store.cost_j(self.power_w * self.airtime_s, self.airtime_s)

    @property
    def packet_bytes(self) -> int:
        return packet_bytes(self.mcs, self.samples)


def affordable(grants: list[TimedGrant], store: Store, budget_j: float) -> list[TimedGrant]:
    """Lowers every power alike. If that is not enough, gives up the dearest bytes first.

    A packet too weak to decode cannot be cancelled, and would bury those decoded after it.
    """
    kept = list(grants)
    while kept and (full_j := sum(grant.cost_j(store) for grant in kept)) > budget_j:
        circuit_j = store.cost_j(0.0, sum(grant.airtime_s for grant in kept))
        spare_j, radiating_j = budget_j - circuit_j, full_j - circuit_j
        if all(0 < spare_j * grant.power_w >= radiating_j * grant.least_power_w for grant in kept):
            return [replace(grant, power_w=grant.power_w * spare_j / radiating_j) for grant in kept]
        kept.remove(max(kept, key=lambda grant: grant.cost_j(store) / grant.packet_bytes))
    return kept
