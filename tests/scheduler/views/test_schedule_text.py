from scheduler import Schedule, Slot
from scheduler.model.report import read_report
from scheduler.model.settings import DEFAULTS
from scheduler.views.schedule_text import schedule_lines


def test_a_hybrid_slot_shows_its_own_powers():
    slots = [
        Slot(0.5, [0, 1], [1.0, 2.0], tx_power_w=[1e-3, 1e-5]),
        Slot(0.3, [0], [3.0], tx_power_w=[1e-4]),
        Slot(0.2, [], [], tx_power_w=[]),
    ]
    users, rates = ["a", "b"], [0.7, 0.5]
    schedule = Schedule(
        "equal-hybrid", "greedy", 0.5, users, [], [7e-4, 1e-5], rates, 0.5, 0.51, slots
    )
    text = "\n".join(schedule_lines(schedule, read_report({"gain_db": [-40, -50]}, DEFAULTS)))
    for shown in (
        "a (1 at 0.0) > b (2 at -20.0)",
        "a (3 at -10.0)",
        "nobody",
        "any T can beat 0.51",
    ):
        assert shown in text
