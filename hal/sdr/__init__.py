"""A cell on a software-defined radio: the air interface, estimation from IQ, and the pipeline."""

from hal.modem.phy.air_interface import AirInterface
from hal.sdr.radio.hooks import SlotCapture
from hal.sdr.radio.sdr_radio import SdrRadio

__all__ = ["AirInterface", "SdrRadio", "SlotCapture"]
