"""A radio made of arithmetic or of a recording."""

from sim_radio.channel.model import Channel, ChannelModel, FadingChannel, RecordedChannel
from sim_radio.radio.simulated import RadioModel, SimulatedRadio
from sim_radio.traces.library import read_trace
from sim_radio.traces.trace import Trace
from sim_radio.traffic.arrivals import TrafficModel

__all__ = [
    "Channel",
    "ChannelModel",
    "FadingChannel",
    "RadioModel",
    "RecordedChannel",
    "SimulatedRadio",
    "Trace",
    "TrafficModel",
    "read_trace",
]
