"""Fixtures for the tests that run an SDR: a daemon, and each kind of device."""

import itertools
import subprocess
import tempfile
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from hal import SchedulerClient
from hal.client.private_daemon import private_daemon
from hal.drivers import open_device
from sim_radio.air.air_device import AirDevice
from tests.hal.drivers.manners import MODELS
from tests.hal.sdr.rigs import TUNING, SrsranPeer
from tests.system_packages import require


@pytest.fixture(scope="module")
def daemon():
    with private_daemon() as endpoint:
        yield endpoint


@pytest.fixture
def client(daemon):
    with SchedulerClient(daemon) as client:
        yield client


@pytest.fixture
def sockets():
    """A folder whose path is short enough for Unix sockets."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def soapy_module(tmp_path_factory):
    require("libsoapysdr-dev g++ pkg-config", ["pkg-config", "SoapySDR"], ["g++", "--version"])
    folder = tmp_path_factory.mktemp("soapy")
    source = Path(__file__).with_name("drivers") / "virtual_device.cpp"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "SoapySDR"], text=True)
    command = ["g++", "-std=c++17", "-shared", "-fPIC", source, "-o", folder / "libvirtual.so"]
    subprocess.run([*command, *flags.split()], check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOAPY_SDR_PLUGIN_PATH", str(folder))
        patch.setenv("SOAPY_SDR_ROOT", str(folder))  # in place of the system's modules
        yield


@pytest.fixture
def virtual_radio(soapy_module, sockets):
    numbers = itertools.count()
    with ExitStack() as stack:
        yield lambda model, medium: stack.enter_context(
            closing(MODELS[model](sockets / f"radio{next(numbers)}", medium))
        )


def open_virtual(radio, tuning=TUNING):
    """A device whose radio's time waits for us, so that a busy machine misses nothing."""
    device = open_device(radio.address, tuning)
    device.paced = False

    def host_is_idle():
        feeder = getattr(getattr(device, "_transmitter", None), "feeder", None)
        return feeder is None or feeder.idle

    radio.host_is_idle = host_is_idle
    return device


@pytest.fixture(
    params=[
        "simulated",
        "zmq",
        *(pytest.param(m, marks=pytest.mark.soapy) for m in ("uhd", "bladerf", "lime", "pluto")),
    ]
)
def open_on(request, sockets):
    """Opens each kind of device in turn on a medium: anything with `exchange(sent)`."""
    if request.param not in ("simulated", "zmq"):
        virtual_radio = request.getfixturevalue("virtual_radio")

    def open_on(medium, tuning=TUNING):
        if request.param == "simulated":
            return AirDevice(medium, tuning.sample_rate_hz)
        if request.param == "zmq":
            far_end = stack.enter_context(closing(SrsranPeer(sockets, medium)))
            return stack.enter_context(closing(open_device(far_end.address, tuning)))
        radio = virtual_radio(request.param, medium)
        radio.largest_read, radio.largest_write = (tuning.lead_samples // n for n in (19, 27))
        return stack.enter_context(closing(open_virtual(radio, tuning)))

    with ExitStack() as stack:
        yield open_on
