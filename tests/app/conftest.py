import shutil

import pytest

from sitelake.cli import main


@pytest.fixture
def run(capsys):
    """Run the command line, and give its exit status, standard output and standard error."""

    def run(*arguments):
        try:
            main([str(x) for x in arguments])
            status = 0
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
        "--disable-gpu",
        "--disable-software-rasterizer",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture(scope="module")
def tab(browser):
    """One for a module, since each costs seconds. It comes with a list of all that went wrong in it."""
    page, trouble = browser.new_page(viewport={"width": 1000, "height": 700}), []
    own = ("file:", "http://127.0.0.1:", "data:", "blob:")
    page.on("request", lambda x: x.url.startswith(own) or trouble.append(x.url))
    page.on("console", lambda x: "status of 40" in x.text or trouble.append(x.text))
    page.on("pageerror", lambda x: trouble.append(x))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    return page, trouble


@pytest.fixture
def visit(tab):
    """Opens an address. Afterwards the page must have had no error, and asked nobody else."""
    page, trouble = tab
    trouble.clear()

    def visit(address):
        page.goto(address)
        return page

    yield visit
    assert trouble == []
