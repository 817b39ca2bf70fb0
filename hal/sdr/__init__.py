"""A cell on a software-defined radio. `open_station` runs one; docs/sdr.md describes it."""

from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.captured import Packet
from hal.sdr.radio.hooks import SlotCapture
from hal.sdr.radio.sdr_radio import SdrRadio
from hal.sdr.station.base_station import open_station
from hal.sdr.station.station_options import StationOptions

__all__ = ["AirInterface", "Packet", "SdrRadio", "SlotCapture", "StationOptions", "open_station"]
