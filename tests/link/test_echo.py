from bms.link.echo import EchoFilter


def frame(tick):
    return 0x100, bytes([tick % 16])


def heard(arrives, ticks=300):
    """What gets through at each tick, while we send one frame in each."""
    echo, result = EchoFilter(), []
    for tick in range(ticks):
        result.append(echo.others(tick / 100, arrives(tick)))
        echo.sent(tick / 100, [frame(tick)])
    return result


def test_our_echo_is_dropped_and_other_frames_pass():
    other = (0x200, b"")
    assert heard(lambda tick: [frame(tick - 3), other] if tick >= 3 else [other]) == [[other]] * 300


def test_an_identical_twin_shows_on_a_link_that_echoes():
    result = heard(lambda tick: [frame(tick - 1)] * (0 if tick < 1 else 1 if tick < 200 else 2))
    assert not any(result[:200]) and all(len(frames) == 1 for frames in result[200:])


def test_an_identical_twin_shows_on_a_link_that_does_not():
    assert all(heard(lambda tick: [frame(tick - 1)] if tick >= 200 else [])[200:])


def test_one_lost_echo_raises_no_alarm():
    assert not any(heard(lambda tick: [frame(tick - 1)] if tick not in (0, 100) else []))


def test_an_echo_that_waited_through_a_stall_is_still_ours():
    echo = EchoFilter()
    echo.sent(0.0, [frame(0)])
    assert echo.others(60.0, [frame(0)]) == []
