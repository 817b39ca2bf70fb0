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


def test_demands_stand_beside_the_rates():
    slots = [
        Slot(0.5, [0, 1], [1.0, 2.0], tx_power_w=[1e-3, 1e-5]),
        Slot(0.5, [], [], tx_power_w=[]),
    ]
    users, powers_w, rates = ["a", "b", "c"], [1e-3, 1e-5, 0], [0.4, 0.8, 0]
    schedule = Schedule("equal-hybrid", "greedy", 0.8, users, [2], powers_w, rates, 0.4, 0.4, slots)

    def text(**keys):
        report = read_report({"gain_db": [-40, -50, -50], **keys}, DEFAULTS)
        return " ".join(" ".join(schedule_lines(schedule, report)).split())

    short = text(demand_bps_hz=[0.25, None, 0], guaranteed_bps_hz=[0, 0.75, 0])
    assert "rate demand guaranteed" in short
    for shown in ("0.4000 0.2500 - |", "0.8000 no end 0.7500 |", "idle 0 - |", "who want more"):
        assert shown in short
    met = text(demand_bps_hz=[0.25, 0.8, 0])
    assert "every demand is met" in met and "guaranteed" not in met and "can beat" not in met
    assert "40.0% of the frame is silence" in met
    assert "every demand" not in text(demand_bps_hz=[0.25, 0.8, 1])  # c cannot be served
    assert "demand" not in text()
