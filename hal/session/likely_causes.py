"""Why a user loses its slots or gets none, as far as one frame can tell, and what to change."""

from hal.frames.record import FrameRecord
from hal.session.frame_settings import FrameSettings
from scheduler.model.harvester import watts
from scheduler.model.power_steps import power_steps
from scheduler.model.schemes import SCHEME_TABLE, Goal, Planner
from scheduler.model.settings import SETTING_NAMES, Settings
from scheduler.model.supply import for_user, harvested_w


def cause_of_loss(record: FrameRecord, settings: FrameSettings, *, silent: bool) -> str:
    if silent:
        return (
            "it stays silent in them, so it probably lacks the energy or the power; state its "
            "--circuit-power-w, --min-tx-power-dbm and --max-tx-power-dbm. If those are right, it "
            "misreads the announcement; raise --bit-samples"
        )
    if settings.loop.target_loss is None:
        return "its margin is probably too small; set --target-loss 0.05, or raise --margin-db"
    cell = _cell(record, settings)
    if cell.max_layers != 1 and SCHEME_TABLE[cell.scheme].planner is not Planner.TDMA:
        return (
            "more margin has not cured it, so another layer probably buries it; state the users' "
            "--min-tx-power-dbm, or set --scheme equal-hybrid --max-layers 1. If neither helps, "
            "check their transmitters' phase noise"
        )
    return (
        "more margin has not cured it, so phase noise or echoes probably distort its signal; "
        "lower --max-mcs in a hybrid scheme, or give it a better transmitter"
    )


def cause_of_no_service(record: FrameRecord, settings: FrameSettings, user: int) -> str:
    """Works out the user's cheapest slot: alone, as short as may be, and at the lowest MCS."""
    cell, gain = _cell(record, settings), 10 ** (record.estimate.gain_db[user] / 10)
    radio, ladder = power_steps(cell, len(record.estimate.users))[user], cell.mcs_ladder()
    least_w = 0.0
    if ladder is not None:
        least_w = watts(cell.noise_dbm + ladder.sinr_db[0] + for_user(cell.margin_db, user)) / gain
    if least_w > radio.most_w:
        return "its highest power is too weak; raise --max-tx-power-dbm, or lower --margin-db"

    # Both are mean powers over a frame.
    slot = cell.min_slot_samples / cell.frame_samples if cell.frame_samples else 0.0
    beacon = cell.max_beacon_duty or 1.0
    if cell.frame_samples:
        beacon = min(beacon, 1 - slot - cell.pilot_samples / cell.frame_samples)
    income_w = beacon * harvested_w(cell, user, gain)
    income_w -= for_user(cell.pilot_energy_j, user) / (cell.frame_s or 1)
    amplifier_w = radio.at_least(least_w) / for_user(cell.amplifier_efficiency, user)
    circuit_w = for_user(cell.circuit_power_w, user)
    cost_w = slot * (amplifier_w + circuit_w)
    if income_w <= 0:
        return "it harvests nothing beyond its pilot; raise --beacon-power-dbm, or move it closer"
    dearest = "its circuit" if circuit_w > amplifier_w else "its lowest usable power"
    storage_j, cost_j = settings.loop.storage_j, cost_w * (cell.frame_s or 1)
    if storage_j is None and cost_w > income_w:
        return (
            f"with {dearest}, its shortest slot costs {cost_w / income_w:.3g} frames' harvest; "
            "let it save up with --storage-j, or raise --beacon-power-dbm"
        )
    if storage_j is not None and cost_j > storage_j / 2:  # a ledger never offers all of a store
        return f"with {dearest}, its shortest slot costs {cost_j:.2g} J; raise --storage-j"
    if SCHEME_TABLE[cell.scheme].goal is Goal.SUM_RATE:
        return f"{cell.scheme} gives the time to stronger users; set --scheme equal-hybrid"
    return "the others leave it too little time or energy; raise --frame-samples"


def _cell(record: FrameRecord, settings: FrameSettings) -> Settings:
    """The frame's settings. In the report, a ledger tells only a part of the harvest."""
    names = record.report.keys() & set(SETTING_NAMES) - {"harvested_power_w"}
    return settings.in_force.updated({name: record.report[name] for name in names})
