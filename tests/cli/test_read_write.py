import json

import pytest

from tests.support.broker import free_port
from tests.support.libmodbus import libmodbus_server
from tests.support.process import invoke

BOILER = """name,table,address,type,scale,unit,access,min,max,not_available,destructive
flow,input,0,int16,0.1,°C,r,,,0x8000,
setpoint,holding,16,int16,0.1,°C,rw,-20,80,,
pump,coil,3,bool,,,rw,,,,
reset,holding,20,uint16,,,w,,,,erases the heat counter
"""


@pytest.fixture
def boiler(tmp_path):
    (tmp_path / "boiler.csv").write_text(BOILER)
    with libmodbus_server("tcp", holding={1: 230, 16: 215}, input={0: 0x8000}) as server:
        server.flags = [server.url, "--mapping", tmp_path / "boiler.csv", "--timeout", "5s"]
        yield server


def test_read_prints_values_and_why_one_is_absent(boiler):
    done = invoke("read", *boiler.flags, "--json")
    document = json.loads(done.stdout)
    assert document["values"] == {"flow": None, "setpoint": 21.5, "pump": False}
    assert document["quality"] == {"flow": "not_available"}
    table = invoke("read", *boiler.flags).stdout.splitlines()
    assert table[2].split() == ["setpoint", "21.5", "°C"]


def test_read_takes_points_of_any_group(boiler):
    points = "voltage_l1_n,voltage_l1_n_max"
    done = invoke("read", boiler.url, "--mapping", "upm209", "--points", points, "--json")
    assert json.loads(done.stdout)["values"] == {"voltage_l1_n": 0.23, "voltage_l1_n_max": 0}


def test_read_exits_1_and_names_the_cause_when_nothing_answers():
    done = invoke("read", f"tcp://127.0.0.1:{free_port()}", "--mapping", "upm209")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "connection was refused" in done.stderr


@pytest.mark.parametrize(
    ("flags", "told"),
    [(["--groups", "lve"], "Did you mean 'live'"), (["--points", "frequenzy"], "'frequency'")],
)
def test_read_exits_2_on_an_unknown_name(flags, told):
    done = invoke("read", f"tcp://127.0.0.1:{free_port()}", "--mapping", "upm209", *flags)
    assert done.exit_code == 2
    assert told in done.stderr


def test_write_sets_the_registers(boiler):
    done = invoke("write", *boiler.flags, "setpoint=-12.5", "pump=on")
    assert done.exit_code == 0
    assert boiler.dump("holding", 16, 1) + boiler.dump("coil", 3, 1) == [0xFF83, 1]


@pytest.mark.parametrize(
    "bad", ["setpoint=80.1", "setpoint=21.55", "setpoint=warm", "flow=1", "nope=1", "setpoint"]
)
def test_write_sends_nothing_if_one_value_is_bad(boiler, bad):
    done = invoke("write", *boiler.flags, "pump=true", bad)
    assert done.exit_code == 2
    assert bad.partition("=")[0] in done.stderr
    assert boiler.dump("holding", 16, 1) + boiler.dump("coil", 3, 1) == [215, 0]


@pytest.mark.parametrize(
    ("flags", "typed", "written"), [([], "", 0), ([], "n\n", 0), ([], "y\n", 1), (["--yes"], "", 1)]
)
def test_write_asks_before_a_destructive_point(boiler, flags, typed, written):
    done = invoke("write", *boiler.flags, "reset=1", *flags, stdin=typed)
    assert boiler.dump("holding", 20, 1) == [written]
    assert done.exit_code == (0 if written else 2)
    assert ("erases the heat counter" in done.stderr) == (not flags)
