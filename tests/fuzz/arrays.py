"""Traces in .npy and .npz files, and the shapes in .mat files, whose loading is SciPy's."""

import io

import numpy as np
from scipy.io import savemat

from scheduler.files.tables.array_shapes import mat_shapes
from tests.fuzz._files import as_file
from tests.fuzz.traces import check_trace
from tests.sim_radio.traces.test_arrays import FILES, LONG, saved

FLAGS = ["", "--users-in rows", "--variable h", "--window-s 1", "--where 2=a", "--offset-db -30"]
KINDS = ["<f8", "<f2", ">f4", "<c8", "<i8", "|u1", "|b1", "<U2", "|S8", "|V8", "<M8[s]", "<m8[ms]"]


def seeds():
    files = {name: (content, flags) for name, (content, flags, _) in FILES.items()}
    files["records-long.npy"] = np.rec.fromarrays(LONG.values(), names=list(LONG)), "--where 2=a"
    for name, (content, flags) in files.items():
        yield bytes([FLAGS.index(flags) if flags in FLAGS else 0]) + saved(name, content)
        if name.endswith(".mat"):
            savemat(file := io.BytesIO(), content, do_compression=True)
            yield b"\0" + file.getvalue()


def mutate(payload, chance):
    """Takes an array's bytes for another type. A blind change would fail an archive's checksum."""
    try:
        loaded = np.load(io.BytesIO(payload[1:]))
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        name = chance.choice(list(arrays))
        old, kind = arrays[name], np.dtype(chance.choice(KINDS))
        raw = np.frombuffer(old.tobytes(), np.uint8)
        arrays[name] = np.resize(raw, old.size * kind.itemsize).view(kind).reshape(old.shape)
        return payload[:1] + (saved("x.npz", arrays) if name else saved("x.npy", arrays[""]))
    except Exception:
        return None


def check(payload):
    content = payload[1:]
    if content.startswith((b"\x93NUMPY", b"PK")):
        check_trace(as_file(content, "trace.npz"), FLAGS[payload[0] % len(FLAGS)])
    else:
        assert all(shape.values >= 0 for shape in mat_shapes(content, 10**6))
