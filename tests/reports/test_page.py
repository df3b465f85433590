import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import blockflow as bf

NAME = '</title><script>alert("$x$")</script> & <b>'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def comparison():
    sources = ["y = x + 0.9 y[n-1]", "y = x + g y[n-M]", "y = tanh(x)"]
    return bf.compare(map(bf.parse, sources), word=12, names=[NAME, "comb", "soft"])


def test_the_page_has_every_part(comparison):
    page = Page(comparison.html)
    assert [page.tags.count(tag) for tag in ("table", "svg", "img", "details")] == [1, 3, 2, 2]
    assert "H(z) = 1/(1 − g z<sup>−M</sup>)" in comparison.html
    assert "5.26" in page.texts


def test_the_page_needs_no_other_file(comparison):
    links = [
        value for name, value in Page(comparison.html).attributes if name in ("src", "href", "xlink:href")
    ]
    assert all(link.startswith(("data:", "#")) for link in links)


def test_names_stay_text(comparison):
    for page in (Page(comparison.html), Page(comparison._repr_html_())):
        assert not {"script", "b"} & {*page.tags}
        assert NAME in page.texts
    for source in (value for name, value in Page(comparison.html).attributes if name == "src"):
        picture = ElementTree.fromstring(base64.b64decode(source.partition(",")[2]))
        assert not [element for element in picture.iter() if element.tag.endswith("script")]
