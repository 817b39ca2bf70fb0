"""The default slot hook: a SigMF recording with a capture and an annotation for each slot."""

import logging
import math
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from hal.modem.phy.air_interface import Floats
from hal.sdr.outputs.sigmf_meta import GrowingMetadata
from hal.sdr.radio.hooks import SlotCapture
from scheduler.errors import InputError, printable
from scheduler.runtime.growing_file import DISPLACED, GrowingFile
from scheduler.runtime.warner import Warner
from scheduler.version import VERSION

_EXTENSION = {"name": "wpnoma", "version": "1.0.0", "optional": True}  # docs/wpnoma.sigmf-ext.md
_SAMPLE_BYTES = 8


class SlotRecorder:
    """Samples go to disk as they come, and their metadata a moment later.

    Both files can be read at any time. No slots, no files. While either file cannot be written,
    or is not in its place, slots are left out whole and counted in `unwritten_slots`.
    """

    def __init__(
        self, path: str, sample_rate_hz: float, frequency_hz: float, full_scale_dbm: float
    ) -> None:
        try:
            from sigmf import SigMFFile
        except ImportError:
            raise InputError(
                "recording needs the sigmf package; in the checkout, run: pip install '.[sigmf]'"
            ) from None
        stem = path.removesuffix(".sigmf-data").removesuffix(".sigmf-meta")
        self._data_path, self._meta_path = Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")
        for existing in filter(Path.exists, (self._data_path, self._meta_path)):
            raise InputError(f"{existing} exists; move it, or record under another name")
        self._frequency_hz = frequency_hz
        header = {
            "core:datatype": "cf32_le",
            "core:num_channels": 1,  # older sigmf releases leave out these two defaults
            "core:offset": 0,
            "core:sample_rate": sample_rate_hz,
            "core:recorder": f"wpnoma {VERSION}",
            "core:extensions": [_EXTENSION],
            "wpnoma:full_scale_dbm": full_scale_dbm,
        }
        self.unwritten_slots = 0  # final after `close`
        self._warner = Warner(logging.getLogger(__name__))
        with ExitStack() as files:
            self._data = GrowingFile(self._data_path, os.O_WRONLY | os.O_EXCL)
            files.callback(self._data.close)
            files.callback(self._remove_if_empty, self._data_path)
            global_info = SigMFFile(global_info=header).get_global_info()
            self._meta = GrowingMetadata(self._meta_path, global_info)
            files.callback(self._remove_if_empty, self._meta_path)
            files.callback(self._close_metadata)
            self._files = files.pop_all()

    def __call__(self, capture: SlotCapture) -> None:
        if self._meta.error:
            self._leave_out(1, self._meta_path, self._meta.error)
            return
        start = self._data.size_bytes // _SAMPLE_BYTES
        try:
            if self._data.is_displaced():
                raise OSError(None, f"it {DISPLACED}")
            # Samples first, so that no annotation is ever without them.
            self._data.append(np.ascontiguousarray(capture.samples, "<c8").view(np.uint8).data)
        except OSError as error:
            self._leave_out(1, self._data_path, error)
            return
        segment = {
            "core:sample_start": start,
            "core:global_index": capture.first_sample,
            "core:frequency": self._frequency_hz,
        }
        self._meta.add(segment, _annotation(capture, start))

    def close(self) -> None:
        self._files.close()

    def _close_metadata(self) -> None:
        segments = self._meta.close()
        if self._meta.error:
            self._leave_out(len(segments), self._meta_path, self._meta.error)
        if segments:
            self._data.cut(segments[0]["core:sample_start"] * _SAMPLE_BYTES)
        if self.unwritten_slots:
            text = f"{self._data_path}: {self.unwritten_slots:,} slots could not be recorded"
            self._warner.warn("total", printable(text))

    def _leave_out(self, slots: int, path: Path, error: OSError) -> None:
        self.unwritten_slots += slots
        text = f"{path}: {error.strerror}; the cell runs on, and slots are left out"
        self._warner.warn("write", printable(text))

    def _remove_if_empty(self, path: Path) -> None:
        with suppress(OSError):
            if not (self._data.size_bytes or self._data.is_displaced()):
                path.unlink()


def _annotation(capture: SlotCapture, start: int) -> dict[str, Any]:
    slot = capture.slot
    return {
        "core:sample_start": start + capture.margin_samples,
        "core:sample_count": slot.samples,
        "core:label": f"frame {capture.frame} slot {capture.index}",
        "wpnoma:frame": capture.frame,
        "wpnoma:order": slot.order,
        "wpnoma:users": [capture.schedule.users[user] for user in slot.order],
        "wpnoma:spectral_efficiency": slot.spectral_efficiency,
        **({} if slot.mcs is None else {"wpnoma:mcs": slot.mcs}),
        "wpnoma:gain_db": _with_nulls(capture.gain_db),
        "wpnoma:delay_samples": _with_nulls(capture.delay_samples),
        "wpnoma:offset_hz": _with_nulls(capture.offset_hz),
        "wpnoma:clipped": capture.clipped,
    }


def _with_nulls(values: Floats) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
