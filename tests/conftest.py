import functools
import os
import shutil
import sys
import threading
import venv
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from .support import ROOT, run


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The quick book, from a wheel, in a new environment that is not activated."""
    folder = tmp_path_factory.mktemp("installed") / "a folder"
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    venv.create(folder / "env", symlinks=True)
    pip = sys.executable, "-m", "pip", "--python", folder / "env" / "bin" / "python"
    (wheel,) = folder.glob("*.whl")
    run(*pip, "install", "--constraint", ROOT / "constraints.txt", f"{wheel}[book]")
    flowfix = folder / "env" / "bin" / "flowfix"
    run(flowfix, "book", "--quick", "--check", "--out", "my book", cwd=folder)
    return folder / "my book"


@pytest.fixture(scope="session")
def site(built):
    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Quiet, directory=built / "html")
    )
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield f"http://127.0.0.1:{server.server_port}/"
    server.shutdown()


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        give_up = pytest.fail if os.environ.get("FLOWFIX_REQUIRE_BROWSER") else pytest.skip
        give_up("Chromium is not on PATH, so the site was not tested in a browser.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """The book is built once, by one worker, and early, as it takes longest."""
    for item in items:
        if "built" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("book"))
    items.sort(key=lambda item: "built" not in item.fixturenames)
