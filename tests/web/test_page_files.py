"""The pages' scripts and styles, as a browser and its cache ask for them."""

import pytest

from tests.support import ROOT


@pytest.mark.parametrize(("name", "kind"), [("js/api.js", "javascript"), ("css/base.css", "css")])
def test_a_file_is_sent_whole_and_not_again_to_a_browser_that_has_it(people, name, kind):
    browser = people.stranger()
    first = browser.get(f"/{name}")
    assert first.content == (ROOT / "src/noroshi/web/static" / name).read_bytes()
    assert first.headers["content-type"] == f"text/{kind}; charset=utf-8"
    assert "content-security-policy" in first.headers
    again = browser.get(f"/{name}", headers={"If-None-Match": first.headers["etag"]})
    assert (again.status_code, again.content) == (304, b"")
    assert browser.get(f"/{name}", headers={"If-None-Match": '"older"'}).content == first.content
    assert browser.head(f"/{name}").headers["content-length"] == str(len(first.content))
    assert browser.post(f"/{name}").is_client_error
