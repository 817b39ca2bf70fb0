"""A cheap node's faults, each against its closed form and then on the air."""

import numpy as np
import pytest

from hal.drivers import Tuning
from hal.sdr import StationOptions, open_station
from scheduler import InputError
from sim_radio.air import SimulatedCell
from sim_radio.air.faults import Faults
from sim_radio.air.transmitter import Transmitter
from sim_radio.channel.model import ChannelModel
from tests.hal.radios import client, daemon  # noqa: F401
from tests.hal.sdr.rigs import AIR
from tests.sim_radio.air.test_faults import carried


def transmitter(user=0, **faults):
    return Transmitter(user, AIR, Faults(**faults))


def db(wave):
    return 20 * np.log10(np.abs(wave))


def test_power_is_off_by_each_users_error_and_droops_evenly_in_db():
    faults = {"power_error_db": (0, 2, 0), "droop_db": 1}
    assert db(transmitter(1, **faults).amplified(np.ones(3))) == pytest.approx([2, 1.5, 1])
    assert db(transmitter(0, **faults).amplified(np.ones(3))) == pytest.approx([0, -0.5, -1])


def test_compression_follows_rapp_about_the_slots_mean():
    powers = np.array([0.2, 1, 1, 1.8])  # the rings of 16QAM
    sent = transmitter(compression_db=10 * np.log10(1.8)).amplified(1e-3j * np.sqrt(powers))
    assert sent[3] == pytest.approx(1e-3j * np.sqrt(1.8) / 2**0.25)  # at saturation
    assert sent[0] == pytest.approx(1e-3j * np.sqrt(0.2) / (82 / 81) ** 0.25)


@pytest.mark.parametrize(
    ("pilot", "samples", "centre"), [(False, [1, 1], 20.5), (True, [0.5, 1, 0.5], 20)]
)
def test_a_switched_pulse_is_a_rectangle_through_a_low_pass_filter(pilot, samples, centre):
    from scipy.special import sici

    burst = np.pad(np.array(samples, complex), (int(centre) - pilot, 20))
    early, wave = transmitter(switched="all").switched(burst, pilot=pilot)
    times = np.arange(len(wave)) - early - centre
    rectangle = (sici(np.pi * (times + 1))[0] - sici(np.pi * (times - 1))[0]) / np.pi
    assert wave == pytest.approx(rectangle, abs=0.005)
    assert (transmitter(switched="symbols").switched(burst, pilot=pilot)[1] is burst) == pilot


def test_a_pulled_carrier_settles_from_each_bursts_start():
    wave = carried(np.ones(5000, complex), 777, pull_hz=500, pull_settling_s=2e-3).wave
    offset_hz = np.angle(wave[1:] / wave[:-1]) * 1e6 / (2 * np.pi)
    assert offset_hz[[0, 2000, 4000]] == pytest.approx(500 / np.e ** np.arange(3), rel=1e-3)


def test_several_echoes_share_the_gain():
    echoes = {"echo_db": (-10, -20), "echo_delay_samples": (3, 1)}
    wave = carried(np.array([1 + 0j]), **echoes).wave
    assert np.abs(wave) ** 2 == pytest.approx(np.array([100, 1, 0, 10]) / 111)
    with pytest.raises(InputError, match="a delay for each echo"):
        Faults(echo_db=(-10, -20)).echoes()


def cell_of(interface, settings, **faults):
    settings = {"scheme": "equal-hybrid", "frame_samples": 2400, "margin_db": 2, **settings}
    options = StationOptions(
        users=2, pilot_power_dbm=-35, air_interface=interface, frames=8, settings=settings
    )
    options = StationOptions(**vars(options) | {"slot_powers": True})
    channel = ChannelModel(distances_m=(3.0, 5.0), fading="none")
    return options, SimulatedCell(options, channel, faults=Faults(**faults))


def test_a_detectors_noise_is_relative_to_its_own_beacon(monkeypatch):
    medium = cell_of(2, {}, detector_snr_db=20)[1].medium
    heard = []
    for user in medium.users:
        monkeypatch.setattr(user.node, "hear", lambda _, samples: heard.append(samples[200:]))
    medium.exchange(np.full(1900, 0.7, np.complex64))
    assert [each.std() / each.mean() for each in heard] == pytest.approx([0.1, 0.1], rel=0.1)


def slot_powers_dbm(scheduler, monkeypatch, interface, settings, **faults):
    """What leaves the users' antennas, as the mean over each slot."""
    options, cell = cell_of(interface, settings, **faults)
    powers_dbm, radiate = [], cell.medium.radiate

    def measuring(emission):
        if len(emission.wave) > 2 * cell.air.window_samples:
            powers_dbm.append(10 * np.log10(np.mean(np.abs(emission.wave[16:-16]) ** 2)) + 30)
        radiate(emission)

    monkeypatch.setattr(cell.medium, "radiate", measuring)
    hooks = {"announce": cell.announce, "on_slot": cell.on_slot}
    tuning = Tuning(470e6, 1e6, rx_gain_db=0)
    with open_station(cell.device, options, tuning=tuning, client=scheduler, **hooks) as station:
        station.run()
    assert powers_dbm
    return np.array(powers_dbm)


ONE_POWER = {"min_tx_power_dbm": -30, "max_tx_power_dbm": -30}


@pytest.mark.slow
@pytest.mark.parametrize("interface", [1, 2])
def test_users_have_only_their_true_powers(client, monkeypatch, interface):  # noqa: F811
    def sent(settings, **faults):
        return slot_powers_dbm(client, monkeypatch, interface, settings, **faults)

    stored = {"stored_energy_j": 1e-5, "mcs_table": "ldpc-qpsk"}
    assert sent(stored | ONE_POWER, power_error_db=2) == pytest.approx(-28, abs=0.3)
    capped = stored | {"max_tx_power_dbm": -38}
    assert sent(capped, true_min_tx_power_dbm=-30, true_max_tx_power_dbm=-30) == pytest.approx(
        -30, abs=0.3
    )
    steps = sent(
        capped, true_min_tx_power_dbm=-97, true_tx_power_step_db=10, true_max_tx_power_dbm=3
    )
    assert (steps + 102) % 10 == pytest.approx(5, abs=0.3)


def test_true_powers_that_no_radio_has_are_refused():
    with pytest.raises(InputError, match="true powers: tx_power_step_db needs min_tx_power_dbm"):
        cell_of(2, {}, true_tx_power_step_db=3)
