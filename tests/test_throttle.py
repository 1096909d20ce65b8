import logging

from bms.common.throttle import BURST, WINDOW_S, ThrottledLog


def test_repeats_are_counted_and_other_kinds_pass(caplog):
    now_s = 0.0
    log = ThrottledLog("bms.test", clock=lambda: now_s)
    for _ in range(BURST + 7):
        log.log("a", logging.ERROR, "100 %s")
    log.log("b", logging.ERROR, "other")
    now_s = WINDOW_S
    log.log("a", logging.ERROR, "again")
    assert caplog.messages == ["100 %s"] * BURST + [
        "other",
        "again (7 more like this were left out)",
    ]
