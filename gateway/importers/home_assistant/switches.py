"""A switch as a point to write and, where its state is read elsewhere, a point to read."""

from gateway.importers.home_assistant.section import Section, whole
from gateway.importers.home_assistant.sensors import TABLES, Keys

_FUNCTIONS = {"holding": 6, "holdings": 16, "coil": 5, "coils": 15}
_TABLES = TABLES | {"holdings": "holding", "coils": "coil"}


def switch_points(switch: Section) -> list[Keys]:
    write_type = switch.choice("write_type", _FUNCTIONS, "holding")
    table, address, label = _TABLES[write_type], switch.whole("address"), switch.text("name")
    on, off = switch.whole("command_on", 1), switch.whole("command_off", 0)
    if table == "coil" and (not on or off):
        raise switch.item.error("A coil is on at 1 and off at 0 here, and cannot be inverted.")
    if on == off:
        raise switch.item.error("'command_on' and 'command_off' are the same.")
    meaning = {"choices": {off: "off", on: "on"}} if table == "holding" else {}
    place = {"table": table, "address": address, **meaning}
    state = _state(switch, write_type, address, on, off) if "verify" in switch else None
    # A write-only bool would be a button, which cannot switch off.
    readable = state == place or table == "coil"
    command = {"label": label, **place, "access": "rw" if readable else "w"}
    command["write_function"] = _FUNCTIONS[write_type]
    if table == "coil" and state != place:
        switch.note("address", "This coil is polled, though Home Assistant only wrote it.")
    elif table == "holding" and readable and (on, off) == (1, 0):
        command |= {"choices": None, "type": "bool"}
    elif table == "holding":
        switch.note("address", "This switch becomes a select, with the choices 'on' and 'off'.")
    if state and state != place:
        return [command, {"label": f"{label} state", **state}]
    return [command]


def _state(switch: Section, write_type: str, address: int, on: int, off: int) -> Keys:
    verify = Section(switch.take("verify"), switch.notes)
    table = _TABLES[verify.choice("input_type", _TABLES, write_type)]
    state: Keys = {"table": table, "address": verify.whole("address", address)}
    if table in ("holding", "input"):
        state["choices"] = {}
        for word, command in (("off", off), ("on", on)):
            key = f"state_{word}"
            codes = (
                [whole(i, key) for i in verify.take(key).items()] if key in verify else [command]
            )
            state["choices"] |= dict.fromkeys(codes, word)
    verify.note_unread()
    return state
