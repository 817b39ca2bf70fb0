"""Limits are checked from a file's shape. The files here claim arrays that they do not hold."""

import io
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy.io import savemat

from scheduler import InputError
from scheduler.files.tables.array_shapes import mat_shapes
from tests.sim_radio.traces.samples import GAIN_DB
from tests.sim_radio.traces.test_arrays import saved

HUGE = (30_000_000, 8)
STAND_IN = np.zeros((5, 7))


def npy_header(sides, kind="<f8"):
    file = io.BytesIO()
    header = {"descr": kind, "fortran_order": False, "shape": sides}
    np.lib.format.write_array_header_1_0(file, header)
    return file.getvalue()


def npz(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(f"{name}.npy", content)
    return file.getvalue()


def mat(sides, **variables):
    """A compressed file, in which STAND_IN claims to have these sides."""
    claim = struct.pack("<2i", *STAND_IN.shape), struct.pack("<2i", *sides)
    files = [saved("x.mat", {name: value}) for name, value in variables.items()]
    packed = [zlib.compress(file[128:].replace(*claim)) for file in files]
    return files[0][:128] + b"".join(struct.pack("<II", 15, len(each)) + each for each in packed)


TOO_LARGE = {
    "a.npy": (npy_header(HUGE), "240,000,000 values"),
    "a.npz": (npz(h=npy_header(HUGE)), "240,000,000 values"),
    "sum.npz": (npz(**dict.fromkeys("abc", npy_header((80_000_000,)))), "240,000,000 values"),
    "text.npz": (npz(users=npy_header((100,), "<U100000000")), "the limit is 200,000,000"),
    "a.mat": (mat(HUGE, H=STAND_IN), "240,000,000 values"),
    "struct.mat": (mat(HUGE, run={"t": np.arange(2e5), "in": {"H": STAND_IN}}), "240,200,002"),
    "users.npy": (npy_header((9000, 300)), "9000 x 300 matrix has more users .* --columns"),
    "users.mat": (mat((300, 9000), H=STAND_IN), "'H' has more users than the 256"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_an_array_past_a_limit_is_refused_from_its_header(read, name):
    content, message = TOO_LARGE[name]
    with pytest.raises(InputError, match=message):
        read(content, "", name)


@pytest.mark.parametrize(
    ("name", "content", "variable"),
    [
        ("a.npz", npz(raw=npy_header(HUGE), H=saved("H.npy", GAIN_DB)), "H"),
        ("a.mat", mat(HUGE, raw=STAND_IN, run={"H": GAIN_DB}), "run.H"),
    ],
    ids=["npz", "mat"],
)
def test_a_huge_variable_beside_the_chosen_one_is_left_unread(read, name, content, variable):
    with pytest.raises(InputError, match="--variable"):
        read(content, "", name)
    assert read(content, f"--variable {variable}", name).gain_db.tolist() == GAIN_DB.tolist()


@pytest.mark.parametrize("compressed", [False, True])
def test_the_shapes_in_a_mat_file_are_those_that_were_saved(compressed):
    noise = np.random.default_rng(0).normal(size=(40_000, 5))
    variables = {"long_name": noise, "s": {"z": np.zeros((9, 40_000)), "c": [[1j, 2]]}, "n": 1}
    savemat(file := io.BytesIO(), variables, do_compression=compressed)
    assert [shape[:2] for shape in mat_shapes(file.getvalue(), 10**9)] == [
        ("long_name", (40_000, 5)),
        ("s", (1, 1)),
        ("s", (9, 40_000)),
        ("s", (1, 2)),
        ("n", (1, 1)),
    ]


def test_too_many_columns_are_refused_whichever_way_they_arise(read):
    with pytest.raises(InputError, match="more than 4096 columns"):
        read(saved("a.npy", np.full((2, 5000), -50.0)), "--users-in columns", "a.npy")
    with pytest.raises(InputError, match="more than 4096 rows"):
        read("-50,-51\n" * 5000, "--users-in rows")


@pytest.mark.parametrize(("stray", "row"), [("2031-05-09", 4), ("2031-05-01", 4)])
def test_a_stray_time_is_pointed_to_before_any_frame_is_made(read, stray, row):
    days = ["2031-05-06"] * 2 + [stray] + ["2031-05-06"] * 2
    rows = (f"{day} 08:00:0{n},{'xy'[n % 2]},-5{n}\n" for n, day in enumerate(days))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=f"row {row}: a stray time"):
            read("when,tag,rssi\n" + "".join(rows), "--window-s 0.005")
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_few_rows_never_make_millions_of_empty_frames(read):
    with pytest.raises(InputError, match=r"nearly all empty.* --window-s"):
        read("time_s,a\n0,-50\n90000,-51\n170000,-52\n", "--window-s 0.01")


def test_a_pause_between_two_sessions_is_no_stray_time(read):
    trace = read("time_s,a\n0,-50\n1,-51\n86400,-52\n86401,-53\n", "--window-s 1")
    assert trace.gain_db[[0, 1, -2, -1], 0].tolist() == [-50, -51, -52, -53]
