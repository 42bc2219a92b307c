"""The manual in the site, and the links to its glossary."""

import re
from html import unescape

import pytest
from django.template import Context, Template

from tecweb.web.help import manual
from tests.processes import ROOT
from tests.tecweb import team

pytestmark = pytest.mark.django_db


def test_every_page_is_served_and_every_link_and_image_of_it_works(client):
    addresses = ["/help/", *(f"/help/{path.stem}/" for path in ROOT.glob("docs/*.md"))]
    texts = {address: client.get(address).text for address in addresses}
    broken, images = [], 0
    for address, text in texts.items():
        (article,) = re.findall(r"(?s)<article.*</article>", text)
        assert address == "/help/" or f'href="{address}"' in texts["/help/"]
        broken += [(address, "a link to a file that is not served")] * article.count("<a>")
        for key, target in re.findall(r' (href|src)="([^"]*)"', article):
            path, _, anchor = unescape(target).partition("#")
            images += key == "src"
            if path.startswith("/help/files/"):
                works = client.get(path).status_code == 200
            elif path.startswith("https://"):
                works = key == "href"
            else:
                works = f'id="{anchor or "main"}"' in texts.get(path or address, "")
            broken += [(address, target)] * (not works)
    assert broken == []
    assert images


@pytest.mark.parametrize("address", ["/help/", "/help/dcb/", "/help/files/docs/images/day.png"])
def test_a_private_site_keeps_its_manual_for_its_users(client, settings, address):
    settings.TECWEB_PRIVATE = True
    assert client.get(address).url.startswith("/accounts/sign-in/")
    assert team.signed_in("viewer").get(address).status_code == 200


@pytest.mark.parametrize("path", ["nothing/", "files/pyproject.toml", "files/docs/images/none.png"])
def test_only_the_manual_is_served(client, path):
    assert client.get(f"/help/{path}").status_code == 404


def drawn(code, **values):
    return Template(code).render(Context(values))


def test_a_term_links_to_its_entry_and_says_in_brief_what_it_means():
    assert drawn('{% term "links" "Links" %}') == (
        '<a class="term" href="/help/glossary/#link" title="A link is one GNSS satellite seen by '
        'the receiver at one epoch.">Links</a>'
    )
    assert "#quality" in drawn("{{ 'Lowest quality'|term_mark }}")
    assert drawn("{{ 'Receiver'|term_mark }}") == ""


def test_a_text_links_each_of_its_terms_once_and_stays_text():
    text = f"Strict RMS of topside arcs, arcs, archives and dcb_method {team.MARKUP}"
    html = drawn("{{ text|explained }}", text=text)
    assert re.findall(r'#([\w-]+)"', html) == ["strict-rms", "topside", "arc"]
    assert unescape(re.sub("<.*?>", "", html)) == text


def test_every_term_that_a_template_names_has_an_entry():
    sources = [path for end in ("html", "py") for path in ROOT.glob(f"tecweb/**/*.{end}")]
    tags = {tag for p in sources for tag in re.findall(r'{% term "[^"]+"', p.read_text())}
    anchors = {section.anchor for section in manual.page("glossary").sections}
    assert tags
    assert {re.search(r'#(.*?)"', drawn(f"{tag} %}}"))[1] for tag in tags} <= anchors
