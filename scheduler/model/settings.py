"""Every setting of a cell: its unit, range and default, defined once."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from operator import itemgetter
from typing import Any

from scheduler.errors import InputError
from scheduler.model.harvester import HarvesterCurve, read_curve
from scheduler.model.mcs import McsLadder, McsTable, built_in_table, read_table
from scheduler.model.options import Kind, checked, choice, each, integer, number, option, options_of
from scheduler.model.schemes import HYBRID_SCHEMES, SCHEME_TABLE, Planner, cannot_honour

SCHEMES = tuple(SCHEME_TABLE)
METHODS = ("greedy", "direct", "exhaustive")
HYBRID_ONLY_NAMES = ("min_tx_power_dbm", "tx_power_step_db", "max_mcs")
_MOST_SAMPLES = 2**31 - 1
_LEAST_CAP_SHARE = 1e-9  # of the circuit's power

PerUser = float | tuple[float, ...]
OptionalPerUser = float | tuple[float | None, ...] | None


@dataclass(frozen=True)
class Settings:
    """Checked values. Make new ones with `DEFAULTS.updated`; the constructor checks nothing."""

    scheme: str = option("sum-shared", choice(*SCHEMES), "what T maximises, and how users share it")
    method: str = option("greedy", choice(*METHODS), "how a -shared scheme finds its slots")
    max_iterations: int = option(16, integer(0, 1024), "linear programmes that greedy may solve")
    max_layers: int | None = option(None, integer(1, 256), "the most users in a hybrid slot")
    transmit_fraction: float | None = option(None, number(1e-9, 1 - 1e-9), "pins T")
    beacon_power_dbm: float = option(30.0, number(-100, 100), "the beacon's power, P0")
    noise_dbm: float = option(-114.0, number(-250, 50), "noise over the whole band, N0")
    harvest_efficiency: PerUser = option(
        0.5, each(number(1e-9, 1)), "the harvester's efficiency, eta1"
    )
    amplifier_efficiency: PerUser = option(
        0.38, each(number(1e-9, 1)), "the amplifier's efficiency, eta2"
    )

    sensitivity_dbm: OptionalPerUser = option(
        None, each(number(-200, 100)), "less than this harvests nothing"
    )
    harvester_curve: HarvesterCurve | tuple[HarvesterCurve | None, ...] | None = option(
        None, each(Kind(read_curve, dict, "FILE|JSON")), "replaces harvest_efficiency"
    )
    harvested_power_w: OptionalPerUser = option(
        None, each(number(0, 1e7)), "as the user measured it"
    )
    stored_energy_j: OptionalPerUser = option(
        None, each(number(0, 1e6)), "energy at the frame's start"
    )
    pilot_energy_j: PerUser = option(0.0, each(number(0, 1e6)), "put by in every frame")
    frame_s: float | None = option(None, number(1e-9, 1e6), "the frame's length")
    circuit_power_w: PerUser = option(
        0.0, each(number(0, 1e3)), "drawn while on air, beside the amplifier"
    )
    max_tx_power_dbm: OptionalPerUser = option(
        None, each(number(-200, 100)), "the most that a user radiates"
    )
    max_beacon_duty: float | None = option(
        None, number(1e-6, 1), "the most of a frame for the beacon"
    )
    spare_time: str = option(
        "fill", choice("fill", "silence"), "for the time that a duty cap leaves"
    )

    margin_db: PerUser = option(
        0.0, each(number(0, 60)), "lowers each SINR before the load is chosen"
    )
    sic_residual: PerUser = option(
        0.0, each(number(0, 1)), "the part of a cancelled user's power that stays"
    )
    mcs_table: str | McsTable | None = option(
        None, Kind(read_table, dict, "FILE|JSON"), "64qam, low-se, ldpc, ldpc-qpsk or your own"
    )
    mcs_gap_db: float = option(3.0, number(0, 60), "a built-in MCS table's distance from Shannon")

    frame_samples: int | None = option(None, integer(2, _MOST_SAMPLES), "the frame's length")
    pilot_samples: int = option(
        0, integer(0, _MOST_SAMPLES), "kept for pilots at the frame's start"
    )
    guard_samples: int = option(0, integer(0, _MOST_SAMPLES), "silence before each slot")
    min_slot_samples: int = option(1, integer(1, _MOST_SAMPLES), "the shortest slot")
    min_harvest_samples: int = option(0, integer(0, _MOST_SAMPLES), "the shortest beacon")

    min_tx_power_dbm: OptionalPerUser = option(
        None, each(number(-200, 100)), "the least that a user can radiate"
    )
    tx_power_step_db: OptionalPerUser = option(
        None, each(number(0.01, 100)), "powers are min_tx_power_dbm plus a whole number of these"
    )
    max_mcs: int | tuple[int | None, ...] | None = option(
        None, each(integer(0, 65535)), "the highest mcs that a user may be given"
    )

    # Lets the usual frame skip every check and every sum that only real hardware needs.
    plain: bool = field(default=True, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.__dict__["plain"] = _is_plain(self.__dict__)

    def updated(self, changes: Mapping[str, object]) -> "Settings":
        """These settings with some replaced. Each new value is checked on its own."""
        settings = object.__new__(Settings)  # `dataclasses.replace` takes longer than a solve
        values = settings.__dict__
        values.update(self.__dict__)
        values.update(checked(Settings, changes, "setting"))
        if not _ALWAYS_PLAIN.issuperset(changes):
            values["plain"] = _is_plain(values)
        return settings

    def check_together(self) -> None:
        """Raises InputError if settings contradict each other."""
        for name in ("stored_energy_j", "pilot_energy_j"):
            if self.frame_s is None and getattr(self, name) != getattr(DEFAULTS, name):
                raise InputError(f"{name} needs frame_s, the frame's length in seconds")
        if self.is_exhaustive() and not _has_highs():
            raise InputError(
                "method exhaustive needs the package highspy, which is not installed and has no "
                "wheel for 32-bit ARM; greedy and direct reach the same optimum"
            )
        if self.max_tx_power_dbm is not None and self.circuit_power_w:
            self._check_cap()
        if self.min_tx_power_dbm is not None or self.tx_power_step_db is not None:
            self._check_steps()
        if self.max_mcs is not None:
            self._check_max_mcs()
        if self.frame_samples is not None:
            self._check_samples(self.frame_samples)
            return
        for name in ("pilot_samples", "guard_samples", "min_slot_samples", "min_harvest_samples"):
            if getattr(self, name) != getattr(DEFAULTS, name):
                raise InputError(f"{name} needs frame_samples, the frame's length in samples")
        pinned, duty = self.transmit_fraction, self.max_beacon_duty
        if pinned is not None and duty is not None and 1 - pinned > duty + 1e-12:
            raise self._over_duty(1 - pinned)

    def _check_cap(self) -> None:
        """A power is a budget less the circuit's share, so a tiny cap would vanish in rounding."""
        for cap_dbm, circuit_w in _by_user(self.max_tx_power_dbm, self.circuit_power_w):
            if cap_dbm is not None and 10 ** (cap_dbm / 10 - 3) < _LEAST_CAP_SHARE * circuit_w:
                raise InputError(
                    f"max_tx_power_dbm = {cap_dbm:g} is under a billionth of "
                    f"circuit_power_w = {circuit_w:g}; check their units"
                )

    def check_scheme(self) -> None:
        """Raises InputError if one of the paper's schemes meets a setting that it cannot honour."""
        if self.scheme not in HYBRID_SCHEMES and (names := self.hybrid_only()):
            raise cannot_honour(self.scheme, names)

    def hybrid_only(self) -> list[str]:
        """The names of the settings that are on for some user, and need a hybrid scheme."""
        return [
            name
            for name in HYBRID_ONLY_NAMES
            if any(value is not None for (value,) in _by_user(getattr(self, name)))
        ]

    def _check_steps(self) -> None:
        powers = _by_user(self.min_tx_power_dbm, self.tx_power_step_db, self.max_tx_power_dbm)
        for least_dbm, step_db, most_dbm in powers:
            if least_dbm is None and step_db is not None:
                raise InputError("tx_power_step_db needs min_tx_power_dbm, where the steps start")
            if least_dbm is not None and most_dbm is not None and least_dbm > most_dbm:
                raise InputError(
                    f"min_tx_power_dbm = {least_dbm:g} is above max_tx_power_dbm = {most_dbm:g}"
                )

    def _check_max_mcs(self) -> None:
        limits = [limit for (limit,) in _by_user(self.max_mcs) if limit is not None]
        if not limits:
            return
        if (ladder := self.mcs_ladder()) is None:
            raise InputError("max_mcs needs mcs_table, whose rows it numbers")
        if min(limits) < min(ladder.rows):
            raise InputError(
                f"max_mcs = {min(limits)} is under the lowest of mcs_table, {min(ladder.rows)}"
            )

    def _check_samples(self, frame_samples: int) -> None:
        room = frame_samples - self.pilot_samples - self.guard_samples
        if room <= self.min_slot_samples:
            raise InputError(
                f"frame_samples = {frame_samples} leaves no time to harvest after "
                f"pilot_samples = {self.pilot_samples}, guard_samples = {self.guard_samples} "
                f"and min_slot_samples = {self.min_slot_samples}"
            )
        if self.most_harvest_samples() < 1:
            raise InputError("max_beacon_duty allows less than one sample of frame_samples")
        on_air = round((self.transmit_fraction or 0.0) * frame_samples)
        longest = min(room - max(on_air, self.min_slot_samples), self.most_harvest_samples())
        if self.min_harvest_samples > max(longest, 0):
            raise InputError(
                f"min_harvest_samples = {self.min_harvest_samples} is more than the "
                f"{max(longest, 0)} that frame_samples, pilot_samples, guard_samples, "
                "min_slot_samples, max_beacon_duty and transmit_fraction leave for the beacon"
            )
        if self.transmit_fraction is None:
            return
        if not self.min_slot_samples <= on_air < room:
            raise InputError(
                f"transmit_fraction = {self.transmit_fraction:g} is {on_air} of frame_samples, "
                f"but min_slot_samples, pilot_samples and guard_samples allow only "
                f"{self.min_slot_samples} to {room - 1}"
            )
        if room - on_air > self.most_harvest_samples():
            raise self._over_duty((room - on_air) / frame_samples)

    def _over_duty(self, duty: float) -> InputError:
        return InputError(
            f"transmit_fraction = {self.transmit_fraction:g} keeps the beacon on for {duty:g} of "
            f"the frame, above max_beacon_duty = {self.max_beacon_duty:g}; raise one of them"
        )

    def most_harvest_samples(self) -> int:
        """The longest beacon that the pilots and the duty cap allow; needs `frame_samples`."""
        assert self.frame_samples is not None
        capped = int((self.max_beacon_duty or 1.0) * self.frame_samples + 1e-6)
        return min(capped, self.frame_samples - self.pilot_samples)

    def is_exhaustive(self) -> bool:
        return self.method == "exhaustive" and SCHEME_TABLE[self.scheme].planner is Planner.SHARED

    def mcs_ladder(self, max_mcs: int | None = None) -> McsLadder | None:
        table = self.mcs_table
        if isinstance(table, str):
            table = built_in_table(table, self.mcs_gap_db)
        if table is None:
            return None
        return table.ladder if max_mcs is None else table.ladder_up_to(max_mcs)

    def to_wire(self) -> dict[str, Any]:
        """Plain values that `DEFAULTS.updated` reads back. Settings that are off are left out."""
        values = self.__dict__
        return {
            name: _to_wire(values[name]) for name in SETTING_OPTIONS if values[name] is not None
        }


def _by_user(*values: Any) -> Iterator[tuple[Any, ...]]:
    """Each user's own values of some settings. The lists' lengths are checked with a report."""
    users = max((len(value) for value in values if isinstance(value, tuple)), default=1)
    return zip(*(v if isinstance(v, tuple) else (v,) * users for v in values), strict=False)


def _to_wire(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_wire(entry) for entry in value]
    return value.to_wire() if hasattr(value, "to_wire") else value


def _is_plain(values: Mapping[str, object]) -> bool:
    """Whether this is the paper's radio: no hardware setting, and one value for all users."""
    return _hardware_of(values) == _NO_HARDWARE and not any(
        isinstance(values[name], tuple) for name in PER_USER_NAMES
    )


@cache
def _has_highs() -> bool:
    from importlib.util import find_spec

    return find_spec("highspy") is not None


SETTING_OPTIONS = options_of(Settings)
SETTING_NAMES = tuple(SETTING_OPTIONS)
PER_USER_NAMES = tuple(name for name, known in SETTING_OPTIONS.items() if known.kind.per_user)
_PAPER_NAMES = SETTING_NAMES[: SETTING_NAMES.index("sensitivity_dbm")]
_ALWAYS_PLAIN = frozenset(_PAPER_NAMES) - frozenset(PER_USER_NAMES)
HARDWARE_NAMES = SETTING_NAMES[len(_PAPER_NAMES) :]
_hardware_of = itemgetter(*HARDWARE_NAMES)
_NO_HARDWARE = _hardware_of(vars(Settings))
DEFAULTS = Settings()
