import time
from itertools import pairwise

from hil.live.realtime import run_realtime


class Mirror:
    """A bus that brings one frame a tick, and a node that sends it back and stalls once."""

    def __init__(self):
        self.times_s, self.sent = [], []

    def receive(self):
        return [(len(self.times_s), b"")]

    def send(self, frames):
        self.sent += frames

    def step(self, now_s, frames):
        self.times_s.append(now_s)
        time.sleep(0.1 if len(self.times_s) == 2 else 0)
        return frames


def test_frames_pass_through_and_a_stall_is_not_one_long_step():
    mirror = Mirror()
    assert run_realtime(mirror, mirror, 0.001, done=lambda: len(mirror.sent) == 5) is None
    assert mirror.sent == [(n, b"") for n in range(5)]
    assert all(0 < b - a < 0.0101 for a, b in pairwise(mirror.times_s))
