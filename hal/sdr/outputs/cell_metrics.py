"""A running cell as Prometheus metrics, made at each scrape and so free until then."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hal.sdr.outputs.live import LiveCell
from scheduler.errors import printable

if TYPE_CHECKING:
    from prometheus_client.core import Metric

_USER_GAUGES = {
    "heard": "1 if the user's last pilot was heard",
    "gain_db": "Channel gain, from the last pilot",
    "offset_hz": "Carrier offset, from the last pilot",
    "delay_samples": "How late the last pilot arrived",
    "margin_db": "The margin in the last report",
    "scheduled_bps_hz": "The rate in the last schedule",
    "twins": "1 while the number is barred because two nodes seem to have it",
}
_USER_COUNTERS = {
    "frames_heard": "Frames in which the user's pilot was heard",
    "slots_sent": "Slots that the decoder judged",
    "slots_lost": "Slots that the decoder could not decode",
    "delivered_bytes": "Bytes delivered in order, on air interface 2",
}


class CellCollector:
    def __init__(self, live: LiveCell, cell: str) -> None:
        self._live, self._cell = live, printable(cell)

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        if (now := self._live.snapshot()) is None:
            return
        counters = {name: now[name] for name in ("frames", "missed_frames")} | now["counters"]
        gauges = {"noise_dbm": now["noise_dbm"], "latency_samples": counters.pop("latency_samples")}
        for family, values in ((GaugeMetricFamily, gauges), (CounterMetricFamily, counters)):
            for name, value in values.items():
                meaning = f"The radio's {name.replace('_', ' ')}"
                metric = family(f"wpnoma_radio_{name}", meaning, labels=["cell"])
                if value is not None:
                    metric.add_metric([self._cell], value)
                yield metric
        for family, meanings in (
            (GaugeMetricFamily, _USER_GAUGES),
            (CounterMetricFamily, _USER_COUNTERS),
        ):
            for name, meaning in meanings.items():
                metric = family(f"wpnoma_radio_user_{name}", meaning, labels=["cell", "user"])
                for user in now["users"]:
                    if user.get(name) is not None:
                        metric.add_metric([self._cell, printable(str(user["user"]))], user[name])
                yield metric
        warned = GaugeMetricFamily(
            "wpnoma_radio_warned",
            "1 for each cause warned of in this run",
            labels=["cell", "cause"],
        )
        for cause in now["warnings"]:
            warned.add_metric([self._cell, cause], 1)
        yield warned
