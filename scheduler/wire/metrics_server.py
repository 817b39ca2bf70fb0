"""Serves Prometheus metrics over HTTP, for the daemon and for a radio."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from scheduler.errors import InputError
from scheduler.wire.endpoints import split_address

if TYPE_CHECKING:
    from prometheus_client.registry import Collector


class MetricsServer(NamedTuple):
    url: str
    close: Callable[[], None]


def serve_collector(address: str, collector: "Collector") -> MetricsServer:
    """Adds the process's own metrics. The thread ends on `close`, or with the process."""
    try:
        from prometheus_client import CollectorRegistry, ProcessCollector

        from scheduler.wire.scrapes import ScrapeServer
    except ImportError:
        mend = 'install it with: pip install ".[metrics]"'
        raise InputError(f"metrics need prometheus-client; {mend}") from None
    registry = CollectorRegistry()
    registry.register(collector)
    ProcessCollector(registry=registry)
    host, port = split_address(address)
    try:
        server = ScrapeServer("0.0.0.0" if host == "*" else host.strip("[]"), port, registry)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {address}: {error.strerror}") from None
    return MetricsServer(f"http://{host}:{server.server_address[1]}/metrics", server.close)
