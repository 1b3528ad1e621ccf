import pytest

from printer_tuner.firmware.gain_search import GainSearch


@pytest.fixture
def no_search(monkeypatch):
    """Save the search's time in tests of what comes before and after it."""
    monkeypatch.setattr(GainSearch, "best", lambda search, limits: (20.0, 0.8, 80.0))
