"""`--plot`: one frame as the base station heard it, and what cancellation did in one slot."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hal.drivers.device import Samples
from hal.modem import Reception
from hal.modem.phy.air_interface import AirInterface
from hal.modem.phy.modulation import MCS
from hal.sdr.radio.captured import CapturedFrame, CapturedSlot
from hal.sdr.sync.estimator import quiet_span
from scheduler.views.plots.style import COLOURS, check_plot_path, picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

_SEGMENT_SAMPLES = 96
_MOST_SEGMENTS = 1500
_MOST_LAYERS = 8
_MOST_POINTS = 1500
_AXIS_LIMIT = 1.9  # each constellation is scaled to a mean power of 1


class FramePicture:
    """A hook for the radio. It keeps the last of the frames with the most layers in a slot."""

    def __init__(self, path: Path) -> None:
        check_plot_path(path)
        self.path = path
        self._kept: tuple[CapturedFrame, Samples] | None = None

    def __call__(self, frame: CapturedFrame, samples: Samples) -> None:
        if self._kept is None or _layers(frame) >= _layers(self._kept[0]):
            self._kept = frame, samples

    def draw(self, air: AirInterface, full_scale_dbm: float) -> bool:
        """False if no slot was ever captured."""
        if self._kept is None:
            return False
        frame, samples = self._kept
        sizes = [(len(slot.senders), len(slot.samples)) for slot in frame.slots]
        index = sizes.index(max(sizes))
        receptions = frame.decode(signals=True)[index][:_MOST_LAYERS]
        with picture(self.path, max(10.0, 2.3 * len(receptions)), 9) as figure:
            rows = figure.add_gridspec(2, 1, height_ratios=[2, 3.2], hspace=0.05)
            top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
            top.suptitle(f"Frame {frame.number}, as the base station received it")
            axes = top.subplots()
            _spectrogram(axes, frame, samples, air, full_scale_dbm)
            _name_the_parts(axes, frame, air, index)
            bottom.suptitle(f"Slot {index}: each user is decoded and subtracted, left to right")
            _constellations(bottom, frame.slots[index], receptions)
        return True


def _layers(frame: CapturedFrame) -> int:
    return max(len(slot.senders) for slot in frame.slots)


def _spectrogram(
    axes: "Axes", frame: CapturedFrame, samples: Samples, air: AirInterface, full_scale_dbm: float
) -> None:
    """The colours end at the users' level: the beacon's own leak is far stronger."""
    window = np.kaiser(_SEGMENT_SAMPLES, 18)  # its skirts are far enough down to hide that leak's
    step = max(_SEGMENT_SAMPLES // 8, len(samples) // _MOST_SEGMENTS)
    centred = samples - samples[quiet_span(air)].mean()  # less the DC
    segments = np.lib.stride_tricks.sliding_window_view(centred, _SEGMENT_SAMPLES)[::step]
    spectra = np.abs(np.fft.fftshift(np.fft.fft(segments * window), axes=1)) ** 2
    to_dbm_khz = full_scale_dbm - 10 * math.log10(frame.sample_rate_hz / 1e3)
    density = 10 * np.log10(spectra / np.sum(window**2) + 1e-30) + to_dbm_khz
    parts = [centred[: air.pilot_samples - air.guard_samples], *(s.samples for s in frame.slots)]
    loudest = max(float(np.mean(np.abs(part) ** 2)) for part in parts)
    highest = 10 * math.log10(loudest + 1e-30) + to_dbm_khz + 10
    lowest = float(np.fmin(frame.noise_dbfs + to_dbm_khz - 3, highest - 20))
    edge_khz, per_ms = frame.sample_rate_hz / 2e3, frame.sample_rate_hz / 1e3
    first_ms = _SEGMENT_SAMPLES / 2 / per_ms
    image = axes.imshow(
        density.T,
        origin="lower",
        aspect="auto",
        extent=(first_ms, first_ms + len(density) * step / per_ms, -edge_khz, edge_khz),
        vmin=lowest,
        vmax=highest,
    )
    axes.set(xlabel="time, ms", ylabel="from the carrier, kHz", xlim=(0, len(samples) / per_ms))
    axes.grid(False)
    axes.figure.colorbar(image, label="dBm/kHz", extend="max", pad=0.01)


def _name_the_parts(axes: "Axes", frame: CapturedFrame, air: AirInterface, shown: int) -> None:
    parts = [
        (0, air.pilot_samples, "pilots"),
        (air.pilot_samples, frame.slots[0].start - air.guard_samples, "beacon,\nleaking in"),
    ]
    for index, slot in enumerate(frame.slots):
        end = slot.start + len(slot.samples) - 2 * frame.margin_samples
        users = " ".join(str(sender.user) for sender in slot.senders[:_MOST_LAYERS])
        wide = end - slot.start > (0.02 + 0.017 * (len(slot.senders) + 7)) * air.frame_samples
        label = f"users {users} at once" if len(slot.senders) > 1 else f"user {users}"
        parts.append((slot.start, end, f"slot {index}\n{label if wide else users}"))
    per_ms, above = air.sample_rate_hz / 1e3, axes.get_xaxis_transform()
    for place, (start, end, name) in enumerate(parts):
        span = start / per_ms, end / per_ms
        axes.plot(span, [1.03] * 2, "k", transform=above, clip_on=False, solid_capstyle="butt")
        weight = "bold" if place == shown + 2 else "normal"
        axes.text(sum(span) / 2, 1.06, name, transform=above, ha="center", size=9, weight=weight)


def _constellations(figure: "SubFigure", slot: CapturedSlot, receptions: list[Reception]) -> None:
    grid = figure.subplots(2, len(receptions), sharex=True, sharey=True, squeeze=False)
    for column, sender, reception in zip(grid.T, slot.senders, receptions, strict=False):
        both = reception.constellation_before, reception.constellation
        for axes, symbols in zip(column, both, strict=True):
            if symbols is not None and reception.heard:
                points, colour = symbols[:_MOST_POINTS], COLOURS[sender.user % len(COLOURS)]
                points = points / (np.sqrt(np.mean(np.abs(points) ** 2)) or 1)
                axes.plot(points.real, points.imag, ".", markersize=1.6, color=colour)
            axes.tick_params(length=0, labelleft=False, labelbottom=False)
            limits = -_AXIS_LIMIT, _AXIS_LIMIT
            axes.set(xlim=limits, ylim=limits, aspect="equal", xticks=[0], yticks=[0])
        column[0].set_title(f"user {sender.user}, {MCS[sender.mcs].name}")
        verdict = "decoded" if reception.packet else "LOST"
        column[1].set_xlabel(
            f"SINR {reception.sinr_db:.1f} dB, {verdict}" if reception.heard else "not heard"
        )
    grid[0, 0].set_ylabel("before cancellation")
    grid[1, 0].set_ylabel("after cancelling\nthe users to its left")
