import pytest

from tests.viewer.tabs import Tab


@pytest.fixture
def open_tab(browser):
    """Opens a tab whose picture is 500x400. No script may fail, and nothing else may be fetched."""
    contexts, complaints = [], []

    def opened(url, **settings):
        contexts.append(browser.new_context(**{"viewport": {"width": 799, "height": 400}} | settings))
        page = contexts[-1].new_page()
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda each: each.url.startswith((url, "blob:")) or complaints.append(each.url))
        page.goto(url)
        (tab := Tab(page)).picture()
        return tab

    yield opened
    for context in contexts:
        context.close()
    assert complaints == []
