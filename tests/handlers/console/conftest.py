import pytest

from tests.support.callers import ABC, OPERATOR, XYZ, add_users
from tests.support.console import Browser, PatientBrowser


@pytest.fixture
def pool(dock):
    return add_users(dock)


@pytest.fixture
def abc(pool):
    return Browser(ABC)


@pytest.fixture
def analyst(pool):
    return PatientBrowser(pool, ABC)


@pytest.fixture
def xyz(pool):
    return Browser(XYZ)


@pytest.fixture
def operator(pool):
    return Browser(OPERATOR)
