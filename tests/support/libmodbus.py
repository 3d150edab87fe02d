"""An independent Modbus server, built on libmodbus. It is unit 1."""

import atexit
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

SIZE = 0x8000  # of each table; higher addresses are refused with exception 2


class LibmodbusServer:
    """`table` is holding, input, coil or discrete."""

    def __init__(self, url, process):
        self.url = url
        self._process = process

    def set(self, table, address, value):
        assert 0 <= address < SIZE
        self._ask(f"set {table[0]} {address} {value & 0xFFFF}")

    def dump(self, table, address, count):
        assert 0 <= address <= SIZE - count
        return [int(word) for word in self._ask(f"dump {table[0]} {address} {count}").split()]

    def _ask(self, line):
        print(line, file=self._process.stdin, flush=True)
        answer = self._process.stdout.readline()
        assert answer, "the libmodbus server has ended"
        return answer


@cache
def _program():
    folder = tempfile.mkdtemp(prefix="libmodbus-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    program = Path(folder, "server")
    source = Path(__file__).with_name("libmodbus_server.c")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "libmodbus"], text=True)
    subprocess.run(["cc", "-Wall", "-pthread", "-o", program, source, *flags.split()], check=True)
    return program


@contextmanager
def _running(*command):
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def pty_pair():
    """Two serial ports, as paths, with a cable between them."""
    with tempfile.TemporaryDirectory(prefix="pty-") as folder:
        ends = Path(folder, "a"), Path(folder, "b")
        with _running("socat", *(f"pty,raw,echo=0,link={end}" for end in ends)) as socat:
            while not all(end.exists() for end in ends):
                assert socat.poll() is None, "socat has ended"
                time.sleep(0.005)
            yield ends


@contextmanager
def libmodbus_server(transport, holding=(), input=(), coils=(), discrete=()):  # noqa: A002
    """Serve over "tcp" or "rtu". Each table is {address: value}; the rest holds 0."""
    with ExitStack() as stack:
        if transport == "rtu":
            near, far = stack.enter_context(pty_pair())
            process = stack.enter_context(_running(_program(), "rtu", far))
            assert process.stdout.readline(), "the libmodbus server did not start"
            url = f"rtu://{near}?baud=9600&format=8N1"
        else:
            assert transport == "tcp"
            process = stack.enter_context(_running(_program(), "tcp"))
            url = f"tcp://127.0.0.1:{int(process.stdout.readline())}"
        server = LibmodbusServer(url, process)
        tables = {"holding": holding, "input": input, "coil": coils, "discrete": discrete}
        for table, content in tables.items():
            for address, value in dict(content).items():
                server.set(table, address, value)
        yield server
