"""What the fuzzers of files share."""

import re
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

from scheduler import InputError

_FOLDER = tempfile.TemporaryDirectory(prefix="wpnoma-fuzz-")
_CELLS = (
    "|-|0|-0|1|7|-55.5|1e308|-1e308|1e-320|inf|-inf|nan|1,234|1.234|0j|1e308+1e308j|50%|915 MHz"
    '|-3 dBm|1700000000|20240229235959|12:00|1/2/03|2024-01-11 00:00:00|9 days 1:00|"|#|()|Total'
    "|run|time|tag|user|rssi|frame|temp|pce|f_mhz|pin_dbm|vout_v|snr|mcs|se|(W)|dB|\u0663|\u00b2"
)


def as_file(content, name):
    path = Path(_FOLDER.name, name)
    path.unlink(missing_ok=True)  # truncating would make the file system wait for the disk
    path.write_bytes(content)
    return path


@contextmanager
def read_or_refused():
    """A refusal is brief. A warning would reach the user as a second, baffling message."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            yield
        except InputError as refusal:
            assert len(str(refusal)) < 4000, refusal


def mutate_table(payload, chance):
    """Changes a cell or a row. The first byte chooses the options, and stays."""
    if chance.random() < 0.7:
        pieces = re.split(rb"([,;\t \n])", payload[1:])
        pieces[2 * chance.randrange(len(pieces) // 2 + 1)] = chance.choice(
            _CELLS.split("|")
        ).encode()
    else:
        pieces = payload[1:].splitlines(keepends=True) or [b""]
        place = chance.randrange(len(pieces))
        pieces[place : place + chance.choice([0, 1, 99])] = chance.choices(pieces, k=place % 3)
    return payload[:1] + b"".join(pieces)
