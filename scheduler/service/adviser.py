"""Says once for each cell what its schedules show to be wrong with it."""

from scheduler.errors import describe
from scheduler.model.advice import Advice, advice_on, may_need_advice
from scheduler.model.report import read_report
from scheduler.model.schedule import Schedule
from scheduler.model.settings import DEFAULTS
from scheduler.runtime.warner import Warner
from scheduler.service.logs import log
from scheduler.service.stats import MAX_CELLS
from scheduler.wire.protocol import decode_request
from scheduler.wire.reply import Reply

_LOOK_EVERY = 16  # of the frames in doubt; a cell that is fine never costs more than a comparison


class Adviser:
    def __init__(self) -> None:
        self._warner = Warner(log)
        self._in_doubt = 0

    def observe(self, request: bytes, reply: Reply) -> None:
        if reply.kind != "schedule":
            return
        if reply.notes is not None:
            if reply.notes["advice"]:
                self._say(reply.cell, Advice(*reply.notes["advice"]))
        elif may_need_advice(reply.min_rate_bps_hz, reply.bound_bps_hz):
            self._in_doubt += 1
            # At first every one, and then a sample that no round of cells can stay in step with.
            skipped = self._in_doubt > MAX_CELLS and hash((self._in_doubt,)) % _LOOK_EVERY
            if not skipped and (advice := advice_for(request, reply)):
                self._say(reply.cell, advice)

    def _say(self, cell: str | None, advice: Advice) -> None:
        if len(self._warner.warned) < MAX_CELLS:
            source = "" if cell is None else f"cell {describe(cell)}: "
            self._warner.warn(f"{advice.kind} {cell!r}", source + advice.text)


def advice_for(request: bytes, reply: Reply) -> Advice | None:
    if not may_need_advice(reply.min_rate_bps_hz, reply.bound_bps_hz):
        return None
    keys = decode_request(request)
    gain = read_report({key: keys.get(key) for key in ("gain", "gain_db")}, DEFAULTS).gain
    return advice_on(Schedule.from_wire(reply.message()), gain, keys.get("demand_bps_hz"))
