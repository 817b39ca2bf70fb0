import csv
import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import sparse

from hal.modem.phy.base_graph import LIFTING_SETS, ROWS
from hal.modem.phy.checksum import crc_holds, with_crc
from hal.modem.phy.ldpc import Code


def parity_checks(size, columns):
    """The lifted matrix, straight from the standard's definition."""
    matrix = sparse.lil_matrix(((columns - 10) * size, columns * size), dtype=np.uint8)
    for row, entries in enumerate(ROWS[: columns - 10]):
        for column, shifts in entries:
            turned = (np.arange(size) + shifts[LIFTING_SETS[size]]) % size
            matrix[row * size + np.arange(size), column * size + turned] = 1
    return matrix.tocsr()


def noisy_llrs(rng, bits, snr_db):
    """Of one axis of QPSK."""
    snr = 10 ** (snr_db / 10)
    return (2 * snr * (1 - 2.0 * bits) + rng.normal(0, 2 * snr**0.5, len(bits))).astype(np.float32)


def test_the_graph_is_the_standards(shared_data):
    with open(shared_data / "ts38212_bg2.csv") as file:
        expected = [[int(value) for value in line[:6]] for line in list(csv.reader(file))[1:]]
    found = [[row, column, *shifts] for row, each in enumerate(ROWS) for column, shifts in each]
    assert found == expected


@pytest.mark.parametrize("message_bits", [80, 96, 120, 192, 200, 376, 640, 648, 936, 2240, 3840])
@pytest.mark.parametrize("rate", [0.15, 0.75])
def test_a_codeword_meets_every_parity_check(message_bits, rate):
    code = Code(message_bits, int(message_bits / rate))
    message = np.random.default_rng(message_bits).integers(2, size=message_bits, dtype=np.uint8)
    codeword = code.codeword(message)
    assert np.array_equal(codeword[:message_bits], message)
    assert len(code.sent) == int(message_bits / rate)
    assert not np.any(parity_checks(code.size, len(codeword) // code.size) @ codeword % 2)


def test_the_crc_is_openpgps_from_all_ones():
    # RFC 4880's CRC has this polynomial, starts from B704CE, and gives 21CF02 for these digits.
    # Another start is the same as adding the difference to the first 24 bits.
    digits = int.from_bytes(b"123456789", "big") ^ ((0xB704CE ^ 0xFFFFFF) << 48)
    bits = with_crc(np.unpackbits(np.frombuffer(digits.to_bytes(9, "big"), np.uint8)))
    assert np.packbits(bits[-24:]).tobytes().hex() == "21cf02"
    assert crc_holds(bits)
    assert not any(crc_holds(bits ^ flip) for flip in np.eye(len(bits), dtype=np.uint8))
    assert not crc_holds(np.zeros(96, np.uint8))


THEIR_DECODER = """
import ldpc, numpy as np, scipy.sparse
checks, llrs = scipy.sparse.load_npz("checks.npz"), np.load("llrs.npy")
decoder = ldpc.BpDecoder(
    checks, error_rate=0.1, max_iter=60, bp_method="product_sum", input_vector_type="syndrome"
)
bits = (llrs < 0).astype(np.uint8)
for guess, row in zip(bits, llrs):
    decoder.update_channel_probs(1 / (1 + np.exp(np.abs(row))))
    guess ^= decoder.decode(checks @ guess % 2)
np.save("bits.npy", bits)
"""


def test_it_decodes_what_the_ldpc_package_does(tmp_path):
    # The package has no wheel for the newest Python, so another may run it.
    python = os.environ.get("WPNOMA_LDPC_PYTHON", sys.executable)
    if python == sys.executable and not find_spec("ldpc"):
        pytest.skip("needs the ldpc package, here or in WPNOMA_LDPC_PYTHON")
    rng, code = np.random.default_rng(1), Code(240, 480)
    codewords, rows, our_bits = [], [], []
    for _ in range(150):
        codeword = code.codeword(rng.integers(2, size=240, dtype=np.uint8))
        sent_llrs = noisy_llrs(rng, codeword[code.sent], 1.0)
        llrs = np.full(len(codeword), 1e-6)
        llrs[code.sent], llrs[240 : 10 * code.size] = sent_llrs, 20
        codewords.append(codeword[:240])
        rows.append(llrs)
        our_bits.append(code.decode(sent_llrs)[1] < 0)
    sparse.save_npz(tmp_path / "checks.npz", parity_checks(code.size, len(rows[0]) // code.size))
    np.save(tmp_path / "llrs.npy", rows)
    subprocess.run([python, "-c", THEIR_DECODER], cwd=tmp_path, check=True)
    decoded = (np.array(our_bits), np.load(tmp_path / "bits.npy"))
    ours, others = ((bits[:, :240] == codewords).all(axis=1) for bits in decoded)
    assert 75 < others.sum() < 140  # on the waterfall, where a worse decoder would show
    assert np.count_nonzero(others & ~ours) <= 4


def test_the_loops_agree_with_the_tanh_rule(monkeypatch):
    monkeypatch.setattr("hal.modem.phy.ldpc._ITERATIONS", 1)  # or one may stop before the other
    rng, code = np.random.default_rng(2), Code(80, 160)
    for _ in range(10):
        codeword = code.codeword(rng.integers(2, size=80, dtype=np.uint8))
        llrs = np.zeros(len(codeword), np.float32)
        llrs[code.sent], llrs[80 : 10 * code.size] = noisy_llrs(rng, codeword[code.sent], 4), 25
        found, exact = code.propagate_in_loops(llrs)[1], code.propagate_in_arrays(llrs)[1]
        assert np.median(np.abs(exact - llrs)[:80]) > 1
        assert np.median(np.abs(found - exact)[:80]) < 0.3


def test_certain_bits_do_not_overflow():
    code = Code(96, 900)  # every row, and some bits twice
    codeword = code.codeword(np.ones(96, np.uint8))
    holds, llrs = code.decode(1e9 * (1 - 2 * codeword[code.sent].astype(np.float32)))
    assert holds
    assert np.array_equal(llrs < 0, codeword)
