"""A TCP proxy on loopback that can delay what it carries, and cut it in mid-message."""

import asyncio
import random
import threading
from contextlib import suppress


class Proxy:
    def __init__(self, endpoint, seed):
        self.target = endpoint
        self.longest_delay_s = 0.0
        self.cut_chance = 0.0  # for each read
        self.cuts = 0
        self._rng = random.Random(seed)
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: asyncio.run(self._serve()))
        self._thread.start()
        self._ready.wait()

    async def _serve(self):
        self._loop, self._closing = asyncio.get_running_loop(), asyncio.Event()
        server = await asyncio.start_server(self._join, "127.0.0.1", 0)
        self.endpoint = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        self._ready.set()
        await self._closing.wait()
        server.close()

    async def _join(self, from_client, to_client):
        with suppress(OSError, asyncio.CancelledError):
            port = int(self.target.rpartition(":")[2])
            from_daemon, to_daemon = await asyncio.open_connection("127.0.0.1", port)
            await asyncio.gather(
                self._carry(from_client, to_daemon), self._carry(from_daemon, to_client)
            )
        to_client.close()

    async def _carry(self, reader, writer):
        try:
            while data := await reader.read(65536):
                if self.longest_delay_s:
                    await asyncio.sleep(self.longest_delay_s * self._rng.random() ** 2)
                if self._rng.random() < self.cut_chance:
                    writer.write(data[: self._rng.randrange(len(data))])
                    self.cuts += 1
                    return
                writer.write(data)
        finally:
            writer.close()

    def close(self):
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()
