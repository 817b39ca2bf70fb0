"""The slots that a node was granted, and which of them it can pay for."""

from dataclasses import dataclass, replace

from hal.modem import packet_bytes
from hal.node.clock import FrameTiming
from hal.node.store import Store


@dataclass(frozen=True)
class Order:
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


def affordable(orders: list[Order], store: Store, budget_j: float) -> list[Order]:
    """Lowers every power alike. If that is not enough, gives up the dearest bytes first.

    A packet too weak to decode cannot be cancelled, and would bury those decoded after it.
    """
    kept = list(orders)
    while kept and (full_j := sum(order.cost_j(store) for order in kept)) > budget_j:
        circuit_j = store.cost_j(0.0, sum(order.airtime_s for order in kept))
        spare_j, radiating_j = budget_j - circuit_j, full_j - circuit_j
        if all(0 < spare_j * order.power_w >= radiating_j * order.least_power_w for order in kept):
            return [replace(order, power_w=order.power_w * spare_j / radiating_j) for order in kept]
        kept.remove(max(kept, key=lambda order: order.cost_j(store) / order.packet_bytes))
    return kept
