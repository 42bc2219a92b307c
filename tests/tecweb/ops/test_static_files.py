import gzip
import os
import re
from pathlib import Path

import pytest
from django.contrib.staticfiles import finders
from django.templatetags.static import static

PLOTLY = "plotly/plotly.min.js"


def test_every_static_file_of_a_page_is_compressed_and_kept_for_good(client, db):
    addresses = set(re.findall(r'"(/static/[^"#]+)', client.get("/").text))
    assert static(PLOTLY) in addresses
    for address in addresses:
        response = client.get(address, headers={"Accept-Encoding": "gzip, br"})
        sent = response.getvalue()
        source = Path(finders.find(address.removeprefix("/static/").partition("?")[0]))
        assert gzip.decompress(sent) == source.read_bytes()
        assert int(response["Content-Length"]) == len(sent)
        assert "immutable" in response["Cache-Control"]
        assert response["Vary"] == "Accept-Encoding"


@pytest.mark.parametrize("accepted", ["", "identity", "gzip;q=0, br"])
def test_a_client_without_gzip_gets_the_plain_file(client, accepted):
    response = client.get(static("tecweb/logo.svg"), headers={"Accept-Encoding": accepted})
    assert response.getvalue() == Path(finders.find("tecweb/logo.svg")).read_bytes()


def test_the_address_follows_the_content(client, settings, tmp_path):
    settings.STATICFILES_DIRS = [tmp_path]
    style = tmp_path / "changing.css"
    style.write_text("a {}")
    os.utime(style, (1, 1))
    before = static(style.name)
    style.write_text("b {}")
    assert static(style.name) != before
    for address in (before, "/static/changing.css"):
        response = client.get(address, headers={"Accept-Encoding": "gzip"})
        assert gzip.decompress(response.getvalue()) == b"b {}"
        assert "immutable" not in response["Cache-Control"]
