"""Orders whose pieces can be told apart on a plate, and a webhook that notes its calls."""

import json
import threading
from collections import Counter
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from PIL import Image
from scipy import ndimage

from tests.support.languages import read_zpl

ROLL = {"format": "zpl", "dpi": 300, "roll": "100mm", "gap": "1mm", "preview": False}
_BITS = 10


def write_order(folder, number):
    """A black block with a hole for each set bit of the number, and one more."""
    dots = np.zeros((30, 80), np.uint8)
    for bit in range(_BITS + 1):
        if bit == _BITS or number >> bit & 1:
            dots[3 : 5 + 2 * bit, 3 + 7 * bit : 5 + 7 * bit] = 255
    Image.fromarray(dots).save(path := folder / f"order-{number}.png", dpi=(300, 300))
    return path


def orders_in(labels):
    """How often each order lies on these ZPL files, whichever way it is turned. A hole's area says its bit."""
    found = Counter()
    for page in (page for data in labels for page in read_zpl(bytes(data))):
        for place in ndimage.find_objects(ndimage.label(page == 0)[0]):
            assert sorted(page[place].shape) == [30, 80]
            areas = np.bincount(ndimage.label(page[place] > 0)[0].ravel())[1:]
            found[int(sum(2 ** (areas // 4 - 1))) - 2**_BITS] += 1
    return found


@contextmanager
def webhook():
    """Yields the settings for it, and its calls by their id."""
    calls = {}

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            calls[self.headers["webhook-id"]] = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield (
                {"RIP_WEBHOOK_URL": f"http://127.0.0.1:{server.server_port}/", "RIP_WEBHOOK_SECRET": "c2VzYW1l"},
                calls,
            )
        finally:
            server.shutdown()


def report_of(http, job):
    (name,) = (file["name"] for file in job["files"] if file["name"].endswith("_report.json"))
    return http.get(f"/api/v1/jobs/{job['id']}/files/{name}").json()
