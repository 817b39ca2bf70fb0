"""Serves Prometheus metrics over HTTP, for the daemon and for a radio."""

from typing import TYPE_CHECKING

from scheduler.errors import InputError

if TYPE_CHECKING:
    from prometheus_client.registry import Collector

    from scheduler.wire.scrapes import ScrapeServer


def serve_collector(address: str, collector: "Collector") -> "ScrapeServer":
    """Adds the process's own metrics. The thread ends on `close`, or with the process."""
    try:
        from scheduler.wire.scrapes import ScrapeServer
    except ImportError:
        mend = 'install it with: pip install ".[metrics]"'
        raise InputError(f"metrics need prometheus-client; {mend}") from None
    try:
        return ScrapeServer(address, collector)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {address}: {error.strerror}") from None
