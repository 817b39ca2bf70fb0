"""Every setting of a cell: its unit, range and default, defined once."""

# ruff: noqa: RUF009  (the calls that give the defaults all return `field(...)`)

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

from scheduler.errors import InputError, unknown
from scheduler.model.harvester import HarvesterCurve, read_curve
from scheduler.model.mcs import McsLadder, McsTable, built_in_table, read_table
from scheduler.model.values import read_integer, read_list, read_number

SCHEMES = ("sum-fixed", "sum-shared", "sum-tdma", "equal-fixed", "equal-shared", "equal-tdma")
METHODS = ("greedy", "direct", "exhaustive")
_MOST_SAMPLES = 2**31 - 1
_LEAST_CAP_SHARE = 1e-9  # of the circuit's power

Reader = Callable[[str, object], Any]
PerUser = float | tuple[float, ...]
OptionalPerUser = float | tuple[float | None, ...] | None


@dataclass(frozen=True)
class Rule:
    """How a setting is checked, and what a flag needs to know of it."""

    read: Reader
    meaning: str
    kind: type
    per_user: bool
    optional: bool  # nil turns it off

    def check(self, name: str, value: object) -> Any:
        if value is None and self.optional:
            return None
        if self.per_user and (isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0):
            return tuple(
                None if entry is None and self.optional else self.read(f"{name}[{index}]", entry)
                for index, entry in enumerate(read_list(name, value))
            )
        return self.read(name, value)


def _setting(default: Any, read: Reader, kind: type, meaning: str, per_user: bool = False) -> Any:
    rule = Rule(read, meaning, kind, per_user, optional=default is None)
    return field(default=default, metadata={"rule": rule})


def _number(default: float | None, low: float, high: float, meaning: str) -> Any:
    return _setting(default, partial(read_number, low=low, high=high), float, meaning)


def _per_user(default: float | None, low: float, high: float, meaning: str) -> Any:
    return _setting(default, partial(read_number, low=low, high=high), float, meaning, True)


def _integer(default: int | None, low: int, high: int, meaning: str) -> Any:
    return _setting(default, partial(read_integer, low=low, high=high), int, meaning)


def _choice(default: str, choices: tuple[str, ...], meaning: str) -> Any:
    def read(name: str, value: object) -> str:
        if not isinstance(value, str) or value not in choices:
            raise unknown(name, value, choices)
        return str(value)

    return _setting(default, read, str, f"{meaning}: {', '.join(choices)}")


@dataclass(frozen=True)
class Settings:
    """Checked values. Make new ones with `DEFAULTS.updated`; the constructor checks nothing."""

    scheme: str = _choice("sum-shared", SCHEMES, "what T maximises, and how users share it")
    method: str = _choice("greedy", METHODS, "how a -shared scheme finds its slots")
    max_iterations: int = _integer(16, 0, 1024, "linear programmes that greedy may solve")
    transmit_fraction: float | None = _number(None, 1e-9, 1 - 1e-9, "pins T")
    beacon_power_dbm: float = _number(30.0, -100, 100, "the beacon's power, P0")
    noise_dbm: float = _number(-114.0, -250, 50, "noise over the whole band, N0")
    harvest_efficiency: PerUser = _per_user(0.5, 1e-9, 1, "the harvester's efficiency, eta1")
    amplifier_efficiency: PerUser = _per_user(0.38, 1e-9, 1, "the amplifier's efficiency, eta2")

    sensitivity_dbm: OptionalPerUser = _per_user(None, -200, 100, "less than this harvests nothing")
    harvester_curve: HarvesterCurve | tuple[HarvesterCurve | None, ...] | None = _setting(
        None, read_curve, dict, "replaces harvest_efficiency", per_user=True
    )
    harvested_power_w: OptionalPerUser = _per_user(None, 0, 1e7, "as the user measured it")
    stored_energy_j: OptionalPerUser = _per_user(None, 0, 1e6, "energy at the frame's start")
    frame_s: float | None = _number(None, 1e-9, 1e6, "the frame's length")
    circuit_power_w: PerUser = _per_user(0.0, 0, 1e3, "drawn while on air, beside the amplifier")
    max_tx_power_dbm: OptionalPerUser = _per_user(None, -200, 100, "the most that a user radiates")
    max_beacon_duty: float | None = _number(None, 1e-6, 1, "the most of a frame for the beacon")
    spare_time: str = _choice("fill", ("fill", "silence"), "for the time that a duty cap leaves")

    margin_db: PerUser = _per_user(0.0, 0, 60, "lowers each SINR before the load is chosen")
    sic_residual: PerUser = _per_user(0.0, 0, 1, "the part of a cancelled user's power that stays")
    mcs_table: str | McsTable | None = _setting(None, read_table, dict, "64qam, low-se or your own")
    mcs_gap_db: float = _number(3.0, 0, 60, "a built-in MCS table's distance from Shannon")

    frame_samples: int | None = _integer(None, 2, _MOST_SAMPLES, "the frame's length")
    pilot_samples: int = _integer(0, 0, _MOST_SAMPLES, "kept for pilots at the frame's start")
    guard_samples: int = _integer(0, 0, _MOST_SAMPLES, "silence before each slot")
    min_slot_samples: int = _integer(1, 1, _MOST_SAMPLES, "the shortest slot")

    # Lets the usual frame skip every check and every sum that only real hardware needs.
    plain: bool = field(default=True, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        self.__dict__["plain"] = _is_plain(self.__dict__)

    def updated(self, changes: Mapping[str, object]) -> "Settings":
        """These settings with some replaced. Each new value is checked on its own."""
        settings = object.__new__(Settings)  # `dataclasses.replace` takes longer than a solve
        values = settings.__dict__
        values.update(self.__dict__)
        for name, value in changes.items():
            if name not in RULES:
                raise unknown("setting", name, RULES)
            values[name] = RULES[name].check(name, value)
        if not _ALWAYS_PLAIN.issuperset(changes):
            values["plain"] = _is_plain(values)
        return settings

    def check_together(self) -> None:
        """Raises InputError if settings contradict each other."""
        if self.stored_energy_j is not None and self.frame_s is None:
            raise InputError("stored_energy_j needs frame_s, the frame's length in seconds")
        if self.max_tx_power_dbm is not None and self.circuit_power_w:
            self._check_cap()
        if self.frame_samples is not None:
            self._check_samples(self.frame_samples)
            return
        for name in ("pilot_samples", "guard_samples", "min_slot_samples"):
            if getattr(self, name) != getattr(DEFAULTS, name):
                raise InputError(f"{name} needs frame_samples, the frame's length in samples")
        pinned, duty = self.transmit_fraction, self.max_beacon_duty
        if pinned is not None and duty is not None and 1 - pinned > duty + 1e-12:
            raise self._over_duty(1 - pinned)

    def _check_cap(self) -> None:
        """A power is a budget less the circuit's share, so a tiny cap would vanish in rounding."""
        caps, circuits = self.max_tx_power_dbm, self.circuit_power_w
        if not isinstance(circuits, tuple):
            circuits = (circuits,) * (len(caps) if isinstance(caps, tuple) else 1)
        if not isinstance(caps, tuple):
            caps = (caps,) * len(circuits)
        for cap_dbm, circuit_w in zip(caps, circuits, strict=False):  # lengths are checked later
            if cap_dbm is not None and 10 ** (cap_dbm / 10 - 3) < _LEAST_CAP_SHARE * circuit_w:
                raise InputError(
                    f"max_tx_power_dbm = {cap_dbm:g} is under a billionth of "
                    f"circuit_power_w = {circuit_w:g}; check their units"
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
        if self.transmit_fraction is None:
            return
        on_air = round(self.transmit_fraction * frame_samples)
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

    def mcs_ladder(self) -> McsLadder | None:
        if isinstance(self.mcs_table, str):
            return built_in_table(self.mcs_table, self.mcs_gap_db).ladder
        return None if self.mcs_table is None else self.mcs_table.ladder

    def to_wire(self) -> dict[str, Any]:
        """Plain values that `DEFAULTS.updated` reads back. Settings that are off are left out."""
        values = self.__dict__
        return {name: _to_wire(values[name]) for name in RULES if values[name] is not None}


def _to_wire(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_to_wire(entry) for entry in value]
    return value.to_wire() if hasattr(value, "to_wire") else value


def _is_plain(values: Mapping[str, object]) -> bool:
    """Whether this is the paper's radio: no hardware setting, and one value for all users."""
    return all(values[name] == default for name, default in _HARDWARE_DEFAULTS) and not any(
        isinstance(values[name], tuple) for name in PER_USER_NAMES
    )


RULES: dict[str, Rule] = {f.name: f.metadata["rule"] for f in fields(Settings) if f.metadata}
SETTING_NAMES = tuple(RULES)
PER_USER_NAMES = tuple(name for name, rule in RULES.items() if rule.per_user)
_PAPER_NAMES = SETTING_NAMES[: SETTING_NAMES.index("sensitivity_dbm")]
_ALWAYS_PLAIN = frozenset(_PAPER_NAMES) - frozenset(PER_USER_NAMES)
HARDWARE_NAMES = SETTING_NAMES[len(_PAPER_NAMES) :]
_HARDWARE_DEFAULTS = [(name, getattr(Settings, name)) for name in HARDWARE_NAMES]
DEFAULTS = Settings()
