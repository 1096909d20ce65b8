"""DBCs as they are found, against cantools' reading of the sound ones."""

import pytest
from cantools.database import load_string

from bms.common.bundled import DBC_DIR
from bms.dbc import find_signal, load_dbc
from bms.errors import InputError

SOUND = """VERSION ""
NS_ :
    CM_
    BA_DEF_
BS_:
BU_: S
BO_ 2566844926 Pack: 8 S
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" X
 SG_ Amps m1 : 15|16@0- (0.5,-3) [-9|9] "A" X
 SG_ Real : 32|32@1- (1,0) [0|0] "" X

BO_ 900 Other: 8 S
 SG_ Flag : 0|1@1+ (1,0) [0|0] "" X
CM_ SG_ 900 Flag "Over lines:
BO_ 5 NotAMessage: 8 S";
BA_DEF_ BO_ "GenMsgCycleTime" INT 0 0;
BA_DEF_ SG_ "SystemSignalLongSymbol" STRING;
BA_ "GenMsgCycleTime" BO_ 2566844926 20;
BA_ "SystemSignalLongSymbol" SG_ 2566844926 Real "RealButLonger";
VAL_ 2566844926 Amps -1 "Not available"
  0 "Zero";
SIG_VALTYPE_ 2566844926 Real : 1;
"""
FLAG = ' SG_ Flag : 0|1@1+ (1,0) [0|0] "" X'


def facts(message):
    names = "name start length byte_order is_signed is_float scale offset minimum maximum unit"
    names += " is_multiplexer multiplexer_ids multiplexer_signal"
    signals = [
        [getattr(s, name) for name in names.split()] + [str(s.choices)] for s in message.signals
    ]
    own = (message.name, message.frame_id, message.is_extended_frame, message.length)
    attributes = {k: a.value for k, a in message.dbc.attributes.items() if k.startswith("E2E")}
    return own, message.cycle_time, message.senders, attributes, signals


@pytest.fixture
def load(tmp_path):
    def run(text):
        (tmp_path / "a.dbc").write_text(text, "utf-8")
        return load_dbc(tmp_path / "a.dbc").messages

    return run


@pytest.mark.parametrize(
    ("sound", "flawed"),
    [
        ("BS_:", "BS_: 500000 : 0,0"),
        ("BU_: S", "BU_: S 12V-Node"),
        ("SG_ Flag", "SG_ 12V.Flag-ü"),
        ("Other", "3rd message"),
        (FLAG, " SG_ Flag : 0|0@1+ (1,0) [0|0]"),
        (FLAG, " SG_ Flag m2 : what?"),
        (FLAG, "SG Flag 0|1@1+"),
        ("BO_ 900", "BO_ -900"),
        ("BO_ 900", "B0_ 900"),
        ("BO_ 900", "BO_ 99999999999"),
        ("BO_ 2566844926", "BO_ 419361278"),
        ('"A" X', '"A"'),
        ("(0.5,", "( .5 ,"),
        ('"Zero";', '"Zero"'),
        ("Over lines", 'A "big" screen'),
        ('8 S";', "8 S"),
        ('BA_DEF_ BO_ "GenMsgCycleTime" INT 0 0;', ""),
        ("SIG_VALTYPE_", 'VAL_ 77 Gone 0 "Off";\nVAL_ 900 Flag 0 Off;\nSIG_VALTYPE_'),
        ("SIG_VALTYPE_", 'BA_ "GenMsgCycleTime" BO_ 900 "soon";\nNEW_ thing;\nSIG_VALTYPE_'),
        ("SIG_VALTYPE_", "SG_MUL_VAL_ 900 Flag Flag 1-;\nSIG_VALTYPE_"),
    ],
)
def test_a_flaw_that_leaves_a_message_clear_does_it_no_harm(load, sound, flawed):
    messages = load(SOUND.replace(sound, flawed))
    assert facts(find_signal(messages, "Amps")[0]) == facts(load_string(SOUND).messages[0])
    assert len(messages) == 2


@pytest.mark.parametrize("path", sorted(DBC_DIR.glob("*.dbc")), ids=lambda path: path.name)
def test_a_repair_changes_nothing_in_the_bundled_files(load, path):
    messages = load(path.read_text("utf-8") + "\nBS_: 1 : 0,0\n")
    assert list(map(facts, messages)) == list(map(facts, load_dbc(path).messages))


@pytest.mark.parametrize(
    ("sound", "flawed", "line"),
    [("(0.5,-3)", "(0,5,-3)", 9), ('-1 "Not', "-1 Not", 20), ("BO_ 2566844926", "BO_ 25x", 7)],
)
def test_a_flaw_in_a_mapped_signal_names_its_line(load, sound, flawed, line):
    messages = load(SOUND.replace(sound, flawed))
    with pytest.raises(InputError, match=rf"a\.dbc:{line}: not a valid DBC"):
        find_signal(messages, "Amps")
    assert find_signal(messages, "Flag")[0].frame_id == 900


def test_a_name_that_starts_with_a_digit_can_be_mapped(load):
    message, _ = find_signal(load(SOUND.replace("Flag", "12V_Low")), "Other.12V_Low")
    assert message.decode(b"\x01" + bytes(7)) == {"12V_Low": 1}


def test_the_files_protocol_type_marks_its_extended_messages_as_j1939(load):
    messages = load(SOUND + 'BA_DEF_ "ProtocolType" STRING;\nBA_ "ProtocolType" "J1939";\n')
    assert [message.protocol for message in messages] == ["j1939", None]
