import gc
import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent

# A shell starts background jobs with Ctrl-C ignored, and the tests of it would then never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

# Or the garbage collector would spend a tenth of the time on the libraries' own objects.
gc.set_threshold(100_000)

settings.register_profile(
    "repeatable", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption(
        "--quick", action="store_true", help="one case of each test, and no slow test or public data"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("quick"):
        fast = [
            item for item in items if not item.get_closest_marker("slow") and "data" not in item.fixturenames
        ]
        kept = {item.nodeid.partition("[")[0]: item for item in fast}
        config.hook.pytest_deselected(items=list(set(items) - set(kept.values())))
        items[:] = kept.values()


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmarks and places, which is not part of the project."""
    folder = Path(os.environ.get("TWIN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no public data: set TWIN_DATA")
    return folder


@pytest.fixture(autouse=True)
def nothing_remembered():
    """No test is handed a plan or a bound that another test left behind."""
    from twin.planners import memo

    memo._finished.clear()
