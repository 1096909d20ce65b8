"""Reads the metrics of `bms monitor`. As a program, it is that monitor on a made-up virtual bus."""

import http.client
import itertools
import re
import subprocess
import sys
import threading
import time
from importlib.metadata import entry_points

import can
from prometheus_client.parser import text_string_to_metric_families

from tests.release.second.user import PACK_AT_REST, frame, python, released_dbc
from tests.release.user import EXTENDED, HYBRID_AT_REST

CHANNEL = "second-release"


def scrapes(config, patience_s):
    """Each gives the value of every series, under a key such as `bms_soc_ratio store=battery`."""
    started = python("-m", __name__, config, patience_s)
    with subprocess.Popen(**started, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as monitor:
        try:
            said = ""
            while not (address := re.search(r"http://(127\.0\.0\.1:\d+)", said)):
                line = monitor.stderr.readline()
                assert line, said
                said += line
            until_s = time.monotonic() + patience_s - 1
            while time.monotonic() < until_s:
                yield _scrape(address[1])
                time.sleep(0.1)
        finally:
            monitor.kill()


def _scrape(address):
    connection = http.client.HTTPConnection(address, timeout=30)
    try:
        connection.request("GET", "/metrics")
        text = connection.getresponse().read().decode()
    finally:
        connection.close()
    return {
        " ".join([sample.name, *sorted(map("=".join, sample.labels.items()))]): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def _talk(inputs):
    """Every signal of the BMS is 1, so every fault is active and every value is known."""
    ours = [message for message in released_dbc().messages if message.senders == ["BMS"]]
    messages = inputs | {each.name: {signal.name: 1 for signal in each.signals} for each in ours}
    rounds = [[frame(name, n, values) for name, values in messages.items()] for n in range(16)]
    with can.Bus(interface="virtual", channel=CHANNEL) as bus:
        for frames in itertools.cycle(rounds):
            for key, data in frames:
                bus.send(can.Message(arbitration_id=key & ~EXTENDED, data=data))
            time.sleep(0.02)


if __name__ == "__main__":
    _, config, duration_s = sys.argv
    inputs = PACK_AT_REST if config.endswith("pack96.yaml") else HYBRID_AT_REST
    threading.Thread(target=_talk, args=[inputs], daemon=True).start()
    sys.argv = ["bms", "monitor", "--config", config, "--duration", duration_s]
    sys.argv += ["--interface", "virtual", "--channel", CHANNEL, "--web", "127.0.0.1:0"]
    (entry,) = entry_points(group="console_scripts", name="bms")
    entry.load()()
