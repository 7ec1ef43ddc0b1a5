import pytest

from tests.quantities.files import pipes, sites


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    """It starts with files that are read rightly. A test replaces one of them."""
    monkeypatch.chdir(tmp_path)
    sites()
    pipes()
