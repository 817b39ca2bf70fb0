"""An HTTP server on which no scraper, however it behaves, costs much or writes to stderr."""

import logging
import socket
import sys
import threading
from socketserver import ThreadingTCPServer
from traceback import format_exc
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler, ProcessCollector
from prometheus_client.registry import Collector

from scheduler.runtime.warner import Warner
from scheduler.wire.endpoints import split_address

_MAX_SCRAPES = 8  # at once; each takes a thread and a descriptor


class _Scrape(MetricsHandler):
    timeout = 5.0

    def log_message(self, format: str, *args: Any) -> None:
        """A bad request is answered, and that is all."""


class ScrapeServer(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: str, collector: Collector) -> None:
        registry = CollectorRegistry()
        registry.register(collector)
        ProcessCollector(registry=registry)
        host, port = split_address(address)
        name = "0.0.0.0" if host == "*" else host.strip("[]")
        self.address_family, *_, place = socket.getaddrinfo(name, port, 0, socket.SOCK_STREAM)[0]
        self._open: set[object] = set()
        self._warner = Warner(logging.getLogger("wpnoma"))
        super().__init__(place, _Scrape.factory(registry))  # type: ignore[arg-type]
        self.url = f"http://{host}:{self.server_address[1]}/metrics"
        threading.Thread(target=self.serve_forever, name="metrics", daemon=True).start()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        self._open.add(request)
        return len(self._open) <= _MAX_SCRAPES

    def close_request(self, request: Any) -> None:
        self._open.discard(request)
        super().close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        """A scraper that hangs up is no news. A fault of ours is, once."""
        if not isinstance(sys.exc_info()[1], OSError):
            *stack, cause = format_exc().splitlines()
            self._warner.warn("scrape", f"a scrape of the metrics failed: {cause}", stack)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
