"""`wpnoma-radio`, for virtual radios: their time stands still while the program works."""

import sys

from hal.cli import main
from hal.drivers.soapy import SoapyDevice

open_paced = SoapyDevice.__init__


def open_unpaced(device, *arguments):
    open_paced(device, *arguments)
    device.paced = False


if __name__ == "__main__":
    SoapyDevice.__init__ = open_unpaced
    sys.exit(main())
