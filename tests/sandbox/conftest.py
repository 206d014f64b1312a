import pytest

from tests.sandbox import omega_client, sge_client


@pytest.fixture
def omega(sandbox):
    return omega_client.Client(sandbox)


@pytest.fixture
def sge():
    return sge_client.Client()
