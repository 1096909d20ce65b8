"""A live page fed by hand, and ways to read it."""

import http.client
import json
from itertools import groupby
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from bms.config.load import load_config
from bms.monitor import draw
from bms.monitor.view import View
from bms.monitor.web.page import LivePage
from tests.support.bench import HESS, frame
from tests.support.live import PATIENCE_S


def ticks(stamped):
    for now_s, items in groupby(stamped, key=lambda item: item[0]):
        yield now_s, [item[1] for item in items]


def watched(stamped, config="hess42", overrides=None):
    view = View(load_config(config, overrides))
    for now_s, frames in ticks(stamped):
        view.take(now_s, frames)
    return view


def shown(view, problem=""):
    text = draw.screen(view, "[bold]a\x1b[2J title " * 9, problem).plain
    lines = text.split("\n")
    assert len(lines) < 24 and max(map(len, lines)) <= 80 and "\x1b" not in text
    return " ".join(text.split())


def get(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=PATIENCE_S)
    try:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()
    finally:
        connection.close()


def metrics(url):
    """By name and then the labels' values, in the order of the labels' names."""
    families = text_string_to_metric_families(get(url, "/metrics")[1])
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in families
        for sample in family.samples
    }


class Fed(LivePage):
    """Its clock moves only when it is fed, so a loaded machine does not make it stale."""

    def __init__(self, config="hess42", overrides=None, title="title"):
        self.view, self.real_s = View(load_config(config, overrides)), 0.0
        super().__init__(self.view, title, "0", clock=lambda: self.real_s)

    def feed(self, stamped, problem=""):
        for now_s, frames in ticks(stamped):
            self.view.take(now_s, frames)
            self.show(problem)
        self.real_s += 1
        self.show(problem)
        return self

    def silence(self, until_s, problem=""):
        self.view.take(until_s, [])
        return self.feed([], problem)

    def live(self, cursor=""):
        return json.loads(get(self.url, f"/live?cursor={cursor}")[1])


def sent(name, counter=0, **values):
    """A frame of hess.dbc, made by cantools; the signals that are not given are zero."""
    zeros = {signal.name: 0 for signal in HESS.get_message_by_name(name).signals[2:]}
    return frame(name, counter, **zeros | {key: float(value) for key, value in values.items()})


def cell_frames(numbers):
    """Cell N has 2 + N / 100 V. Cells 3 and 4 are being bled, and 7 discharges itself."""
    return [
        (
            k * 0.02,
            sent(
                "BMS_StoreCell",
                k,
                StoreCellNumber=number,
                StoreCellVoltage=2 + number / 100,
                StoreCellSoc=40 if number == 7 else 60,
                StoreCellCapacity=100,
                StoreCellResistance=100,
                StoreCellFinding=4 * (number == 7),
                StoreCellBleeding=number in (3, 4),
            ),
        )
        for k, number in enumerate(numbers)
    ]
