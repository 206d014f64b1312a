import gc
import os

import hypothesis
import pytest

pytest_plugins = [
    "tests.support.database",
    "tests.support.people",
    "tests.support.needs",
    "tests.support.templates",
    "tests.support.browser",
    "tests.support.sandbox",
    "tests.support.schemas",
    "tests.support.stack",
    "tests.support.stages",
    "tests.support.turpe",
]

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since many tests wait for a process or a browser."""
    return (os.cpu_count() or 1) + 1


def pytest_collection_finish():
    """Spares the tests the collections that would walk every imported object."""
    gc.freeze()
    gc.set_threshold(20_000)
