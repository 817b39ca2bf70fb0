"""Modulation and coding schemes: which loads a radio can send, and the SINR that each needs."""

import math
from bisect import bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

from scheduler.errors import InputError, describe, unknown
from scheduler.model.values import read_integer, read_list, read_numbers

MAX_ROWS = 64
_KEYS = ("mcs", "sinr_db", "spectral_efficiency")

# 3GPP TS 38.214, tables 5.1.3.1-1 and 5.1.3.1-3: code rates x 1024, by bits per symbol.
_CODE_RATES = {
    "64qam": {
        2: (120, 157, 193, 251, 308, 379, 449, 526, 602, 679),
        4: (340, 378, 434, 490, 553, 616, 658),
        6: (438, 466, 517, 567, 616, 666, 719, 772, 822, 873, 910, 948),
    },
    "low-se": {
        2: (30, 40, 50, 64, 78, 99, 120, 157, 193, 251, 308, 379, 449, 526, 602),
        4: (340, 378, 434, 490, 553, 616),
        6: (438, 466, 517, 567, 616, 666, 719, 772),
    },
}


@dataclass(frozen=True)
class McsRow:
    mcs: int
    sinr_db: float
    spectral_efficiency: float


# Air interface 2 at 1 % BLER, as benchmarks/modem.py measures it. The band is the symbol rate.
LDPC_ROWS = (
    McsRow(0, -2.0, 0.344),
    McsRow(1, 0.0, 0.6),
    McsRow(2, 2.1, 0.912),
    McsRow(3, 4.8, 1.376),
    McsRow(4, 6.9, 1.848),
    McsRow(5, 10.8, 2.784),
)
_MEASURED_ROWS = {"ldpc": LDPC_ROWS, "ldpc-qpsk": LDPC_ROWS[:4]}
BUILT_IN_TABLES = (*_CODE_RATES, *_MEASURED_ROWS)


@dataclass(frozen=True)
class McsLadder:
    """The rows worth using, ascending: each carries more than any that needs no more SINR."""

    mcs: tuple[int, ...]
    sinr_db: tuple[float, ...]
    spectral_efficiency: tuple[float, ...]
    rows: Mapping[int, McsRow]  # every row, the useless ones too


@dataclass(frozen=True)
class McsTable:
    rows: tuple[McsRow, ...]

    @cached_property
    def ladder(self) -> McsLadder:
        rungs: list[McsRow] = []
        for row in sorted(self.rows, key=lambda row: (row.sinr_db, -row.spectral_efficiency)):
            if not rungs or row.spectral_efficiency > rungs[-1].spectral_efficiency:
                rungs.append(row)
        return McsLadder(
            tuple(row.mcs for row in rungs),
            tuple(row.sinr_db for row in rungs),
            tuple(row.spectral_efficiency for row in rungs),
            {row.mcs: row for row in self.rows},
        )

    def ladder_up_to(self, max_mcs: int) -> McsLadder:
        """A row that only higher numbers made useless is of use again."""
        return self._ladders[bisect_right(self._numbers, max_mcs) - 1]

    @cached_property
    def _numbers(self) -> list[int]:
        return sorted(row.mcs for row in self.rows)

    @cached_property
    def _ladders(self) -> list[McsLadder]:
        return [
            McsTable(tuple(row for row in self.rows if row.mcs <= highest)).ladder
            for highest in self._numbers
        ]

    def to_wire(self) -> dict[str, Any]:
        return {key: [getattr(row, key) for row in self.rows] for key in _KEYS}


@lru_cache(maxsize=16)
def built_in_table(name: str, gap_db: float) -> McsTable:
    """`gap_db` places the thresholds of the tables that were not measured."""
    if name in _MEASURED_ROWS:
        return McsTable(_MEASURED_ROWS[name])
    loads = [bits * rate / 1024 for bits, rates in _CODE_RATES[name].items() for rate in rates]
    return McsTable(
        tuple(McsRow(mcs, _shannon_db(load) + gap_db, load) for mcs, load in enumerate(loads))
    )


def read_table(name: str, value: object) -> str | McsTable:
    if isinstance(value, str) and value in BUILT_IN_TABLES:
        return value
    if not isinstance(value, Mapping) or "file" in value:
        raise InputError(
            f"{name} must be {', '.join(map(repr, BUILT_IN_TABLES))}, or a map of "
            f"{', '.join(_KEYS)}, not {describe(value)}; "
            "only a settings file or a flag can name a file"
        )
    for key in value:
        if key not in _KEYS:
            raise unknown(f"{name} key", key, _KEYS)
    sinr_db = read_numbers(f"{name}.sinr_db", value.get("sinr_db"), -100, 100, MAX_ROWS)
    loads = read_numbers(
        f"{name}.spectral_efficiency", value.get("spectral_efficiency"), 1e-9, 100, MAX_ROWS
    )
    listed = read_list(f"{name}.mcs", value.get("mcs", range(len(loads))), MAX_ROWS)
    numbers = [read_integer(f"{name}.mcs[{row}]", mcs, 0, 65535) for row, mcs in enumerate(listed)]
    return _own_table(name, tuple(numbers), tuple(sinr_db), tuple(loads))


@lru_cache(maxsize=16)  # a client sends the same table with every report
def _own_table(
    name: str, numbers: tuple[int, ...], sinr_db: tuple[float, ...], loads: tuple[float, ...]
) -> McsTable:
    if not 0 < len(numbers) == len(sinr_db) == len(loads):
        raise InputError(f"{name} needs at least one row, and lists of the same length")
    if len(set(numbers)) < len(numbers):
        raise InputError(f"{name}.mcs repeats a number; give each row its own")
    rows = tuple(map(McsRow, numbers, sinr_db, loads))
    for row in rows:
        if row.sinr_db < _shannon_db(row.spectral_efficiency) - 1e-9:
            raise InputError(
                f"{name} beats Shannon: mcs {row.mcs} carries {row.spectral_efficiency:g} bit/s/Hz "
                f"at {row.sinr_db:g} dB, which takes {_shannon_db(row.spectral_efficiency):.2f} dB"
            )
    return McsTable(rows)


def _shannon_db(spectral_efficiency: float) -> float:
    return 10 * math.log10(math.expm1(spectral_efficiency * math.log(2)))
