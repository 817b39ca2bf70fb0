"""From the programme's solution to a plan that can be run, in whole samples if need be."""

import math

from scheduler.solver.core.arrays import Floats
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.plan import Allocation, Plan, Slot
from scheduler.solver.hybrid.programme import FrameProgramme

_MOST_WORK = 4e7  # multiplications, over all the programmes that are solved again
_SHORT_IN_SHORTEST_SLOTS, _SHORT_IN_GUARDS = 2, 12  # a longer slot is always worth its place
_SLIVER = 1e-12  # of T: rounding, and no silence
_OVERDRAFT = 1.0 + 1e-10  # rounding


def allocate(programme: FrameProgramme) -> Allocation | None:
    """None if no slot is in use, or none can be paid for."""
    times = [column.amount for column in programme.columns]
    used = sorted(
        [(amount, index) for index, amount in enumerate(times) if amount > 0.0], reverse=True
    )
    if not used:
        return None
    slots = [programme.slots[index] for _, index in used]
    if programme.timing.frame_samples:
        return _Rounding(programme.cell, programme.summed).best(
            slots, [amount for amount, _ in used]
        )
    time = programme.cell.memory.floats(len(used))
    for place in range(len(used)):
        time[place] = used[place][0]
    return _in_continuous_time(programme.cell, slots, time)


def _in_continuous_time(cell: Cell, slots: list[Slot], time: Floats) -> Allocation:
    timing, on_air = cell.timing, 0.0
    for place in range(len(slots)):
        on_air += time[place]
    # The simplex rounds, so the slots are scaled to what time and energy really allow.
    harvest_time = timing.usable - max(min(on_air, timing.longest), timing.shortest)
    scale, spent = min(1.0, timing.longest / on_air), _spent(cell, slots, time)
    for user in range(cell.count):
        if scale * spent[user] > cell.energy(user, harvest_time):
            scale = max(cell.energy(user, harvest_time), 0.0) / spent[user]
    for place in range(len(slots)):
        time[place] *= scale
    fraction = max(scale * on_air, timing.shortest)
    silence = _lengthen(cell, slots, time, harvest_time, fraction - scale * on_air, 0.0)
    plan = Plan(cell, fraction, "greedy")
    for place in range(len(slots)):
        plan.add_copy(slots[place], time[place] / fraction)
    if silence > _SLIVER * fraction:
        plan.add_silence(silence / fraction)
    return Allocation(plan, 0.0)


def _spent(cell: Cell, slots: list[Slot], time: Floats) -> Floats:
    spent = cell.per_user()
    for index in range(len(slots)):
        slot = slots[index]
        for place in range(slot.size):
            user = slot.order[place]
            spent[user] += time[index] * (slot.snr[place] + cell.circuit[user])
    return spent


def _lengthen(
    cell: Cell, slots: list[Slot], time: Floats, harvest_time: float, spare: float, sample: float
) -> float:
    """Gives time that the beacon may not have to slots whose users can pay. Returns the rest."""
    spent = _spent(cell, slots, time)
    for index in range(len(slots) if spare > 0.0 else 0):
        slot, extra = slots[index], spare
        for place in range(slot.size):
            user = slot.order[place]
            left = max(cell.energy(user, harvest_time) - spent[user], 0.0)
            extra = min(extra, left / (slot.snr[place] + cell.circuit[user]))
        if sample and extra < spare:
            extra = sample * math.floor(extra / sample)
        for place in range(slot.size):
            spent[slot.order[place]] += extra * (slot.snr[place] + cell.circuit[slot.order[place]])
        time[index] += extra
        spare -= extra
    return spare


class _Rounding:
    """A guard costs the same for any slot, which no linear programme can say. So it is solved again
    for each set of slots that is tried, with that set's guards and least lengths."""

    def __init__(self, cell: Cell, summed: bool) -> None:
        self.cell, self.summed, self.work_left = cell, summed, _MOST_WORK

    def best(self, slots: list[Slot], times: list[float]) -> Allocation | None:
        """Drops short slots, the shortest first, while that is needed or does better."""
        timing = self.cell.timing
        short = max(
            _SHORT_IN_SHORTEST_SLOTS * timing.min_slot_samples,
            _SHORT_IN_GUARDS * timing.guard_samples,
        )
        kept = slots[: timing.most_slots()]
        best = self._fitted(kept)
        for index in range(len(kept) - 1, -1, -1):
            is_long = times[index] * timing.frame_samples > short
            if self.work_left <= 0.0 or len(kept) == 1 or (best is not None and is_long):
                break
            fewer = kept[:index] + kept[index + 1 :]
            trial = self._fitted(fewer)
            if best is None or (
                trial is not None and trial.value(self.summed) > best.value(self.summed)
            ):
                best, kept = trial, fewer
        return best

    def _fitted(self, slots: list[Slot]) -> Allocation | None:
        silence = Plan(self.cell, 0.0, "greedy").add_silence(0.0)
        return self._in_samples(slots) or self._in_samples([*slots, silence])

    def _in_samples(self, slots: list[Slot]) -> Allocation | None:
        """None if these slots do not fit the frame, or cannot fill it."""
        cell, timing = self.cell, self.cell.timing.for_slots(len(slots))
        if len(slots) > timing.most_slots():
            return None
        programme = FrameProgramme(cell, timing, self.summed, self.work_left)
        for slot in slots:
            programme.add(slot)
        feasible = programme.set_limits(timing.briefest)
        if feasible:
            programme.simplex.solve()
        self.work_left = programme.simplex.work_left - programme.simplex.rows**2
        if not feasible:
            return None
        frame, time, on_air = float(timing.frame_samples), cell.memory.floats(len(slots)), 0
        for index in range(len(slots)):
            samples = timing.min_slot_samples + int(programme.columns[index].amount * frame)
            time[index] = samples / frame
            on_air += samples
        room = timing.free_samples - len(slots) * timing.guard_samples
        total = timing.pinned_samples() or max(on_air, room - timing.most_harvest_samples)
        harvest_time, spent = (room - total) / frame, _spent(cell, slots, time)
        for user in range(cell.count):
            if spent[user] > max(cell.energy(user, harvest_time) * _OVERDRAFT, 0.0):
                return None
        unfilled = _lengthen(cell, slots, time, harvest_time, (total - on_air) / frame, 1.0 / frame)
        if (
            abs(unfilled) * frame > 0.5
            or room - total < timing.least_harvest_samples
            or total < on_air
        ):
            return None
        plan = Plan(cell, total / frame, "greedy")
        plan.harvest_samples = room - total
        for index in range(len(slots)):
            samples = int(time[index] * frame + 0.5)
            plan.add_copy(slots[index], float(samples) / total).samples = samples
        return Allocation(plan, 0.0)
