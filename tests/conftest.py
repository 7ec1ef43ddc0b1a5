import os
from pathlib import Path

import pytest


@pytest.fixture
def data():
    """The folder of public benchmark files."""
    folder = os.environ.get("HYBRID_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("HYBRID_DATA does not name the folder of public benchmark files")
    return Path(folder)
