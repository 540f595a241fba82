"""Fuzzes what reads strangers' bytes: IPP's codec, a printer's answers to it, and the readers of the two rasters.

    pip install atheris
    python -m tools.fuzz CORPUS_FOLDER -max_total_time=3600

An input's first byte chooses the target. A refusal is no fault; any other error, a wrong result or a hang is.
"""

import contextlib
import importlib
import io
import itertools
import multiprocessing
import struct
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tests.support.servers import Redis

_MOST_BYTES = 1 << 18  # of a page that is decoded


def plain_rows(data: bytes, at: int, height: int, row_bytes: int, unit: int, blank: int) -> tuple[bytes, int | None]:
    """The kernel's plain twin. Returns the whole rows, and where the page ends, or None if it is damaged."""
    rows: list[bytes] = []
    while len(rows) < height:
        if at >= len(data):
            return b"".join(rows), None
        repeats, row, at = data[at] + 1, b"", at + 1
        while len(row) < row_bytes:
            code = data[at] if at < len(data) else None
            taken = 0 if code in (None, 128) else unit if code < 128 else (257 - code) * unit
            pixels, at = data[at + 1 : at + 1 + taken], at + 1 + taken
            if code is None or len(pixels) < taken:
                return b"".join(rows), None
            row += bytes([blank]) * (row_bytes - len(row)) if code == 128 else pixels * (code + 1 if code < 128 else 1)
        if len(row) > row_bytes:
            return b"".join(rows), None
        rows += [row] * repeats
    return b"".join(rows[:height]), at


class Targets:
    """Has a server's tables in `folder`, with three printers and no worker."""

    def __init__(self, folder: Path, broker_url: str) -> None:
        from rip_api.ipp.condition import Machines
        from rip_workers.base.settings import Settings
        from rip_workers.queue.printing import printers
        from rip_workers.queue.services import Services

        self._folder = folder
        self.services = Services(Settings(data_dir=folder / "data", broker_url=broker_url, min_free=0)).prepare()
        self._machines = Machines(self.services)
        tickets = [
            {"preset": "zebra-203", "media": "4x6in", "crop": "label"},
            {"format": "pwg", "inks": "CMYK", "bits": 8, "dpi": 300},
            {"preset": "dtf", "roll": "330mm"},
        ]
        for index, ticket in enumerate(tickets):
            columns = {"uri": "", "abilities": None, "ticket": ticket, "pass_through": not index}
            printers.save(self.services, str(index), columns)
        self.all: list[Callable[[bytes], None]] = [self.codec, self.request, self.raster, self.raster_job]

    def run(self, data: bytes) -> None:
        if data:
            self.all[data[0] % len(self.all)](data[1:])

    def codec(self, data: bytes) -> None:
        """A message reads the same in any pieces, and the same again once it has been written."""
        from rip_workers.deliver.ipp import codec

        try:
            message = codec.decode(data)
        except codec.Malformed:
            return
        decoder, step = codec.Decoder(limit=len(data)), 1 + len(data) % 7
        fed = (decoder.feed(data[at : at + step]) for at in range(0, len(data), step))
        assert next(filter(None, fed)) == message
        assert codec.decode(codec.encode(message)) == message
        for group in message.groups:
            codec.plain(group.attributes)

    def request(self, data: bytes) -> None:
        """Every request that can be decoded gets an answer that can."""
        from sqlalchemy import delete

        from rip_api.ipp import operations
        from rip_api.ipp.request import Caller, Request
        from rip_workers.deliver.ipp import codec
        from rip_workers.queue import control
        from rip_workers.queue.printing import printers
        from rip_workers.store import tables

        decoder = codec.Decoder(limit=2**16)
        try:
            message = decoder.feed(data)
        except codec.Malformed:
            return
        if not message:
            return
        with self.services.database.read() as connection:
            printer = printers.get(connection, str(message.request_id % 3))
        caller = Caller("192.0.2.1", True, message.request_id % 2 == 0, False)
        request = Request(self.services, printer, caller, message, iter([bytes(decoder.rest)]))
        answer = codec.decode(codec.encode(operations.answer(request, self._machines)))
        assert answer.request_id == message.request_id
        number = answer.group(codec.GroupTag.JOB).get("job-id", [codec.Value(0)])[0].plain
        if number and number > 3 and message.code in (codec.Operation.PRINT_JOB, codec.Operation.CREATE_JOB):
            with self.services.database.write() as connection:  # the first three stay, for other requests to find
                connection.execute(delete(tables.expected_jobs).filter_by(number=number))
                job = connection.execute(tables.jobs.select().filter_by(number=number)).first()
            if job:
                control.remove(self.services, job.id)

    def raster(self, data: bytes) -> None:
        """The kernel agrees with its plain twin."""
        from rip_workers.base.errors import InputError
        from rip_workers.raster.office_pages import index_in

        array = np.frombuffer(data, np.uint8)
        try:
            pages, _ = index_in(array, 50)
        except InputError:
            return
        for page in pages:
            if page.row_bytes * max(page.height, 256) <= _MOST_BYTES:
                unit, blank = max(page.channels * page.bits // 8, 1), 255 * (page.space not in ("black", "cmyk"))
                rows, end = plain_rows(data, page.start, page.height, page.row_bytes, unit, blank)
                decoder, step = page.rows(array), 1 + len(data) % 5
                read = (decoder.read(min(step, page.height - top)) for top in range(0, page.height, step))
                assert b"".join(part.tobytes() for part in read) == rows
                assert page.rows(array).skip_page(page.height) == end

    def raster_job(self, data: bytes) -> None:
        """The reader gives the pages that it has measured, or refuses the file."""
        from rip_workers import InputError, Ticket
        from rip_workers.base.limits import Limits
        from rip_workers.base.notices import ignore
        from rip_workers.raster import read
        from rip_workers.raster.readers import PRINTERS_RASTERS, kind_of
        from rip_workers.raster.request import Effects
        from rip_workers.raster.source import Source

        with contextlib.suppress(InputError), tempfile.TemporaryDirectory(dir=self._folder) as name:
            kind = kind_of(data)
            if kind in PRINTERS_RASTERS:
                (path := Path(name, "artwork")).write_bytes(data)
                ticket = Ticket(dpi=100, allow_damaged=len(data) % 2 == 0)
                source = Source.of(path, ticket, Limits(max_pixels=_MOST_BYTES, max_pages=20), Path(name), ignore)
                document = read.preflight(source, kind)
                pages = read.rasterize(source, document, None, Effects())
                assert [[page.number, page.width, sum(map(len, page.bands))] for page in pages] == document.pages


def seeds() -> Iterator[bytes]:
    """Yields a sound input of each kind."""
    from rip_workers.base.units import Resolution
    from rip_workers.deliver.ipp.codec import Group, Message, Operation, Tag, attributes_of, encode, tagged
    from rip_workers.drivers.plate import PlateShape
    from rip_workers.ticket import Ticket

    rasters = []
    for name, bits, inks in (("pwg", 1, "K"), ("pwg", 8, "K"), ("pwg", 8, "CMYK"), ("urf", 8, "K"), ("urf", 8, "CMYK")):
        ticket, file = Ticket(format=name, bits=bits, inks=inks, dpi=100), io.BytesIO()
        shape = PlateShape(24, 9, Resolution(100, 100), bits, bits, False)
        rows = np.random.default_rng(bits).integers(0, 2, (3, shape.row_bytes), np.uint8).repeat(3, axis=0) * 255
        writer: Any = ticket.file_format.writer
        for _ in range(2):
            writer(file, shape, ticket, list(inks)).add(*[rows] * len(inks))
        rasters.append((b"RaS2" if name == "pwg" else b"UNIRAST\0" + struct.pack(">I", 2)) + file.getvalue())
    yield from (bytes([target]) + raster for target, raster in itertools.product((2, 3), rasters))
    first = {
        "attributes-charset": tagged(Tag.CHARSET, "utf-8"),
        "attributes-natural-language": tagged(Tag.LANGUAGE, "en"),
        "printer-uri": tagged(Tag.URI, "ipp://localhost/ipp/print/0"),
        "job-id": 2,
        "requesting-user-name": tagged(Tag.NAME, "a"),
        "job-name": tagged(Tag.NAME, "b"),
        "document-format": tagged(Tag.MEDIA_TYPE, "application/octet-stream"),
        "requested-attributes": ["all", "media-col-database"],
    }
    first |= {"compression": "none", "last-document": True, "ipp-attribute-fidelity": False, "which-jobs": "all"}
    first |= {"limit": 5, "job-ids": [1, 2], "my-jobs": False}
    job = {
        "copies": 2,
        "sides": "one-sided",
        "print-color-mode": "monochrome",
        "page-ranges": tagged(Tag.RANGE, (1, 2)),
    }
    job |= {"orientation-requested": tagged(Tag.ENUM, 4), "printer-resolution": tagged(Tag.RESOLUTION, (203, 203))}
    media = {"media": "na_index-4x6_4x6in"}, {"media-col": {"media-size": {"x-dimension": 9000, "y-dimension": 5000}}}
    documents = itertools.cycle([rasters[3], b"^XA^XZ", b"%PDF-1.4"])
    for operation, request_id in itertools.product(Operation, (1, 2, 3)):
        groups = [Group(1, attributes_of(first)), Group(2, attributes_of(job | media[request_id % 2]))]
        message = encode(Message((2, 0), operation, request_id, groups)) + next(documents)
        yield from (bytes([target]) + message for target in (0, 1))


def _fuzz(folder: Path, broker_url: str) -> None:
    import atheris

    with atheris.instrument_imports(include=["rip_api", "rip_workers"]):
        for module in ("rip_api.ipp.operations", "rip_workers.raster.images.office", "rip_workers.raster.read"):
            importlib.import_module(module)
    corpus, targets = Path(sys.argv[1]), Targets(folder, broker_url)
    corpus.mkdir(exist_ok=True)
    for index, seed in enumerate(seeds()):
        (corpus / f"seed-{index}").write_bytes(seed)
        targets.run(seed)  # this compiles the kernels, which the limit on time would take for a hang
    atheris.Setup([*sys.argv, "-timeout=10", "-max_len=8192"], targets.run)
    atheris.Fuzz()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, Redis(Path(folder)) as redis:
        # The fuzzer ends its process without cleaning up.
        arguments = Path(folder), redis.settings["RIP_BROKER_URL"]
        child = multiprocessing.get_context("fork").Process(target=_fuzz, args=arguments)
        child.start()
        child.join()
    sys.exit(child.exitcode)


if __name__ == "__main__":
    main()
