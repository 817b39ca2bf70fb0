"""A schedule message as msgpack. packing.pyx, compiled in its place, makes no objects for it."""

import msgpack

from scheduler.solver.writer import Writer


class PackingWriter(Writer):
    def packed(self) -> bytes:
        return bytes(msgpack.packb(self.schedule.to_wire()))
