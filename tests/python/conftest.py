import pytest

import payoffd
from support import MARKET, Stub


@pytest.fixture
def client():
    """A new server, with the market `desk`."""
    with payoffd.local(backend="cpu") as client:
        client.put_market("desk", MARKET)
        yield client


@pytest.fixture
def stub():
    with Stub() as stub:
        yield stub
