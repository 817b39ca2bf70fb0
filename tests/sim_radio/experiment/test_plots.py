import numpy as np
import pytest

from sim_radio.experiment.plots.rates import rates_over_time


@pytest.mark.parametrize(
    ("users", "frames", "rate", "text"),
    [(2, 1000, 1, "means of 5 frames"), (9, 1, 1, "Frame"), (9, 3, 0, "white: none")],
)
@pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore::DeprecationWarning"
)
def test_rates_are_drawn_for_runs_of_any_shape(tmp_path, users, frames, rate, text):
    names = [f"_tag{user}" for user in range(users)]
    rates_over_time(tmp_path / "rates.svg", names, np.full((frames, users), rate))
    drawn = (tmp_path / "rates.svg").read_text(encoding="utf-8")
    assert text in drawn
    assert all(name in drawn for name in names)
