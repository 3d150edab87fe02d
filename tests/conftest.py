import gc
import os
import sys

from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.support.broker"]

# Many images forbid bytecode, and each process that a test starts would compile the gateway anew.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# With the meters' thousands of points in memory, the default spends a sixth of the time collecting.
gc.set_threshold(50_000)

settings.register_profile(
    "steady",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("steady")

# The developer's own settings must reach neither the tests nor the processes that they start.
for name in [name for name in os.environ if name.upper().startswith("GATEWAY_")]:
    del os.environ[name]
