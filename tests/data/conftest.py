import pytest

from bci_bench.data.downloads import download
from tests.mirror import keep_to_loopback, serving


@pytest.fixture(autouse=True)
def no_real_host(monkeypatch):
    keep_to_loopback(monkeypatch)


@pytest.fixture
def mirror(monkeypatch):
    with serving() as server:
        monkeypatch.setenv(download.MIRROR_VARIABLE, server.url)
        monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
        yield server
