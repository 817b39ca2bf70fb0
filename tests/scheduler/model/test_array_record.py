"""Every public record that holds arrays can be compared."""

import numpy as np
import pytest

from hal.modem import Reception
from hal.node import Burst
from sim_radio import RecordedChannel, Trace

MAKERS = {
    "Trace": lambda values: Trace(["a"], values[:, None], None, "a trace"),
    "RecordedChannel": lambda values: RecordedChannel(["a"], values[:, None]),
    "Burst": lambda values: Burst(0.0, 1.0, values.astype(np.complex64), 0, None),
    "Reception": lambda values: Reception(0, cancelled=values.astype(np.complex64)),
}


@pytest.mark.parametrize("name", MAKERS)
def test_records_compare_by_value_and_a_missing_reading_equals_itself(name):
    make, values = MAKERS[name], np.array([-50.0, np.nan])
    assert make(values) == make(values.copy())
    assert make(values) not in (make(values - 1), make(values[:1]), None)


def test_the_other_fields_count_too():
    samples = np.ones(2, np.complex64)
    assert Reception(0, cancelled=samples) not in (Reception(1, cancelled=samples), Reception(0))
