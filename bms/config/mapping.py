"""What a config's mappings mean in its DBCs, and whether they can mean anything."""

from collections.abc import Iterable, Mapping, Sequence

from cantools.database.can import Message, Signal

from bms.config.control import Modes
from bms.config.document import Document, plain_value
from bms.config.formula import Name, names, signal_tree
from bms.config.inputs import OF_LIST, Input
from bms.config.schema import Config
from bms.dbc import find_signal
from bms.errors import InputError, nearest

_MODES = {name: number for number, name in enumerate(Modes.model_fields)}


def number_for(given: float | str, named: Mapping[str, int], what: str) -> float:
    """A number as it is, or the one that a name stands for, in any case. True is On or Yes too."""
    if not isinstance(given, str):
        return given
    for name, number in named.items():
        if name.casefold() == given.casefold():
            return number
    if isinstance(value := plain_value(given), bool):
        return next((n for name, n in named.items() if plain_value(name) is value), int(value))
    if isinstance(value, int | float):
        return value
    hint = f"; {nearest(given, named)}" if named else ""
    raise InputError(f"'{given}' is neither a number nor {what}{hint}")


def raw_named(signal: Signal, name: str) -> int:
    choices = {str(choice): raw for raw, choice in (signal.choices or {}).items()}
    return round(number_for(name, choices, f"a value of {signal.name} in the DBC"))


def input_table(signal: Signal, mapping: Input) -> dict[int, float]:
    """By the signal's bits, taken as unsigned."""
    return {
        raw_named(signal, raw) % (1 << signal.length): number_for(value, _MODES, "a mode")
        for raw, value in mapping.table.items()
    }


def beside(message: Message, wanted: Iterable[str]) -> dict[str, Signal]:
    """Those of the named signals that this message has."""
    own = {name: s for s in message.signals for name in (s.name, f"{message.name}.{s.name}")}
    return {name: own[name] for name in wanted if name in own}


def check_inputs(config: Config, messages: Sequence[Message], document: Document) -> None:
    for keys, mapping in config.mapped_inputs():
        with document.at(*keys, "signal"):
            if isinstance(mapping.signal, list) and keys[-1] not in OF_LIST:
                raise InputError("a list does not say how they combine; write A + B, or A - B")
            tree = signal_tree(messages, mapping.signal, OF_LIST.get(keys[-1], "sum"))
            found = [find_signal(messages, name) for name in names(tree)]
        carriers = list({message.name: message for message, _ in found}.values())
        _check_conditions(mapping, carriers, document, keys)
        with document.at(*keys, "table"):
            if mapping.table and not isinstance(tree, Name):
                raise InputError("needs one signal, not a formula or a list")
            input_table(found[0][1], mapping)
        with document.at(*keys):
            if mapping.id is not None and len(carriers) > 1:
                raise InputError("has one id, but signals of several messages")
            if mapping.source_address is not None and not carriers[0].is_extended_frame:
                raise InputError(f"has a source_address, but {carriers[0].name} has an 11-bit id")
            if mapping.bus == "second" and config.outputs.second_bus is None:
                raise InputError("is on the second bus: set outputs.second_bus")
            if mapping.optional and keys[-1] != "temperature":
                raise InputError("only a temperature can be optional")


def _check_conditions(
    mapping: Input, carriers: Sequence[Message], document: Document, keys: tuple[str, ...]
) -> None:
    """Each signal that it names must be in one of the input's messages, and hold its value."""
    wanted: dict[tuple[str, ...], int | list[int]] = {
        **{("valid_if", name): raws for name, raws in mapping.valid_if.items()},
        **{("select", name): raw for name, raw in mapping.select.items()},
        **({("counter",): []} if mapping.counter else {}),
    }
    for place, raws in wanted.items():
        name = place[1] if place[1:] else mapping.counter or ""
        with document.at(*keys, *place):
            having = [message for message in carriers if beside(message, [name])]
            _, signal = find_signal(having[:1] or carriers, name)
            for raw in raws if isinstance(raws, list) else [raws]:
                if not -(1 << signal.length - 1) <= raw < 1 << signal.length:
                    raise InputError(f"{raw} does not fit its {signal.length} bit(s)")
