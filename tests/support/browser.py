"""The machine's own Chromium, kept to loopback."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

# The first is the same engine without the browser's windows, and takes far less time.
PROGRAMS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
FLAGS = [
    "--disable-gpu-compositing",  # with no GPU, only WebGL need go through SwiftShader
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
]


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    assert program, "Chromium is missing"
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program, args=FLAGS) as browser:
        yield browser
