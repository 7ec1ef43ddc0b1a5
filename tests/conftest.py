import os
import signal
import sys
from pathlib import Path

import pytest

from tests.kernels import signature_counts

QUICK_SEEDS = 3


def pytest_collection_modifyitems(items):
    """Of a sample with a case for each seed, the first few are quick, and the rest slow."""
    for item in items:
        if hasattr(item, "callspec") and item.callspec.params.get("seed", 0) >= QUICK_SEEDS:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(params=["first", pytest.param("rest", marks=pytest.mark.slow)])
def seeds(request):
    """The same for a test that goes through its module's `SEEDS` by itself."""
    whole = request.module.SEEDS
    return whole[:QUICK_SEEDS] if request.param == "first" else whole[QUICK_SEEDS:]


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A shell starts background jobs with Ctrl-C ignored, and their children inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True, scope="session")
def one_signature_a_kernel():
    """A second one would be compiled in the middle of some user's run, long after `warmup`."""
    yield
    assert not [name for name, count in signature_counts().items() if count > 1]


@pytest.fixture(autouse=True)
def figures_are_closed():
    """matplotlib warns from the twentieth open figure on, in whichever test comes then."""
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture
def data():
    """The folder of public benchmark files."""
    folder = os.environ.get("HYBRID_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HYBRID_DATA does not name the folder of public benchmark files")
    return Path(folder)
