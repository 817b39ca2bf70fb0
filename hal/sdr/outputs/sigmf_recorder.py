"""The default slot hook: a SigMF recording with a capture and an annotation for each slot."""

import math
import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from hal.drivers.device import Samples
from hal.modem.phy.air_interface import Floats
from hal.sdr.outputs.sigmf_meta import GrowingMetadata
from hal.sdr.radio.hooks import SlotCapture
from scheduler.errors import InputError
from scheduler.version import VERSION

_EXTENSION = {"name": "wpnoma", "version": "1.0.0", "optional": True}  # docs/wpnoma.sigmf-ext.md
_SAMPLE_BYTES = 8


class SlotRecorder:
    """Samples go to disk as they come, and their metadata a moment later.

    Both files can be read at any time. No slots, no files.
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
        self._written = 0
        with ExitStack() as files:
            self._data = files.enter_context(self._data_path.open("xb", buffering=0))
            files.callback(self._remove_if_empty, self._data_path)
            global_info = SigMFFile(global_info=header).get_global_info()
            self._meta = GrowingMetadata(self._meta_path, global_info)
            files.callback(self._remove_if_empty, self._meta_path)
            files.callback(self._meta.close)
            self._files = files.pop_all()

    def __call__(self, capture: SlotCapture) -> None:
        # Samples first, so that no annotation is ever without them.
        self._write_samples(capture.samples)
        segment = {
            "core:sample_start": self._written,
            "core:global_index": capture.first_sample,
            "core:frequency": self._frequency_hz,
        }
        annotation = _annotation(capture, self._written)
        self._written += len(capture.samples)
        self._meta.add(segment, annotation)

    def close(self) -> None:
        self._files.close()

    def _write_samples(self, samples: Samples) -> None:
        unwritten = np.ascontiguousarray(samples, "<c8").view(np.uint8)
        try:
            while len(unwritten):
                unwritten = unwritten[self._data.write(unwritten.data) :]
        except OSError as error:
            # A reader refuses a file that ends within a sample.
            os.ftruncate(self._data.fileno(), self._data.seek(self._written * _SAMPLE_BYTES))
            raise OSError(error.errno, error.strerror, str(self._data_path)) from None

    def _remove_if_empty(self, path: Path) -> None:
        if not self._written:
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
