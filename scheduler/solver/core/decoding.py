"""Successive interference cancellation: the loads that one decoding order carries.

SINR = own SNR / (1 + the SNRs of later users + residual x the SNRs of earlier users)
"""

from scheduler.solver.core.arrays import Floats, Integers
from scheduler.solver.core.cell import Cell


class Receiver:
    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        # By place in the order.
        self.silent = self.cell.memory.integers(self.cell.count)
        self.residue = self.cell.per_user()  # of all who are decoded earlier

    def fill_loads(self, snr: Floats, order: Integers, size: int, load: Floats) -> Floats:
        """Fills and returns `load`, which is aligned with `order`. `snr` is by user.

        A user below the lowest MCS stays silent: its load is 0, and it disturbs nobody.
        """
        for place in range(size):
            self.silent[place] = False
        if self._decode(snr, order, size, load) and self.cell.rows:
            self._decode(snr, order, size, load)  # the silent leave no residue, so the others gain
        return load

    def _decode(self, snr: Floats, order: Integers, size: int, load: Floats) -> bool:
        """One pass. Says whether the residue of a user who fell silent may have been counted."""
        cell = self.cell
        residue = 0.0
        for place in range(size):
            self.residue[place] = residue
            if not self.silent[place]:
                residue += cell.residual[order[place]] * snr[order[place]]
        # Summed from the last decoded up: a difference of running sums would lose the weak users.
        undecoded = 1.0
        fell_silent = False
        for place in range(size - 1, -1, -1):
            user = order[place]
            if not self.silent[place]:
                load[place] = cell.load_for(user, snr[user] / (undecoded + self.residue[place]))
                if load[place] > 0.0:
                    undecoded += snr[user]
                else:
                    self.silent[place] = fell_silent = True
        return fell_silent and residue > 0.0
