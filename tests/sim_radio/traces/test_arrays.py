import io

import numpy as np
import pytest
from scipy.io import savemat

from scheduler import InputError
from tests.sim_radio.traces.samples import COEFFICIENTS, GAIN_DB, TIME_S, USERS

NUMBERED = [0, 1, 2]
NAMES = np.array(USERS, dtype=object)


def saved(name, content):
    file = io.BytesIO()
    if name.endswith(".mat"):
        savemat(file, content)
    elif name.endswith(".npz"):
        np.savez(file, **content)
    else:
        np.save(file, content)
    return file.getvalue()


LONG = {"time": TIME_S.repeat(3), "user": USERS * 12, "rssi": GAIN_DB.ravel()}
FILES = {
    "gains.npy": (GAIN_DB, "", NUMBERED),
    "complex.npy": (COEFFICIENTS.astype(np.complex64), "", NUMBERED),
    "one-antenna.npy": (COEFFICIENTS[:, :, None], "", NUMBERED),
    "transposed.npy": (COEFFICIENTS.T, "--users-in rows", NUMBERED),
    "with-times.npy": (np.c_[TIME_S, GAIN_DB], "", NUMBERED),
    "records.npy": (np.rec.fromarrays([range(12), *GAIN_DB.T], names="index,a,b,c"), "", USERS),
    "named.npz": ({"h": COEFFICIENTS[::-1], "t": TIME_S[::-1], "users": USERS}, "", USERS),
    "vectors.npz": ({"time": TIME_S, **dict(zip(USERS, GAIN_DB.T, strict=True))}, "", USERS),
    "long.npz": (LONG, "", USERS),
    "watts.npz": ({"power_w": 10 ** (GAIN_DB / 10)}, "--offset-db -30", NUMBERED),
    "times-show-the-way.mat": ({"H": COEFFICIENTS.T, "t": TIME_S, "fc": 9e8}, "", NUMBERED),
    "struct.mat": ({"run": {"H": COEFFICIENTS, "t": TIME_S, "users": NAMES}, "n": 1}, "", USERS),
    "chosen.mat": ({"H": COEFFICIENTS, "noise": GAIN_DB - 9}, "--variable H", NUMBERED),
}


@pytest.mark.parametrize("name", FILES)
def test_arrays_give_the_same_gains(read, name):
    content, flags, users = FILES[name]
    trace = read(saved(name, content), flags, name)
    assert trace.users == users
    assert trace.gain_db == pytest.approx(GAIN_DB)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("transposed.npy", GAIN_DB.T, "--users-in"),
        ("two.mat", {"H": COEFFICIENTS, "G": GAIN_DB}, "'H', 'G'.* --variable"),
        ("cells.mat", {"c": np.array([[1.0, 2.0], "x"], dtype=object)}, "save a matrix"),
        ("words.npz", {"a": "x", "b": "y"}, "no column holds readings"),
        ("cube.npy", np.ones((4, 3, 2)), "frames x users"),
        ("pickle.npy", np.array([{}, {}]), "plain arrays"),
        ("misfit.npz", {"h": GAIN_DB, "t": TIME_S[1:]}, "don't fit"),
        ("new.mat", b"MATLAB 7.3 MAT-file\0", "-v7"),
        ("ids.npz", {"h": GAIN_DB, "users": np.full(3, -1).view("U2")}, "damaged text"),
        ("cut.npy", saved("cut.npy", GAIN_DB)[:200], "not a readable file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_doubtful_array_is_refused(read, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(content if isinstance(content, bytes) else saved(name, content), "", name)


def test_a_mat_file_that_crashes_scipys_reader_is_refused(read):
    data = bytearray(saved("gains.mat", {"G": GAIN_DB}))
    data[data.index(GAIN_DB[0, 0].tobytes()) - 7] = 0x7F  # the numbers' type, past SciPy's table
    with pytest.raises(InputError, match="not a readable file"):
        read(bytes(data), "", "gains.mat")


def test_a_sitecustomize_that_prints_does_not_spoil_a_mat_file(read, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('welcome')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    trace = read(saved("gains.mat", {"G": GAIN_DB}), "", "gains.mat")
    assert trace.gain_db == pytest.approx(GAIN_DB)
