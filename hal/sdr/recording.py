"""The default slot hook: a SigMF recording with a capture and an annotation for each slot."""

import math
from pathlib import Path
from typing import Any

from hal.sdr.air_interface import Floats
from hal.sdr.hooks import SlotCapture
from scheduler.errors import InputError
from scheduler.version import VERSION

_EXTENSION = {"name": "wpnoma", "version": "1.0.0", "optional": True}


class SlotRecorder:
    """Samples go to disk as they come, and the metadata on `close`. No slots, no files."""

    def __init__(
        self, path: str, sample_rate_hz: float, frequency_hz: float, full_scale_dbm: float
    ) -> None:
        try:
            from sigmf import SigMFFile
        except ImportError:
            raise InputError(
                "recording needs the sigmf package; in the checkout, run: pip install '.[sigmf]'"
            ) from None
        self._metadata_class = SigMFFile
        stem = path.removesuffix(".sigmf-data").removesuffix(".sigmf-meta")
        self._data_path, self._meta_path = Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")
        for existing in filter(Path.exists, (self._data_path, self._meta_path)):
            raise InputError(f"{existing} exists; move it, or record under another name")
        self._data = self._data_path.open("xb")
        self._frequency_hz = frequency_hz
        self._global = {
            "core:datatype": "cf32_le",
            "core:sample_rate": sample_rate_hz,
            "core:recorder": f"wpnoma {VERSION}",
            "core:extensions": [_EXTENSION],
            "wpnoma:full_scale_dbm": full_scale_dbm,
        }
        # Kept here because the package sorts its lists again for every item added.
        self._captures: list[dict[str, Any]] = []
        self._annotations: list[dict[str, Any]] = []
        self._written = 0

    def __call__(self, capture: SlotCapture) -> None:
        self._data.write(capture.samples.astype("<c8", copy=False).tobytes())
        self._data.flush()  # so that a full disk leaves no annotation without its samples
        self._captures.append(
            {
                "core:sample_start": self._written,
                "core:global_index": capture.first_sample,
                "core:frequency": self._frequency_hz,
            }
        )
        self._annotations.append(_annotation(capture, self._written))
        self._written += len(capture.samples)

    def close(self) -> None:
        if self._data.closed:
            return
        try:
            self._data.close()
        finally:
            if self._written:
                self._write_metadata()
            else:
                self._data_path.unlink()

    def _write_metadata(self) -> None:
        metadata = self._metadata_class(
            {"global": self._global, "captures": self._captures, "annotations": self._annotations}
        )
        with self._meta_path.open("x", encoding="utf-8") as file:
            metadata.dump(file)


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
