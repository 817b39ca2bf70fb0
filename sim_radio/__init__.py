"""A radio made of arithmetic or of a recording."""

from sim_radio.channel.model import Channel, ChannelModel, FadingChannel, RecordedChannel
from sim_radio.radio.simulated import RadioModel, SimulatedRadio

__all__ = [
    "Channel",
    "ChannelModel",
    "FadingChannel",
    "RadioModel",
    "RecordedChannel",
    "SimulatedRadio",
]
