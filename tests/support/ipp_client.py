"""Sends IPP requests to the server's printers, as a print dialog does."""

from typing import NamedTuple
from urllib.parse import quote

from rip_workers.deliver.ipp.codec import (
    Group,
    GroupTag,
    Message,
    Operation,
    Tag,
    attributes_of,
    decode,
    encode,
    plain,
    tagged,
)

HEADERS = {"Content-Type": "application/ipp"}
_TAGS = {"requesting-user-name": Tag.NAME, "job-name": Tag.NAME, "document-format": Tag.MEDIA_TYPE, "job-uri": Tag.URI}


class Answer(NamedTuple):
    status: int
    message: str
    unsupported: dict
    printer: dict
    jobs: list

    @property
    def job(self):
        (job,) = self.jobs
        return job

    @property
    def number(self):
        assert self.status < 0x100, self.message
        return self.job["job-id"]


def path_of(printer):
    return f"/ipp/print/{quote(printer, safe='')}"


def request_bytes(operation, printer="p", job=None, user="ann", **attributes):
    """An attribute's name has _ for -."""
    given = {name.replace("_", "-"): value for name, value in {"requesting_user_name": user, **attributes}.items()}
    first = {
        "attributes-charset": tagged(Tag.CHARSET, "utf-8"),
        "attributes-natural-language": tagged(Tag.LANGUAGE, "en"),
        "printer-uri": tagged(Tag.URI, f"ipp://localhost{path_of(printer)}"),
    }
    first |= {name: tagged(_TAGS[name], value) if name in _TAGS else value for name, value in given.items()}
    groups = [
        Group(GroupTag.OPERATION, attributes_of(first)),
        *[Group(GroupTag.JOB, attributes_of(job or {}))] * bool(job),
    ]
    return encode(Message((2, 0), operation, 7, groups))


def http_head(framing):
    """What comes before a request to the printer `p`, for a test that writes to the socket itself."""
    lines = "POST /ipp/print/p HTTP/1.1", "Host: localhost", "Content-Type: application/ipp", framing
    return "\r\n".join([*lines, "", ""]).encode()


def answer_of(data):
    message = decode(data)
    jobs = [plain(group.attributes) for group in message.groups if group.tag == GroupTag.JOB]
    (text,) = plain(message.group(GroupTag.OPERATION)).get("status-message", [""])
    others = (plain(message.group(tag)) for tag in (GroupTag.UNSUPPORTED, GroupTag.PRINTER))
    return Answer(message.code, text, *others, [{name: values[0] for name, values in job.items()} for job in jobs])


class Dialog:
    """`http` is a client of the server. `options` go to its requests."""

    def __init__(self, http, printer="p", user="ann", headers=None, **options):
        self._http, self._printer, self._user = http, printer, user
        self._options = options | {"headers": HEADERS | (headers or {})}

    def post(self, operation, document=b"", job=None, **attributes):
        """A document that is not bytes is sent in chunks."""
        head = request_bytes(operation, self._printer, job, self._user, **attributes)
        content = (
            head + document if isinstance(document, bytes) else (part for each in ([head], document) for part in each)
        )
        return self._http.post(path_of(self._printer), content=content, **self._options)

    def ask(self, operation, document=b"", job=None, **attributes):
        response = self.post(operation, document, job, **attributes)
        assert response.status_code == 200, response.text
        return answer_of(response.content)

    def print(self, document, job=None, **attributes):
        return self.ask(Operation.PRINT_JOB, document, job, **attributes)

    def described(self):
        return self.ask(Operation.GET_PRINTER_ATTRIBUTES, requested_attributes=["all", "media-col-database"]).printer

    def job(self, number):
        return self.ask(Operation.GET_JOB_ATTRIBUTES, job_id=number).job

    def numbers(self, **attributes):
        return [job["job-id"] for job in self.ask(Operation.GET_JOBS, **attributes).jobs]
