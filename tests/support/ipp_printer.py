"""An IPP printer on loopback whose answers are made from a few facts: its formats, paper, margins and refusals.

It codes IPP by itself, so that a fault in the product's coding does not cancel out.
"""

import base64
import hashlib
import http.server
import struct
import threading
from typing import NamedTuple
from urllib.request import parse_http_list, parse_keqv_list

PRINT_JOB, VALIDATE_JOB, CREATE_JOB, SEND_DOCUMENT, CANCEL_JOB, GET_PRINTER_ATTRIBUTES = 2, 4, 5, 6, 8, 11
EDGES = "left", "top", "right", "bottom"
SIDES = ["one-sided", "two-sided-long-edge", "two-sided-short-edge"]


class Dpi(NamedTuple):
    across: int
    down: int


def media_col(width, length, margins):
    """All in hundredths of a millimetre. A roll's length is a range."""
    edges = {f"media-{edge}-margin": margin for edge, margin in zip(EDGES, margins, strict=True)}
    return {"media-type": "stationery", "media-size": {"x-dimension": width, "y-dimension": length}, **edges}


def _printer(formats, margins, **more):
    facts = {
        "operations-supported": [2, 4, 5, 6, 8, 9, 10, 11],
        "printer-state": 3,
        "printer-state-reasons": "none",
        "printer-is-accepting-jobs": True,
        "printer-device-id": "MFG:Mock;MDL:Office;CMD:PCL,URF;",
        "document-format-supported": ["application/octet-stream", *formats],
        "color-supported": False,
        "print-color-mode-supported": ["monochrome"],
        "sides-supported": SIDES,
        "media-default": "iso_a4_210x297mm",
        "media-ready": "iso_a4_210x297mm",
        "media-supported": ["iso_a4_210x297mm", "iso_a5_148x210mm", "custom_min_3x5in", "custom_max_8.5x14in"],
        "media-col-ready": [media_col(21000, 29700, margins)],
        **{f"media-{edge}-margin-supported": [margin] for edge, margin in zip(EDGES, margins, strict=True)},
    }
    return facts | {name.replace("_", "-"): value for name, value in more.items()}


# Their resolutions are low, so that the tests are quick. At 127 dpi a millimetre is 5 dots.
LASER = _printer(
    ["image/pwg-raster", "image/urf", "application/pdf"],
    (400, 400, 400, 400),
    pwg_raster_document_resolution_supported=Dpi(127, 127),
    pwg_raster_document_type_supported=["black_1", "sgray_8", "srgb_8"],
    pwg_raster_document_sheet_back="normal",
    urf_supported=["DM4", "RS127", "W8"],
)
INKJET = _printer(
    ["image/urf", "image/jpeg"],
    (300, 300, 300, 1200),
    color_supported=True,
    print_color_mode_supported=["monochrome", "color"],
    urf_supported=["CP1", "RS100-127-1200", "SRGB24", "W8-16", "DEVW8-16", "DM3"],
    media_col_ready=[media_col(21000, 29700, (0, 0, 0, 0)), media_col(21000, 29700, (300, 300, 300, 1200))],
    **{f"media_{edge}_margin_supported": [300, 0, 2200] for edge in EDGES},
)
ROLL = _printer(
    ["image/urf"],
    (160, 300, 160, 300),
    urf_supported=["V1.4", "W8", "RS127"],
    sides_supported="one-sided",
    media_default="om_label_29x90mm",
    media_ready="roll_current_62x0mm",
    media_supported=["om_label_29x90mm", "roll_min_12x12.7mm", "roll_max_103x1000mm"],
    media_col_ready=[media_col(6200, range(1270, 100000), (160, 300, 160, 300))],
)


def _field(tag, name, body):
    return bytes([tag]) + len(name).to_bytes(2) + name.encode() + len(body).to_bytes(2) + body


def _coded(name, value):
    match value:
        case list():
            return b"".join(_coded("" if index else name, item) for index, item in enumerate(value))
        case dict():
            members = b"".join(_field(0x4A, "", key.encode()) + _coded("", item) for key, item in value.items())
            return _field(0x34, name, b"") + members + _field(0x37, "", b"")
        case Dpi():
            return _field(0x32, name, struct.pack(">iiB", *value, 3))
        case range():
            return _field(0x33, name, struct.pack(">ii", value.start, value.stop))
        case bool():
            return _field(0x22, name, bytes([value]))
        case int():
            return _field(0x21, name, value.to_bytes(4))
    return _field(0x44, name, value.encode())


def _parsed(request):
    """Returns a request's attributes and its document. The members of collections stand among the attributes."""
    attributes, at, name = {}, 8, ""
    while (tag := request[at]) != 3:
        at, parts = at + 1, []
        for _ in range(2 if tag >= 0x10 else 0):
            end = at + 2 + int.from_bytes(request[at : at + 2])
            parts, at = [*parts, request[at + 2 : end]], end
        if tag == 0x4A:
            name = parts[1].decode()
        elif parts and tag != 0x37:
            name = parts[0].decode() or name
            attributes.setdefault(name, []).append(int.from_bytes(parts[1]) if tag < 0x30 else parts[1].decode())
    return attributes, request[at + 1 :]


class MockIppPrinter:
    """`refusals` maps an operation to its status. `login` is a scheme, a name and a password; queries need none.

    `job` has the attributes of the last job, and `documents` all that was accepted.
    """

    def __init__(self, facts, refusals=None, login=None):
        self.facts, self.refusals, self.login = facts, refusals or {}, login
        self.operations, self.documents, self.job, self.authorizations = [], [], {}, []
        self.at_request = lambda: None
        printer = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def log_message(self, *_):
                pass

            def do_POST(self):
                printer.at_request()
                start = self.rfile.read(4)
                printer.authorizations.append(self.headers["Authorization"])
                if start[3] != GET_PRINTER_ATTRIBUTES and not printer._admits(self.headers["Authorization"]):
                    self.send_response(401)  # and the rest is not read
                    self.send_header("WWW-Authenticate", printer._challenge())
                    body = b""
                else:
                    body = printer._answer(start + self.rfile.read(int(self.headers["Content-Length"]) - 4))
                    self.send_response(200)
                self.send_header("Content-Length", str(len(body)))
                self.end_headers()
                self.wfile.write(body)

        self._server = http.server.HTTPServer(("127.0.0.1", 0), Handler)
        self.uri = f"ipp://127.0.0.1:{self._server.server_port}/ipp/print"

    def _challenge(self):
        digest = 'Digest realm="Mock, Inc.", nonce="n=1", qop="auth,auth-int", opaque="o"'
        return {
            "Basic": 'Negotiate, Basic realm="Mock"',
            "MD5": f'Basic realm="Mock", {digest}',
            "SHA-256": f"{digest}, algorithm=SHA-256",
        }.get(self.login[0], self.login[0])

    def _admits(self, header):
        if not (self.login and header):
            return not self.login
        scheme, name, password = self.login
        if scheme == "Basic":
            return header == "Basic " + base64.b64encode(f"{name}:{password}".encode()).decode()
        given = parse_keqv_list(parse_http_list(header.removeprefix("Digest ")))

        def hashed(text):
            return hashlib.new(scheme.replace("-", ""), text.encode()).hexdigest()

        secret, target = hashed(f"{name}:Mock, Inc.:{password}"), hashed("POST:/ipp/print")
        right = hashed(f"{secret}:n=1:{given['nc']}:{given['cnonce']}:auth:{target}")
        return (given["username"], given["opaque"], given["response"]) == (name, "o", right)

    def _answer(self, request):
        operation, (attributes, document) = request[3], _parsed(request)
        status, found = self.refusals.get(operation, 0), {"job-id": 7, "job-state": 3}
        if operation == GET_PRINTER_ATTRIBUTES:
            found = {name: self.facts[name] for name in attributes["requested-attributes"] if name in self.facts}
        else:
            self.operations.append(operation)
        if operation in (CREATE_JOB, PRINT_JOB):
            self.job = {name: values[0] for name, values in attributes.items()}
        if document and not status:
            self.documents.append(document)
        group = b"" if status else b"\4" + b"".join(_coded(name, value) for name, value in found.items())
        return b"\1\1" + status.to_bytes(2) + request[4:8] + b"\1" + group + b"\3"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
