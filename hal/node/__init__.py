"""A user of air interface 2. docs/packets.md describes it. `Node` does no I/O."""

from hal.node.burst import Burst
from hal.node.node import Node, NodeOptions
from hal.node.store import Store

__all__ = ["Burst", "Node", "NodeOptions", "Store"]
