import pytest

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
