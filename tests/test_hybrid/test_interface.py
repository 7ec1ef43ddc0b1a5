"""Nothing that a release offered may go. Each file in `released/` lists what one release offered."""

from pathlib import Path

import pytest

from tests.interface import facts

HERE = Path(__file__).parent


@pytest.mark.parametrize("release", sorted((HERE / "released").iterdir()), ids=lambda path: path.stem)
def test_a_released_interface_is_kept(release):
    recorded = set(release.read_text().splitlines())
    assert len(recorded) > 500 and recorded - facts(HERE / "saved") == set()
