"""Addresses, words and values are from Algodue's register tables and worked examples."""

from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from gateway.mapping import compile_block, load_definition
from tests.mapping.build import words


def upm209(**options):
    return load_definition("upm209", Path()).resolve(options, ZoneInfo("Europe/Rome"))


def read(address, data, **options):
    inside = [
        register
        for register in upm209(**options).all_registers()
        if address <= register.span.address and register.span.end <= address + len(data) // 2
    ]
    values = {}
    compile_block(address, inside)(data, values, {})
    return values


def test_groups():
    meter = upm209()
    sizes = {name: len(meter.registers(name)) for name in meter.groups}
    measurements = {"live": 49, "energy": 55, "demand": 68, "extremes": 65, "harmonics": 160}
    assert sizes.items() >= measurements.items()
    everyday = {name: group.interval for name, group in meter.groups.items() if group.everyday}
    assert everyday == {"live": 1, "energy": 30, "identity": 3600}


def test_the_manuals_reply_with_five_currents():
    assert read(0x000E, bytes.fromhex("000009990000099F000009900000001900000998")) == {
        "current_l1": 2.457,
        "current_l2": 2.463,
        "current_l3": 2.448,
        "current_n": 0.025,
        "current_system": 2.456,
    }


@pytest.mark.parametrize(
    ("address", "raw", "name", "value", "unit"),
    [
        (0x0000, (3, 37392), "voltage_l1_n", 234.0, "V"),
        (0x0024, (0, 0, 1, 0), "active_power_total", 65.536, "W"),
        (0x0028, (0, 0, 0, 1500), "apparent_power_l1", 1.5, "VA"),
        (0x0044, (0, 0, 0, 1500), "reactive_power_total", 1.5, "var"),
        (0x004E, (0, 985), "power_factor_total", 0.985, ""),
        (0x0070, (0, 2500), "current_thd_n", 2.5, "%"),
        (0x0072, (0, 49987), "frequency", 49.987, "Hz"),
        (0x0074, (0, 1), "phase_sequence", "l3_l2_l1", ""),
        (0x0078, (0, 15), "measurement_hours", 1.5, "h"),
        (0x010E, (0, 1500), "current_l1_demand", 1.5, "A"),
        (0x0138, (0x8000, 0, 0, 1500), "active_power_net_total_demand", -1.5, "W"),
        (0x0192, (0, 900), "power_factor_capacitive_total_demand", 0.9, ""),
        (0x0200, (3, 37392), "voltage_l1_n_max", 234.0, "V"),
        (0x02AA, (0, 2500), "current_thd_n_max", 2.5, "%"),
        (0x02AC, (0, 1500), "current_l1_demand_max", 1.5, "A"),
        (0x0310, (0, 0, 0, 1500), "reactive_power_export_total_demand_max", 1.5, "var"),
        (0x0314, (0x8000, 0, 0, 1500), "active_power_total_min", -1.5, "W"),
        (0x031C, (0, 0, 0, 1500), "reactive_power_total_min", 1.5, "var"),
        (0x0400, (0, 1, 0, 1), "active_energy_import_l1", 429496729.7, "Wh"),
        (0x041C, (0, 0, 0, 15), "active_energy_export_total", 1.5, "Wh"),
        (0x042C, (0, 0, 0, 15), "apparent_energy_import_inductive_l1", 1.5, "VAh"),
        (0x04D8, (0x8000, 0, 0, 15), "reactive_energy_net_total", -1.5, "varh"),
        (0x0500, (0, 250), "voltage_harmonic_l1_n_h0", 2.5, "%"),
        (0x063E, (0, 250), "current_harmonic_n_h15", 2.5, "%"),
        (0x2000, (0x4142, 0x3132, 0x3334, 0x3536, 0x3738, 0), "serial_number", "AB12345678", ""),
        (0x2006, (0, 100), "firmware_version", 1.0, ""),
        (0x200A, (0, 11), "model", "ENH, 80 A direct", ""),
        (0x2016, (21037, 3968), "calibration_time", "2013-09-08T22:00:00Z", ""),
        (0x201C, (0, 6), "error_code", 6, ""),
    ],
)
def test_words_at_addresses(address, raw, name, value, unit):
    assert read(address, words(*raw)) == {name: value}
    assert upm209().find([name])[0].point.unit == unit


@pytest.mark.parametrize(
    ("sign", "raw"),
    [
        ("sign_bit", (0x8000, 0x0020)),
        ("twos_complement", (0xFFFF, 0xFFE0)),
        ("auto", (0x8000, 0x0020)),
        ("auto", (0xFFFF, 0xFFE0)),
    ],
)
def test_negative_values(sign, raw):
    assert read(0x000E, words(*raw), sign=sign) == {"current_l1": -0.032}


def test_identity_holds_for_a_upm209_and_not_for_zeros():
    meter = {0x200A: words(0, 10), 0x200C: words(0, 2), 0x2010: words(0, 1)}
    signs = upm209().traits.identity
    assert all(sign.holds(meter[sign.register.span.address]) for sign in signs)
    assert not all(sign.holds(bytes(4)) for sign in signs)
