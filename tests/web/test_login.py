import time

import pytest

from rip_api.http import logins


@pytest.fixture
def api(make_queue):
    with make_queue().api(token="sesame") as api:
        yield api


def test_only_a_fresh_cookie_of_this_token_counts(api):
    soon = int(time.time()) + 600
    cookies = [
        logins.session("sesame", soon),
        logins.session("sesame", 1),
        logins.session("other", soon),
        f"{soon}.",
        "sesame",
        "9" * 5000,
    ]
    found = [
        api.http.get("/api/v1/jobs", headers={"Cookie": f"{logins.COOKIE}={value}"}).status_code for value in cookies
    ]
    assert found == [200, 401, 401, 401, 401, 401]


def test_a_logged_in_browser_cannot_be_used_by_another_site(api, pdf):
    cancel = f"/api/v1/jobs/{api.submit(pdf)}/cancel"
    assert (
        api.http.post("/login", data={"token": "sesame"}, headers={"Origin": "http://shop.example"}).status_code == 403
    )
    api.http.post("/login", data={"token": "sesame"}, headers={"Origin": api.url})
    origins = [{}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}, {"Origin": api.url}]
    assert [api.http.post(cancel, headers=origin).status_code for origin in origins] == [403, 403, 403, 200]


def test_pages_and_what_they_draw_need_the_login(api):
    for path in ("/", "/calibration", "/jobs/a", "/view/a/thumbnail", "/static/queue.js"):
        assert api.http.get(path).status_code == 401
    policy = api.http.get("/login").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "reached"),
    [("/printers/setup?kind=3d", "/printers/setup?kind=3d")]
    + [(other, "/") for other in ("//shop.example", "/\\shop.example", "/\t/shop.example", "https://shop.example")],
)
def test_the_login_returns_only_to_a_page_of_this_server(api, asked, reached):
    answer = api.http.post("/login", params={"next": asked}, data={"token": "sesame"}, headers={"Origin": api.url})
    assert answer.headers["location"] == reached
