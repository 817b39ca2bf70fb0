from tests.daemons import connect, shared_daemon, socket_folder, start_daemon
from tests.hal.radios import client, daemon, open_on, soapy_module, sockets, virtual_radio

__all__ = [
    "client",
    "connect",
    "daemon",
    "open_on",
    "shared_daemon",
    "soapy_module",
    "socket_folder",
    "sockets",
    "start_daemon",
    "virtual_radio",
]
