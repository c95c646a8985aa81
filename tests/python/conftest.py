"""These tests import `sketchd` from its wheel, which `tests/run` builds and installs."""

import pytest
from real_tables import nycflights


@pytest.fixture
def weather():
    """26,115 hours at three airports, with gaps, labels and times."""
    return nycflights("weather").to_pandas()
