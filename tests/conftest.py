import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.system_packages"]

# As a script's background job, the suite would pass these on, ignored, to the commands it signals.
for number in (signal.SIGINT, signal.SIGQUIT):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

settings.register_profile(
    "default",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
# `pytest --hypothesis-profile=thorough` searches afresh, and for longer.
settings.register_profile(
    "thorough", settings.get_profile("default"), derandomize=False, max_examples=5000
)
settings.load_profile("default")


@pytest.fixture
def shared_data():
    """The folder of measured traces and tables, which is not part of the project."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("no ../shared/data beside the checkout")
    return folder
