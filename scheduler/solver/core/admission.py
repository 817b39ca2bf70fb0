"""From a report's watts to a cell's SNRs, and from a cell to those of its users who can send."""

import math
from typing import Any

from scheduler.model import supply
from scheduler.model.report import Report
from scheduler.model.schemes import HYBRID_SCHEMES, cannot_honour
from scheduler.model.settings import Settings
from scheduler.solver.core import cell as cells
from scheduler.solver.core.arrays import Floats, Memory
from scheduler.solver.core.cell import Cell
from scheduler.solver.core.timing import Timing

_LEAST_ENERGY = 1e-100  # some 80 decades below any real user, and still safe to square
_LEAST_NEED, _ENDLESS_DEMAND = 1e-80, 1e9  # bit/s/Hz, which keep products within a float
_STEP_CUSHION = 1.0 + 1e-9  # a step cannot be nudged over a threshold that it only just meets


def cell_of(report: Report) -> Cell:
    cell = empty_cell(report.settings, len(report.gain))
    if report.demand is not None:
        allow_rest(cell, report.charge_fraction)
    demand, guaranteed = cells.UNLIMITED, 0.0
    for index in range(len(report.gain)):
        if report.demand is not None:
            demand = report.demand[index]
        if report.guaranteed is not None:
            guaranteed = report.guaranteed[index]
        gain, uplink_gain = report.gain[index], report.uplink_gain[index]
        admit(cell, index, gain, uplink_gain, report.weight[index], demand, guaranteed)
    return cell


def allow_rest(cell: Cell, charge_fraction: float) -> None:
    """For a frame with demands, before its users are admitted."""
    if cell.settings.scheme in HYBRID_SCHEMES:
        cell.charge = charge_fraction


def empty_cell(settings: Any, room: int) -> Cell:
    cell = Cell(settings, Timing(settings, 1, 0.0, rest=False), Memory(), room)
    cell.noise_w = _watts(settings.noise_dbm)
    if settings.plain:
        efficiency = float(settings.harvest_efficiency) * float(settings.amplifier_efficiency)
        cell.ideal_w_per_gain = efficiency * _watts(settings.beacon_power_dbm)
    else:
        _read_mcs_table(cell, settings, room)
        if settings.min_tx_power_dbm is not None or settings.max_mcs is not None:
            settings.check_scheme()
    return cell


def admit(
    cell: Cell,
    position: int,
    gain: float,
    uplink_gain: float,
    weight: float,
    demand: float,
    guaranteed: float,
) -> None:
    """Adds a user of the report, unless it is idle, or has no estimate or no energy."""
    user, is_heard = cell.count, gain > 0.0 and uplink_gain > _LEAST_ENERGY
    _read_needs(cell, user, demand, guaranteed)
    if is_heard and (demand > 0.0 or cell.settings.pilot_energy_j):
        cell.position[user], cell.weight[user] = position, weight
        cell.watts_per_snr[user] = cell.noise_w / uplink_gain
        cell.cap[user], cell.margin[user] = cells.UNLIMITED, 1.0
        if cell.ideal_w_per_gain:  # the paper's a = eta1 eta2 P0 h u / N0
            cell.harvest[user] = cell.ideal_w_per_gain * gain / cell.watts_per_snr[user]
        else:
            _read_hardware(cell, user, gain)
        if cell.energy(user, 1.0) > _LEAST_ENERGY:
            if demand > 0.0:
                _count_in(cell)
            else:
                _pay_for_idle_pilot(cell, user)
    if demand > 0.0 and cell.count == user:
        cell.charge = 1.0  # its demand does not fit, and a beacon may bring it back


def _read_needs(cell: Cell, user: int, demand: float, guaranteed: float) -> None:
    cell.demand[user], cell.guaranteed[user] = cells.UNLIMITED, 0.0
    if demand >= _ENDLESS_DEMAND and guaranteed == 0.0:
        return
    if cell.settings.scheme in HYBRID_SCHEMES:
        cell.demand[user] = (
            max(demand, _LEAST_NEED) if demand < _ENDLESS_DEMAND else cells.UNLIMITED
        )
        cell.guaranteed[user] = max(guaranteed, _LEAST_NEED) if guaranteed else 0.0
    elif guaranteed:
        raise cannot_honour(cell.settings.scheme, ["guaranteed_bps_hz"])


def _pay_for_idle_pilot(cell: Cell, user: int) -> None:
    """As for a user with data, so that it is still heard when it has some."""
    timing, harvest_time = cell.timing, _pilot_harvest(cell, user)
    if harvest_time <= timing.usable - timing.shortest:
        cell.charge = max(cell.charge, harvest_time)
    if harvest_time > timing.pilot_harvest and cell.highest_load(user) > 0.0:
        cell.timing = Timing(cell.settings, 1, harvest_time, rest=False)


def _pilot_harvest(cell: Cell, user: int) -> float:
    """The H that pays for its pilot, and a little more, so that its energy is never exactly 0."""
    if cell.stored[user] >= 0.0:
        return 0.0
    return -cell.stored[user] / cell.harvest[user] * 1.000001 + 1e-15  # the last digit of 1 - T


def _watts(power_dbm: float) -> float:
    return math.pow(10.0, (power_dbm - 30.0) / 10.0)


def _read_mcs_table(cell: Cell, settings: Settings, users: int) -> None:
    whole = settings.mcs_ladder()
    if whole is None:
        return
    ladders = [whole]
    cell.rows, cell.polymatroid = len(whole.mcs), False
    if settings.max_mcs is not None:
        own = [ladder_of(settings, position) for position in range(users)]
        if own.count(whole) < users:
            ladders = own
            cell.rows = cell.rows_per_user = max([len(ladder.mcs) for ladder in own])
    size = cell.rows * len(ladders)
    cell.row_sinr, cell.row_load = cell.memory.floats(size), cell.memory.floats(size)
    for index in range(size):
        ladder, row = ladders[index // cell.rows], index % cell.rows
        if row < len(ladder.mcs):
            cell.row_sinr[index] = math.pow(10.0, float(ladder.sinr_db[row]) / 10.0)
            cell.row_load[index] = ladder.spectral_efficiency[row]
        else:  # a shorter table ends in rows that no SINR reaches
            cell.row_sinr[index], cell.row_load[index] = cells.UNLIMITED, cell.row_load[index - 1]


def ladder_of(settings: Any, position: int) -> Any:
    """The MCS rows that a user of the report may be given."""
    return settings.mcs_ladder(supply.for_user(settings.max_mcs, position))


def _read_hardware(cell: Cell, user: int, gain: float) -> None:
    settings, position = cell.settings, cell.position[user]
    amplifier = float(supply.for_user(settings.amplifier_efficiency, position))
    snr_per_drawn_w = amplifier / cell.watts_per_snr[user]
    cell.harvest[user] = snr_per_drawn_w * supply.harvested_w(settings, position, gain)
    cell.circuit[user] = snr_per_drawn_w * float(
        supply.for_user(settings.circuit_power_w, position)
    )
    spendable_j = float(supply.for_user(settings.stored_energy_j, position) or 0.0)
    spendable_j -= float(supply.for_user(settings.pilot_energy_j, position))
    cell.stored[user] = snr_per_drawn_w * (spendable_j / float(settings.frame_s or 1.0))
    cap_dbm = supply.for_user(settings.max_tx_power_dbm, position)
    if cap_dbm is not None:
        cell.cap[user] = _watts(cap_dbm) / cell.watts_per_snr[user]
    floor_dbm = supply.for_user(settings.min_tx_power_dbm, position)
    step_db = supply.for_user(settings.tx_power_step_db, position)
    cell.floor[user] = 0.0 if floor_dbm is None else _watts(floor_dbm) / cell.watts_per_snr[user]
    cell.step[user] = math.pow(10.0, float(step_db or 0.0) / 10.0)
    cell.margin[user] = math.pow(10.0, float(supply.for_user(settings.margin_db, position)) / 10.0)
    cell.residual[user] = supply.for_user(settings.sic_residual, position)


def _count_in(cell: Cell) -> None:
    """Admits the user whose values have just been written after the last."""
    user = cell.count
    cell.count += 1
    if cell.circuit[user] > 0.0:
        cell.has_circuits = True
    if cell.floor[user] > 0.0:
        cell.has_floors = True
    if cell.demand[user] < cells.UNLIMITED or cell.guaranteed[user] > 0.0:
        cell.has_needs = True
    if cell.circuit[user] > 0.0 or cell.stored[user] != 0.0 or cell.cap[user] < cells.UNLIMITED:
        cell.linear = False
    if cell.margin[user] > 1.0 or cell.residual[user] > 0.0:
        cell.polymatroid = False


def can_send(cell: Cell, user: int, snr: float) -> bool:
    return cell.load_for(user, snr / _STEP_CUSHION if cell.has_floors else snr) > 0.0


def _is_able(cell: Cell, user: int, airtime: float, harvest_time: float) -> bool:
    """What a pilot leaves of a harvest that only just pays for it is rounding, and no energy."""
    snr = cell.snr_for(user, airtime, harvest_time)
    return can_send(cell, user, snr) and _pilot_harvest(cell, user) <= harvest_time


def _copy(source: Cell, timing: Timing, airtime: float, harvest_time: float) -> Cell:
    """The users who could send for `airtime` if alone on the air; with an `airtime` of 0, all."""
    cell = Cell(source.settings, timing, source.memory, source.count)
    cell.rows, cell.row_sinr, cell.row_load = source.rows, source.row_sinr, source.row_load
    cell.rows_per_user, cell.polymatroid = source.rows_per_user, cell.rows == 0
    cell.charge = source.charge
    for old in range(source.count):
        if airtime and not _is_able(source, old, airtime, harvest_time):
            cell.charge = 1.0
            continue
        new = cell.count
        cell.position[new], cell.weight[new] = source.position[old], source.weight[old]
        cell.demand[new], cell.guaranteed[new] = source.demand[old], source.guaranteed[old]
        cell.harvest[new], cell.stored[new] = source.harvest[old], source.stored[old]
        cell.circuit[new], cell.cap[new] = source.circuit[old], source.cap[old]
        cell.floor[new], cell.step[new] = source.floor[old], source.step[old]
        cell.margin[new], cell.residual[new] = source.margin[old], source.residual[old]
        cell.watts_per_snr[new] = source.watts_per_snr[old]
        if timing.rest and not source.timing.rest:
            cell.harvest[new], cell.stored[new] = 0.0, source.energy(old, harvest_time)
        _count_in(cell)
    return cell


def able_to_send(cell: Cell) -> Cell:
    """Without users who could send nothing even in the shortest slot, after the longest beacon.

    T then leaves the others time to harvest for their pilots.
    """
    if cell.settings.plain:
        return cell
    timing = cell.timing
    able = _copy(cell, timing, timing.briefest, timing.usable - timing.shortest)
    pilot_harvest = 0.0
    for user in range(able.count):
        pilot_harvest = max(pilot_harvest, _pilot_harvest(able, user))
    if pilot_harvest > timing.pilot_harvest:
        able.timing = Timing(cell.settings, 1, pilot_harvest, timing.rest)
    return able


def able_to_fill(cell: Cell, fraction: float) -> Cell:
    """Without users who could send nothing if on air for all of T."""
    if cell.settings.plain:
        return cell
    return _copy(cell, cell.timing, fraction, cell.timing.usable - fraction)


def with_guards_for(cell: Cell, slots: int) -> Cell:
    """For no more slots than leave every user some energy, on which the planners rely."""
    if not cell.timing.frame_samples:
        return cell
    return _copy(cell, cell.timing.for_slots(min(slots, cell.timing.affordable_slots())), 0.0, 0.0)


def after_longest_beacon(cell: Cell) -> Cell:
    """The rest of a frame whose beacon has run to its duty cap: the harvest is now a store."""
    rest = Timing(cell.settings, 1, 0.0, rest=True)
    return _copy(cell, rest, 0.0, cell.timing.usable - cell.timing.shortest)


def without_floors(cell: Cell) -> Cell:
    """With any power up to each cap."""
    free = _copy(cell, cell.timing, 0.0, 0.0)
    free.has_floors = False
    for user in range(free.count):
        free.floor[user], free.step[user] = 0.0, 1.0
    return free


def served_at(cell: Cell, rate: Floats) -> Cell:
    """Without users whose rate is 0."""
    served = _copy(cell, cell.timing, 0.0, 0.0)
    for user in range(served.count):
        if rate[user] <= 0.0:
            served.cap[user] = 0.0
    timing = cell.timing
    return _copy(served, timing, timing.briefest, timing.usable - timing.shortest)


def with_needs_as_weights(cell: Cell, with_demands: bool) -> Cell:
    """For the largest factor on all guarantees, or on all demands too."""
    plain = _copy(cell, cell.timing, 0.0, 0.0)
    for user in range(plain.count):
        plain.weight[user] = cell.full_need(user) if with_demands else cell.guaranteed[user]
        plain.demand[user], plain.guaranteed[user] = cells.UNLIMITED, 0.0
    return served_at(plain, plain.weight)


def with_guarantees_cut(cell: Cell, factor: float) -> Cell:
    cut = _copy(cell, cell.timing, 0.0, 0.0)
    cut.charge = 1.0  # the beacon does not rest while a user is short
    for user in range(cut.count):
        cut.guaranteed[user] *= factor
    return cut


def idealised(cell: Cell) -> Cell:
    """With free circuits and powers, and each margin as a loss of power, which disturbs less."""
    ideal = without_floors(cell)
    for user in range(ideal.count):
        ideal.harvest[user] /= cell.margin[user]
        ideal.stored[user] /= cell.margin[user]
        ideal.cap[user] /= cell.margin[user]
        ideal.circuit[user] = 0.0
    return ideal
