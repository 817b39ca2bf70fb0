from itertools import islice

import numpy as np
import pytest
from scipy import special, stats

from scheduler import InputError
from sim_radio.channel.model import ChannelModel, FadingChannel, draw_gains
from sim_radio.channel.propagation import path_gain, ring_distances_m


def first_frames(blocks, count=80):
    return np.concatenate(list(islice(blocks, count)))


def fading_of(seed=1, **options):
    model = ChannelModel(distances_m=(10.0, 10.0), **options)
    coefficients = first_frames(FadingChannel(model, 0.01, seed).coefficient_blocks())
    return coefficients / np.sqrt(model.mean_gain(np.array(10.0)))


def test_the_papers_four_printed_losses():
    # The paper prints the last as 2.5786e-7, but its own results need 3.5786e-7.
    printed = [2.4067e-6, 2.156e-6, 3.7808e-5, 3.5786e-7]
    assert path_gain([9.9, 10.1, 6, 14]) == pytest.approx(printed, rel=3e-5)


@pytest.mark.parametrize(("model", "slope"), [("paper", 5.5), ("tgn", 3.5)])
def test_free_space_up_to_the_breakpoint_and_the_models_slope_beyond(model, slope):
    loss_db = -10 * np.log10(path_gain([0.5, 5, 50], 915e6, model))
    friis_db = 20 * np.log10(0.005) + 20 * np.log10(915) + 32.45  # km and MHz
    assert loss_db == pytest.approx([friis_db - 20, friis_db, friis_db + 10 * slope], abs=0.01)


def test_users_are_spread_evenly_over_the_rings_area():
    distances_m = ring_distances_m(np.random.default_rng(1), 20_000)
    assert stats.kstest(distances_m, lambda d: (d**2 - 25) / (400 - 25)).statistic < 0.015


@pytest.mark.parametrize("doppler_hz", [None, 20.0])
@pytest.mark.parametrize("k_db", [None, 0.0, 10.0])
def test_amplitudes_follow_the_rayleigh_and_rice_distributions(k_db, doppler_hz):
    fading = "rayleigh" if k_db is None else "rician"
    amplitudes = np.abs(fading_of(fading=fading, rician_k_db=k_db, doppler_hz=doppler_hz)).ravel()
    k = 0 if k_db is None else 10 ** (k_db / 10)
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(amplitudes, rice.cdf).statistic < 0.015
    assert np.mean(amplitudes**2) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("doppler_hz", [None, 3.0, 20.0])
def test_frames_correlate_as_clarkes_model_and_users_do_not(doppler_hz):
    first, second = fading_of(doppler_hz=doppler_hz).T
    for lag in (1, 2, 5, 13, 30):
        expected = special.j0(2 * np.pi * doppler_hz * 0.01 * lag) if doppler_hz else 0
        assert abs(np.mean(first[lag:] * first[:-lag].conj()) - expected) < 0.05
    assert abs(np.mean(first * second.conj())) < 0.1


def test_without_fading_the_gain_is_path_loss_and_both_antennas():
    model = ChannelModel(distances_m=(9.9,), fading="none")
    gain_db = first_frames(FadingChannel(model, 0.01, 1).gain_db_blocks(), 1)
    assert gain_db == pytest.approx(np.full_like(gain_db, -56.18578 + 15), abs=1e-3)


def test_a_seed_fixes_the_channel_however_often_it_is_played():
    channel, twin, other = (FadingChannel(ChannelModel(), 0.01, seed) for seed in (1, 1, 2))
    played = [first_frames(c.gain_db_blocks(), 2) for c in (channel, channel, twin, other)]
    assert [np.array_equal(played[0], gains) for gains in played[1:]] == [True, True, False]


def test_draws_have_new_places_and_new_fading():
    rng = np.random.default_rng(1)
    places = draw_gains(ChannelModel(users=3, fading="none"), rng, 1000)
    assert places.shape == (1000, 3)
    assert len(np.unique(places)) == 3000
    faded = draw_gains(ChannelModel(distances_m=(9.9,)), rng, 20_000)[:, 0]
    assert stats.kstest(faded, stats.expon(scale=2.4067e-6 * 10**1.5).cdf).statistic < 0.015


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"users": 3, "distances_m": (5.0,)}, "users is 3 but distances_m has 1"),
        ({"ring_m": (20.0, 5.0)}, "inner radius first"),
        ({"rician_k_db": 3.0}, "set fading to rician"),
        ({"distances_m": (0.1,)}, "more than the beacon sends"),
    ],
)
def test_contradictions_are_named(options, message):
    with pytest.raises(InputError, match=message):
        FadingChannel(ChannelModel(**options), 0.01, 1)
