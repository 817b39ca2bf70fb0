"""The default slot hook: a SigMF recording with a capture and an annotation for each slot."""

import json
import math
import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Any

from hal.sdr.air_interface import Floats
from hal.sdr.hooks import SlotCapture
from scheduler.errors import InputError
from scheduler.version import VERSION

_EXTENSION = {"name": "wpnoma", "version": "1.0.0", "optional": True}


class SlotRecorder:
    """Samples go to disk as they come, and the metadata is put together on `close`.

    No slots, no files.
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
            "core:sample_rate": sample_rate_hz,
            "core:recorder": f"wpnoma {VERSION}",
            "core:extensions": [_EXTENSION],
            "wpnoma:full_scale_dbm": full_scale_dbm,
        }
        self._global = SigMFFile(global_info=header).get_global_info()
        self._written = 0
        with ExitStack() as files:
            self._data = files.enter_context(self._data_path.open("xb", buffering=0))
            # In memory these lists would grow by a megabyte a second, and collecting garbage
            # would take longer than a frame.
            self._captures, self._annotations = (
                files.enter_context(tempfile.TemporaryFile(dir=self._data_path.parent))
                for _ in range(2)
            )
            self._files = files.pop_all()

    def __call__(self, capture: SlotCapture) -> None:
        # Samples first, so that a full disk leaves no annotation without them.
        unwritten = memoryview(capture.samples.astype("<c8", copy=False).tobytes())
        while unwritten:
            unwritten = unwritten[self._data.write(unwritten) :]
        segment = {
            "core:sample_start": self._written,
            "core:global_index": capture.first_sample,
            "core:frequency": self._frequency_hz,
        }
        self._append(self._captures, segment)
        self._append(self._annotations, _annotation(capture, self._written))
        self._written += len(capture.samples)

    def close(self) -> None:
        if self._data.closed:
            return
        with self._files:
            if self._written:
                self._write_metadata()
            else:
                self._data_path.unlink()

    def _append(self, items: IO[bytes], item: dict[str, Any]) -> None:
        items.write(f"{',' if self._written else ''}\n{json.dumps(item)}".encode())

    def _write_metadata(self) -> None:
        with self._meta_path.open("xb") as file:
            file.write(f'{{"global": {json.dumps(self._global, indent=2)}'.encode())
            for name, items in (("captures", self._captures), ("annotations", self._annotations)):
                file.write(f',\n"{name}": ['.encode())
                items.seek(0)
                shutil.copyfileobj(items, file)
                file.write(b"\n]")
            file.write(b"}\n")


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
