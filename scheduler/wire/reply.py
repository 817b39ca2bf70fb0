"""A reply's bytes, and the little that the daemon's books need to know of them."""

from scheduler.model.report import Report
from scheduler.solver import frame
from scheduler.wire.packing import PackingWriter
from scheduler.wire.protocol import Message, decode_reply


class Reply:
    packed: bytes
    kind: str  # the message's `type`
    code: str | None  # of an error
    cell: str | None
    frame: int | None
    min_rate_bps_hz: float  # these two, of a schedule
    bound_bps_hz: float
    notes: Message | None  # a worker's summary and advice, so that nobody else need unpack it

    def message(self) -> Message:
        return decode_reply(self.packed)


def schedule_reply(report: Report) -> Reply:
    writer, reply = PackingWriter(), Reply.__new__(Reply)
    allocation = frame.write_schedule(report, writer)
    reply.packed, reply.kind, reply.code = writer.packed(), "schedule", None
    reply.cell, reply.frame, reply.notes = report.cell, report.frame, None
    reply.min_rate_bps_hz, reply.bound_bps_hz = allocation.min_rate, allocation.bound_bps_hz
    return reply


def other_reply(message: Message, packed: bytes) -> Reply:
    reply = Reply.__new__(Reply)
    reply.packed, reply.kind, reply.code = packed, message["type"], message.get("code")
    reply.cell, reply.frame, reply.notes = message.get("cell"), message.get("frame"), None
    return reply
