"""A radio made of arithmetic or of a recording."""

from sim_radio.channel import Channel, ChannelModel, FadingChannel, RecordedChannel
from sim_radio.radio import RadioModel, SimulatedRadio

__all__ = [
    "Channel",
    "ChannelModel",
    "FadingChannel",
    "RadioModel",
    "RecordedChannel",
    "SimulatedRadio",
]
