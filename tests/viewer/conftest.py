"""A user with a browser, for the viewer's tests."""

import pytest
import users


@pytest.fixture(scope="module", params=users.BROWSERS)
def browser_user(request, tmp_path_factory):
    with getattr(users, request.param)(tmp_path_factory.mktemp("browser")) as user:
        yield user


@pytest.fixture
def user(browser_user):
    browser_user.resize(1280, 720)
    yield browser_user
    assert not browser_user.js("() => window.faults")
