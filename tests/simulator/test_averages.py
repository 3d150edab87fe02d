from datetime import UTC
from pathlib import Path

import pytest

from gateway.mapping import load_definition
from gateway.simulator import SimulatedDevice
from gateway.simulator.electrical import Installation


@pytest.mark.parametrize(
    ("quantity", "unit"),
    [("current", "A"), ("active_power", "W"), ("power_factor", ""), ("phase_angle", "°")],
)
def test_a_systems_sum_is_three_times_its_average(quantity, unit):
    total, average = (
        Installation(1).signal(f"{quantity}_sys2_{how}", unit)(10) for how in ("sum", "avg")
    )
    assert total == pytest.approx(3 * average)
    assert average > 0


def test_a_single_phase_meters_total_is_its_one_phase():
    mapping = load_definition("sdm120", Path()).resolve({}, UTC)
    get = SimulatedDevice(mapping, "rtu", clock=lambda: 0.0).get
    product = get("voltage_l1_n") * get("current_l1") * get("power_factor_total")
    assert get("active_power_total") == pytest.approx(product, rel=1e-3)
