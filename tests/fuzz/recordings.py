"""The daemon's recordings. The bytes are taken as damage between two records, and as a record."""

import json
import struct
import zlib

import msgpack

from scheduler.service.config import CellSettings
from scheduler.service.replay import Replay
from scheduler.wire.recording import HEADER, RecordingReader, exchange_record, settings_record
from tests.fuzz import requests
from tests.fuzz._files import as_file, read_or_refused

REPORT = msgpack.packb({"v": 1, "type": "report", "cell": "lab", "gain_db": [-40.0, None, -45.0]})
SETTINGS = settings_record(CellSettings().to_wire())
EXCHANGE = exchange_record(REPORT, requests.handler.answer(REPORT).packed)
TRAFFIC = {"scheme": "equal-hybrid", "demand_bps_hz": [0.1, 0, None], "charge_fraction": 0.1}
DEMANDS = msgpack.packb(msgpack.unpackb(REPORT) | TRAFFIC | {"guaranteed_bps_hz": [0.1, 0, 1]})
WITH_DEMANDS = exchange_record(DEMANDS, requests.handler.answer(DEMANDS).packed)
REFUSAL = exchange_record(b"?", requests.handler.answer(b"?").packed)
LAST = exchange_record(b"last", b"")
PREFIX_BYTES = 12


def seeds():
    records = (SETTINGS, EXCHANGE, WITH_DEMANDS, REFUSAL)
    return [*records, EXCHANGE[:50] + REFUSAL, *(record[PREFIX_BYTES:] for record in records)]


def mutate(payload, chance):
    """Changes or drops one value of a map, which may lie packed inside another."""
    try:
        message = dict(msgpack.unpackb(payload))
        key = chance.choice(list(message))
    except Exception:
        return None
    if isinstance(value := message.pop(key), bytes) and chance.random() < 0.9:
        message[key] = mutate(value, chance)
    elif chance.random() < 0.8:
        message[key] = requests.nudge(value, chance)
    return msgpack.packb(message)


def check(payload):
    reader = RecordingReader(as_file(HEADER + SETTINGS + payload + LAST, "damaged.rec"))
    first, *between, last = reader
    assert (first["type"], last["request"]) == ("settings", b"last")
    assert reader.skipped_bytes < len(payload) if between else reader.skipped_bytes == len(payload)

    sealed = struct.pack(">4sII", b"\xc1WPN", len(payload), zlib.crc32(payload)) + payload
    replay = Replay({})
    with read_or_refused():
        reader = RecordingReader(as_file(HEADER + SETTINGS + sealed + EXCHANGE, "sealed.rec"))
        json.dumps(list(replay.schedules(reader)))
        json.dumps([replay.total.summary(), *replay.cells])
