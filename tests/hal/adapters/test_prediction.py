import itertools
import math

import numpy as np
import pytest

from hal import Estimate, FrameRecord, GainPredictor
from scheduler.model.settings import DEFAULTS
from sim_radio import ChannelModel, FadingChannel


def fading_db(frames, **model):
    blocks = FadingChannel(ChannelModel(users=2, **model), 0.01, seed=3).gain_db_blocks()
    return np.array(list(itertools.islice(itertools.chain.from_iterable(blocks), frames)))


def reports_for(estimates_db, age_frames=2, numbers=None, settings=DEFAULTS, **radio):
    predictor, reports = GainPredictor(8, settings), []
    for frame, gain_db in zip(numbers or itertools.count(), estimates_db.tolist(), strict=False):
        users = range(len(gain_db))
        reports.append({"frame": frame, "users": users, "gain_db": gain_db})
        predictor.amend(reports[-1])
        estimate = Estimate(frame, users, gain_db, age_frames=age_frames, **radio)
        predictor.observe(FrameRecord(estimate))
    return reports


def predicted_db(estimates_db, **options):
    return np.array([report["gain_db"] for report in reports_for(estimates_db, **options)])


def errors_db(true_db, noise_db=0.0, unheard=0.0):
    """The RMS errors of the estimates and of the predictions, two frames on."""
    rng = np.random.default_rng(0)
    estimates_db = true_db + rng.normal(0, noise_db, true_db.shape)
    estimates_db[rng.random(true_db.shape) < unheard] = math.nan
    predictions_db = predicted_db(estimates_db)
    assert (np.isnan(predictions_db) == np.isnan(estimates_db)).all()
    return [
        np.nanmean((db[:-2] - true_db[2:]) ** 2) ** 0.5 for db in (estimates_db, predictions_db)
    ]


def test_a_swaying_amplitude_is_predicted_almost_exactly():
    true_db = 20 * np.log10(0.01 + 0.005 * np.sin(0.2 * np.arange(600)))[:, None]
    assert np.abs(true_db[2:] - true_db[:-2]).max() > 1.9
    assert np.abs(predicted_db(true_db)[300:-2] - true_db[302:]).max() < 0.05


@pytest.mark.parametrize("unheard", [0, 0.1])
def test_walking_pace_is_predicted_better_than_by_the_last_estimate(unheard):
    stale, predicted = errors_db(fading_db(2000, fading="rician", doppler_hz=3), 0.2, unheard)
    assert predicted < 0.7 * stale


def test_independent_frames_are_predicted_as_well_as_by_their_mean():
    true_db = fading_db(2000)
    stale, predicted = errors_db(true_db)
    assert predicted < 1.1 * true_db.std(axis=0).mean() < stale


def test_a_fresh_estimate_and_a_steady_channel_are_left_as_they_are():
    independent_db, steady_db = fading_db(100), np.full((100, 1), -41.5)
    assert (predicted_db(independent_db, age_frames=0) == independent_db).all()
    assert predicted_db(steady_db) == pytest.approx(steady_db, abs=1e-9)


def test_for_users_that_track_the_uplink_stays_as_the_pilot_found_it():
    true_db = fading_db(200, doppler_hz=3)
    last = reports_for(true_db, users_track=True)[-1]
    assert last["uplink_gain_db"] == true_db[-1].tolist() != last["gain_db"]


def test_a_radio_with_one_power_cannot_track_so_its_uplink_is_predicted():
    true_db = fading_db(200, doppler_hz=3)
    settings = DEFAULTS.updated({"min_tx_power_dbm": [-10, -20], "max_tx_power_dbm": -10})
    last = reports_for(true_db, settings=settings, users_track=True)[-1]
    assert last["uplink_gain_db"] == [last["gain_db"][0], true_db[-1, 1]] != true_db[-1].tolist()


def test_wild_estimates_and_frame_numbers_give_gains_that_the_daemon_takes():
    rng = np.random.default_rng(1)
    estimates_db = rng.choice([0, -1e-9, -30, -299, -5000, -math.inf], (1000, 2))
    numbers = np.cumsum(rng.choice([1, 1, 1, 1, 2, 10**9, -5], 1000)).tolist()
    assert (predicted_db(estimates_db, numbers=numbers) <= 0).all()
