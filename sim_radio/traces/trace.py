"""What a trace or a recording becomes once it is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scheduler.files.tables.numbers import Floats
from scheduler.files.text_files import FilePath
from scheduler.model.array_record import ArrayRecord
from scheduler.model.schedule import UserId


@dataclass(frozen=True, eq=False)
class Trace(ArrayRecord):
    """What `read_trace` returns. Only a daemon's recording has the last three fields."""

    users: Sequence[UserId]
    gain_db: Floats  # frames x users, NaN where there is no estimate
    time_s: Floats | None  # since the first frame, if the file tells
    description: str  # what was read and what was assumed, for the user to check
    scheduled_bps_hz: Floats | None = None  # frames x users, as the daemon answered
    transmit_fraction: Floats | None = None  # of each frame
    settings: Mapping[str, Any] = field(default_factory=dict)  # those that are not the defaults


def headline(path: FilePath, gain_db: Floats) -> str:
    frames, users = gain_db.shape
    return (
        f"{path}: {frames} frames, {users} users, {np.isnan(gain_db).mean():.1%} "
        f"missing, gains from {np.nanmin(gain_db):.1f} to {np.nanmax(gain_db):.1f} dB"
    )
