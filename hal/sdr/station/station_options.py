"""Every option of a base station, declared once: each is a keyword and a flag."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hal.modem.mac.demand import DEFAULT_POLL_FRAMES
from hal.sdr.outputs.publisher import DEFAULT_ANNOUNCE_ENDPOINT
from hal.sdr.radio.sdr_radio import DEFAULT_LEAD_FRAMES, MOST_LEAD_FRAMES
from hal.sdr.station.air_options import LINK_OPTIONS, AirOptions, CalibrationOptions
from hal.session.loop_options import LoopOptions, RunOptions
from scheduler.errors import InputError, describe
from scheduler.files.setting_files import resolve_files
from scheduler.model.options import SWITCH, integer, number, option
from scheduler.model.settings import DEFAULTS
from scheduler.service.process_settings import ADDRESS, ENDPOINT, FILE
from scheduler.wire.endpoints import check_endpoint, is_local


@dataclass(frozen=True, kw_only=True)
class PipelineOptions:
    lead_frames: int = option(
        DEFAULT_LEAD_FRAMES,
        integer(1, MOST_LEAD_FRAMES),
        "frames from the pilots to their schedule",
    )
    slot_powers: bool = option(
        False, SWITCH, "users obey each slot's own power, so the daemon may use a hybrid scheme"
    )
    users_track: bool = option(
        False, SWITCH, "users track the beacon, so --predict-frames predicts only their harvest"
    )
    trust_pilots: bool = option(
        False, SWITCH, "air interface 2: never take odd pilots for two nodes with one number"
    )
    poll_frames: int | None = option(
        None,
        integer(0, 64),
        "air interface 2: give an idle node only a short slot, once in this many frames; "
        f"0 schedules every node as if it were busy (default: {DEFAULT_POLL_FRAMES})",
    )


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    announce: str | None = option(
        None,
        ENDPOINT,
        f"where schedules are published (default: {DEFAULT_ANNOUNCE_ENDPOINT}); "
        "on air interface 2, only if this is given",
    )
    record: Path | None = option(
        None, FILE._replace(metavar="NAME"), "record each slot's samples as SigMF"
    )
    received: Path | None = option(
        None, FILE._replace(metavar="DIR"), "air interface 2: append users' bytes to DIR/user-N.bin"
    )
    packets: str | None = option(None, ENDPOINT, "air interface 2: publish each packet there")
    plot: Path | None = option(
        None, FILE, "air interface 2: draw a frame, and cancellation in one slot"
    )
    watch: bool = option(False, SWITCH, "show the cell on stderr while it runs")
    watch_period_s: float = option(1.0, number(0.05, 3600), "how often")
    metrics: str | None = option(None, ADDRESS, "serve the same as Prometheus metrics over HTTP")
    insecure: bool = option(
        False, SWITCH, "allow schedules and IQ to be offered beyond this machine, unprotected"
    )


@dataclass(frozen=True, kw_only=True)
class StationOptions(
    OutputOptions, RunOptions, PipelineOptions, CalibrationOptions, AirOptions, LoopOptions
):
    """What `open_station` is told. Each keyword is the flag of that name in `wpnoma-radio run`.

    `users` and `pilot_power_dbm` must be given. `settings` are the cell's, as in a report, and
    override the daemon's. A value that cannot be used raises InputError.
    """

    settings: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.settings, Mapping):
            raise InputError(f"settings must be a map, not {describe(self.settings)}")
        vars(self)["settings"] = resolve_files(self.settings, Path())
        DEFAULTS.updated(self.settings)
        for name in ("received", "packets", "plot", "trust_pilots", "poll_frames", *LINK_OPTIONS):
            value = getattr(self, name)
            if self.air_interface == 1 and value is not None and value is not False:
                raise InputError(f"--{name.replace('_', '-')} needs --air-interface 2")
        metrics = self.metrics and f"tcp://{self.metrics}"
        require_local(self.announce, self.packets, metrics, insecure=self.insecure)


def require_local(*bound: str | None, insecure: bool) -> None:
    for endpoint in filter(None, bound):
        if not is_local(check_endpoint(endpoint)) and not insecure:
            raise InputError(
                f"anyone who can reach {endpoint} could read it; add --insecure if that is meant"
            )
