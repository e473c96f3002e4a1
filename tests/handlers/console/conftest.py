import pytest

from tests.support.callers import ABC, OPERATOR, XYZ, add_users
from tests.support.console import Browser


@pytest.fixture
def pool(dock):
    return add_users(dock)


@pytest.fixture
def abc(pool):
    return Browser(ABC)


@pytest.fixture
def xyz(pool):
    return Browser(XYZ)


@pytest.fixture
def operator(pool):
    return Browser(OPERATOR)
