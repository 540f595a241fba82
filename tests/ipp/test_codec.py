"""The codec, and a short, seeded run of the fuzzer's targets."""

import random

import pytest

from rip_workers.deliver.ipp import codec
from rip_workers.deliver.ipp.codec import Group, Message, Operation, Status, Tag, attributes_of, tagged
from tests.support import ipp_printer
from tests.support.ipp_client import HEADERS, answer_of, request_bytes
from tools import fuzz


def test_it_agrees_with_the_mock_printer_s_own_coding():
    facts = {
        "a": [ipp_printer.media_col(1, range(2, 3), (4, 5, 6, 7)), {"b": ["c", "d"]}],
        "e": ipp_printer.Dpi(8, 9),
        "f": True,
    }
    data = b"\2\0\0\0\0\0\0\1\4" + b"".join(ipp_printer._coded(name, value) for name, value in facts.items()) + b"\3"
    message = codec.decode(data + b"the document")
    found = codec.plain(message.group(4))
    assert found["a"][0]["media-size"] == [{"x-dimension": [1], "y-dimension": [[2, 3]]}]
    assert (found["a"][1], found["e"], found["f"]) == ({"b": ["c", "d"]}, [[8, 9]], [1])
    assert codec.encode(message) == data


def nested(depth):
    return {"a": nested(depth - 1)} if depth else 1


def test_size_and_nesting_are_bounded(idle, zebra):
    def status(body):
        response = idle.http.post("/ipp/print/p", content=body, headers=HEADERS)
        return answer_of(response.content).status if response.is_success else response.status_code

    assert status(request_bytes(Operation.VALIDATE_JOB, job=nested(codec.MAX_DEPTH + 1))) == Status.OK_WITH_CHANGES
    assert status(request_bytes(Operation.VALIDATE_JOB, job=nested(codec.MAX_DEPTH + 2))) == Status.BAD_REQUEST
    assert status(request_bytes(Operation.VALIDATE_JOB, job={"a": ["b" * 1000] * 70})) == Status.TOO_LARGE
    assert status(request_bytes(Operation.VALIDATE_JOB)[:-1] + b"\2" * 70_000) == Status.TOO_LARGE
    assert status(request_bytes(Operation.VALIDATE_JOB)[:-1]) == Status.BAD_REQUEST
    assert status(b"\2\0") == 400
    assert status(request_bytes(0x4002)) == Status.OPERATION_NOT_SUPPORTED


def test_a_name_is_cut_to_what_clients_accept():
    message = Message((2, 0), 0, 1, [Group(2, attributes_of({"a": tagged(Tag.NAME, "x\n" + "é" * 200)}))])
    assert codec.plain(codec.decode(codec.encode(message)).group(2)) == {"a": ["x " + "é" * 126]}


@pytest.mark.slow
def test_damaged_requests_and_rasters_are_refused_or_read(tmp_path, redis_server):
    targets, chance = fuzz.Targets(tmp_path, redis_server.settings["RIP_BROKER_URL"]), random.Random(1)
    for seed in fuzz.seeds():
        targets.run(seed)
        for _ in range(8):
            data = bytearray(seed[: chance.choice([None, None, chance.randrange(len(seed))])])
            for _ in range(chance.randrange(4) * (len(data) > 1)):
                data[-chance.randrange(1, min(len(data), 700))] = chance.choice([0, 1, 128, 255, chance.randrange(256)])
            targets.run(bytes(data))
    targets.services.database.engine.dispose()
