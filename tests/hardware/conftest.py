import pytest

from tests.hardware.rigs import be_patient


@pytest.fixture
def patient(monkeypatch):
    be_patient(monkeypatch)
