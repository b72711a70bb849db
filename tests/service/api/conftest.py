import pytest

from testbed.running import Service
from tests.service import quick


@pytest.fixture(scope="session")
def shared_service():
    """One service for the tests that can share it. Each uses sensor names of its own."""
    with Service(command=quick.COMMAND) as service:
        yield service


@pytest.fixture
def service(shared_service):
    settings = shared_service.get("/v1/config")
    yield shared_service
    shared_service.http.patch("/v1/config", json=settings).raise_for_status()
