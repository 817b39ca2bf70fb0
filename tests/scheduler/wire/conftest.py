from tests.daemons import connect, shared_daemon, socket_folder, start_daemon

__all__ = ["connect", "shared_daemon", "socket_folder", "start_daemon"]
