"""A scenario: everything that a simulated run depends on, from a TOML file and from flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hal.session.loop_options import FRAMES, LoopOptions
from scheduler.errors import InputError, describe, unknown
from scheduler.files.setting_files import resolve_files
from scheduler.files.text_files import read_toml
from scheduler.model.options import integer, option, options_of, updated
from scheduler.model.settings import DEFAULTS, SETTING_NAMES, Settings
from scheduler.model.values import MAX_USERS, read_integer
from sim_radio.channel.model import ChannelModel
from sim_radio.radio.simulated import RadioModel
from sim_radio.traffic.arrivals import TrafficModel

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Scenario:
    seed: int = option(1, integer(0, 2**63 - 1), "seeds places, fading, arrivals and errors")
    frames: int | None = option(None, FRAMES, "how many frames to run")
    channel: ChannelModel = field(default_factory=ChannelModel)
    radio: RadioModel = field(default_factory=RadioModel)
    loop: LoopOptions = field(default_factory=LoopOptions)
    settings: Mapping[str, Any] = field(default_factory=dict)  # as in a report
    traffic: TrafficModel = field(default_factory=TrafficModel)


_KEYS_BY_TABLE = {
    "channel": tuple(vars(ChannelModel())),
    "radio": tuple(vars(RadioModel())),
    "loop": tuple(vars(LoopOptions())),
    "settings": SETTING_NAMES,
    "traffic": tuple(vars(TrafficModel())),
}
_TOP_KEYS = ("version", "seed", "frames")
TABLE_OF_KEY = {key: table for table, keys in _KEYS_BY_TABLE.items() for key in keys}
RECORDS = (Scenario, ChannelModel, RadioModel, LoopOptions, Settings, TrafficModel)
OPTIONS = {name: each for record in RECORDS for name, each in options_of(record).items()}


def overridden(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """The scenario with new values for any of its keys. Paths start at the current folder."""
    channel = scenario.channel
    # No flag can unset a key, so these drop what they would contradict.
    if values.get("distances_m"):
        if values.get("ring_m"):
            raise InputError("--distances-m takes the place of --ring-m; give only one")
        channel = replace(channel, users=None)
    elif values.get("ring_m") and channel.distances_m:
        channel = replace(channel, users=channel.user_count, distances_m=None)
    if values.get("fading") == "rayleigh":
        channel = replace(channel, rician_k_db=None)
    return _updated(replace(scenario, channel=channel), values, Path())


def _updated(scenario: Scenario, values: Mapping[str, Any], folder: Path) -> Scenario:
    def of_table(table: str | None) -> dict[str, Any]:
        return {key: value for key, value in values.items() if TABLE_OF_KEY.get(key) == table}

    channel = updated(scenario.channel, of_table("channel"))
    channel.check_together()
    traffic = updated(scenario.traffic, of_table("traffic"))
    if traffic.is_full and "traffic" not in values and of_table("traffic"):
        raise InputError(
            f"{next(iter(of_table('traffic')))} has no effect while users always have data; "
            "set traffic to poisson, periodic or bursts"
        )
    if traffic.is_full and channel.user_count > MAX_USERS:
        raise InputError(
            f"users must be a whole number from 1 to {MAX_USERS} while they always have data, "
            f"not {channel.user_count}; for more, set traffic"
        )
    settings = resolve_files(of_table("settings"), folder)
    DEFAULTS.updated(settings)
    return replace(
        updated(scenario, of_table(None)),
        channel=channel,
        radio=updated(scenario.radio, of_table("radio")),
        loop=updated(scenario.loop, of_table("loop")),
        settings={**scenario.settings, **settings},
        traffic=traffic,
    )


def read_scenario(path: Path) -> Scenario:
    document = read_toml(path)
    try:
        return _from_document(dict(document), path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _from_document(document: dict[str, Any], folder: Path) -> Scenario:
    version = read_integer("version", document.pop("version", FORMAT_VERSION), 1, 2**31)
    if version > FORMAT_VERSION:
        raise InputError(
            f"this scenario has format version {version}, and only {FORMAT_VERSION} is known here; "
            "upgrade wpnoma"
        )
    _require_known(document, "the top level", (*_TOP_KEYS, *_KEYS_BY_TABLE))
    for name, keys in _KEYS_BY_TABLE.items():
        table = document.pop(name, {})
        if not isinstance(table, dict):
            raise InputError(f"{name} must be a table, [{name}], not {describe(table)}")
        _require_known(table, f"[{name}]", keys)
        document.update(table)
    return _updated(Scenario(), document, folder)


def _require_known(table: Mapping[str, Any], where: str, known: tuple[str, ...]) -> None:
    for key in table:
        if key in known:
            continue
        if key in _TOP_KEYS:
            raise InputError(f"{key} belongs above the first table, not in {where}")
        if key in TABLE_OF_KEY:
            raise InputError(f"{key} belongs in [{TABLE_OF_KEY[key]}], not in {where}")
        raise unknown(f"key in {where},", key, known)
