import json
import subprocess

import pytest

from tests.support.process import PROGRAM, cli

ANY_PORT = "tcp://127.0.0.1:0"


async def test_a_faulty_60_hz_meter_is_read_and_counts_its_faults():
    meter = ["diris-q800", "--option", "frequency=60"]
    command = [*PROGRAM, "simulate", *meter, ANY_PORT, "--faults", "pieces=1", "--hole", "0xF000"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdout=pipe, stderr=pipe, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            done = await cli("read", url, "--mapping", *meter, "--points", "frequency", "--json")
        finally:
            process.terminate()
        assert "Faults: pieces " in process.stderr.read()
    assert json.loads(done.stdout)["values"]["frequency"] == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--faults", "lots=0.1"], "'lost'"),
        (["--faults", "lost"], "KIND=RATE"),
        (["--faults", "damaged=0.1"], "tcp:// cannot have"),
        (["--faults", "all=0.6,late=0.6"], "add up to 1"),
        (["--hole", "9-3"], "such as 16-19"),
        (["--pace"], "baud rate"),
    ],
)
async def test_bad_flags_are_explained(flags, words):
    done = await cli("simulate", "upm209", ANY_PORT, *flags)
    assert done.returncode == 2
    assert words in done.stderr
