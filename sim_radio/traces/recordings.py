"""Reads one cell of a daemon's recording as a trace."""

import math
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from scheduler.errors import InputError, describe, printable
from scheduler.files.tables.table import MAX_VALUES, Source, listing
from scheduler.model.report import Report, read_report
from scheduler.model.schedule import UserId
from scheduler.model.settings import DEFAULTS, PER_USER_NAMES, SETTING_NAMES, Settings
from scheduler.model.values import MAX_USERS
from scheduler.service.config import CellSettings
from scheduler.wire.protocol import Message, decode_request
from scheduler.wire.recording import HEADER, RecordingReader, recorded_reply
from sim_radio.traces.trace import Trace, headline
from sim_radio.traces.trace_options import TraceOptions

_ANY_VERSION = HEADER.rstrip(b"0123456789\n")
_APPLICABLE = ("where", "cell", "offset_db", "frame_s")


def is_recording(source: Source) -> bool:
    path = Path(source.path)
    if not path.is_file():  # a look into a pipe would take its first bytes away
        return False
    with path.open("rb") as file:
        return file.read(len(_ANY_VERSION)) == _ANY_VERSION


def read_recording(source: Source, options: TraceOptions) -> Trace:
    """A frame for each report that got a schedule. A user that a report leaves out is absent."""
    wanted = _wanted_cell(source, options)
    reader = RecordingReader(Path(source.path))
    frames = _Frames()
    cells: dict[str, None] = {}
    refused = 0
    for record, settings in _exchanges(source, reader):
        try:
            reply = recorded_reply(record)
            cell = reply.get("cell") or ""
            if reply["type"] != "schedule":
                refused += wanted in (None, cell)
                continue
            cells.setdefault(cell)
            if cell == (next(iter(cells)) if wanted is None else wanted):
                frames.add(record, reply, settings.for_cell(reply.get("cell")))
        except InputError as error:
            raise source.error(str(error)) from None
    if not cells:
        raise source.error("the recording holds no schedule")
    if wanted not in cells and (wanted is not None or len(cells) > 1):
        problem = f"the recording holds the cells {listing([describe(cell) for cell in cells])}"
        raise source.error(f"{problem}; choose one", option="cell")
    notes = [f"reports left out, since the daemon refused them: {refused}"] if refused else []
    if reader.skipped_bytes:
        notes.append(f"bytes skipped, outside any whole record: {reader.skipped_bytes}")
    return frames.trace(source, options.offset_db, notes)


def _wanted_cell(source: Source, options: TraceOptions) -> str | None:
    for name, value in vars(options).items():
        if name not in _APPLICABLE and value != getattr(TraceOptions, name):
            raise source.error(f"{source.option(name)} is for tables, not recordings")
    if [column for column, _ in options.where] not in ([], ["cell"]):
        raise source.error(f"in a recording, {source.option('where')} can only choose one cell")
    return options.where[0][1] if options.where else options.cell


def _exchanges(source: Source, reader: RecordingReader) -> Iterator[tuple[Message, CellSettings]]:
    settings = None
    for record in reader:
        if record.get("type") == "settings":
            settings = CellSettings.from_wire(record)
        elif record.get("type") == "exchange":
            if settings is None:
                raise source.error("the recording has lost the settings before its first report")
            yield record, settings


class _Frames:
    """One cell's reports, as flat arrays with an entry for each user of each."""

    def __init__(self) -> None:
        self._columns: dict[UserId, int] = {}
        self._frame, self._column = array("q"), array("q")
        self._gain, self._rate_bps_hz = array("d"), array("d")
        self._time_s, self._transmit_fraction, self._noise_dbm = array("d"), array("d"), array("d")
        self._first: tuple[Report, Settings] | None = None  # and the daemon's own settings then
        self._varying: set[str] = set()
        self._unused: set[str] = set()

    def add(self, record: Message, reply: Message, daemon_settings: Settings) -> None:
        report = read_report(decode_request(record["request"]), daemon_settings)
        if len(reply["rate_bps_hz"]) != len(report.users):
            raise InputError("a reply does not fit its report; was the recording edited?")
        columns, frame = self._columns, len(self._time_s)
        self._column.extend(columns.setdefault(user, len(columns)) for user in report.users)
        if len(columns) > MAX_USERS or (frame + 1) * len(columns) > MAX_VALUES:
            raise InputError(
                f"report {frame + 1} takes the cell over the limit of {MAX_USERS} users or "
                f"{MAX_VALUES:,} gains; record a shorter run"
            )
        self._frame.extend([frame] * len(report.users))
        self._gain.extend(report.gain)
        self._rate_bps_hz.extend(reply["rate_bps_hz"])
        time_s = record.get("time_s")
        self._time_s.append(time_s if isinstance(time_s, float) else math.nan)
        self._transmit_fraction.append(reply["transmit_fraction"])
        self._noise_dbm.append(report.settings.noise_dbm)
        self._first = self._first or (report, daemon_settings)
        self._note_differences(self._first[0], report)

    def _note_differences(self, first: Report, report: Report) -> None:
        then, now = vars(first.settings), vars(report.settings)
        if now != then:
            self._varying.update(name for name in SETTING_NAMES if now[name] != then[name])
        if report.users != first.users:
            self._varying.update(name for name in PER_USER_NAMES if isinstance(then[name], tuple))
        if report.uplink_gain != report.gain:
            self._unused.add("uplink gains")
        if any(weight != 1 for weight in report.weight):
            self._unused.add("weights")

    def trace(self, source: Source, offset_db: float, notes: list[str]) -> Trace:
        shape = len(self._time_s), len(self._columns)
        places, gain = (np.array(self._frame), np.array(self._column)), np.array(self._gain)
        if not gain.any():
            raise source.error("no report holds an estimate")
        gain_db, rate_bps_hz = np.full(shape, np.nan), np.zeros(shape)
        gain_db[places] = 10 * np.log10(np.where(gain > 0, gain, np.nan)) + offset_db
        rate_bps_hz[places] = self._rate_bps_hz
        if np.nanmax(gain_db) > 0:
            raise source.error("a gain would be above 0 dB; add less", option="offset_db")
        time_s = np.array(self._time_s) - self._time_s[0]
        settings = self._settings(notes)
        if self._unused:
            notes.append(f"not used: the reports' {' and '.join(sorted(self._unused))}")
        lines = [headline(source.path, gain_db), "  a daemon's recording; a frame a report"]
        return Trace(
            list(self._columns),
            gain_db,
            time_s if (np.diff(time_s) >= 0).all() else None,  # the clock may have been set back
            "\n".join(map(printable, lines + [f"  {note}" for note in notes])),
            rate_bps_hz,
            np.array(self._transmit_fraction),
            settings,
        )

    def _settings(self, notes: list[str]) -> dict[str, Any]:
        """What held throughout. What varied is mostly an outer loop's, and no part of the cell."""
        assert self._first is not None
        report, daemon_settings = self._first
        values, own = report.settings.to_wire(), daemon_settings.to_wire()
        if "noise_dbm" in self._varying:
            values["noise_dbm"] = float(np.median(self._noise_dbm))
            notes.append("noise_dbm varied, and is taken at its median")
        if varying := [n for n in SETTING_NAMES if n in self._varying and n != "noise_dbm"]:
            notes.append(f"varied, so taken from the daemon's first settings: {', '.join(varying)}")
        for name in varying:
            value = own.get(name)
            fits = not isinstance(value, list) or len(value) == len(self._columns)
            values[name] = value if fits else None
        defaults = DEFAULTS.to_wire()
        settings = {n: v for n, v in values.items() if v is not None and v != defaults.get(n)}
        if settings:
            notes.append(f"recorded settings: {', '.join(settings)}")
        return settings
