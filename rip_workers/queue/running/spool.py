"""Serializes arrays for the store between steps, with a checksum and LZ4, the fastest compression available."""

import json
import struct
from collections.abc import Mapping
from typing import Any, cast

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from rip_workers.store.objects import MissingObject

_WORD = struct.Struct("<I")


def dump(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    parts = [imagecodecs.lz4_encode(cast(bytes, np.ascontiguousarray(array))) for array in arrays.values()]
    index = [
        [name, array.dtype.str, array.shape, len(part)]
        for (name, array), part in zip(arrays.items(), parts, strict=True)
    ]
    header = json.dumps(index).encode()
    return add_checksum(b"".join([_WORD.pack(len(header)), header, *parts]))


def load(data: bytes) -> dict[str, NDArray[Any]]:
    body = verify_checksum(data)
    position = _WORD.size + _WORD.unpack_from(body)[0]
    arrays = {}
    for name, dtype, shape, length in json.loads(body[_WORD.size : position]):
        arrays[name] = array = np.empty(shape, dtype)
        imagecodecs.lz4_decode(body[position : position + length], out=array.reshape(-1).view(np.uint8).data)
        position += length
    return arrays


def add_checksum(data: bytes) -> bytes:
    """Returns the data with its checksum appended."""
    return data + _WORD.pack(imagecodecs.deflate_crc32(data))


def verify_checksum(data: bytes) -> bytes:
    """Returns the data without its checksum. Raises MissingObject if the checksum is wrong."""
    body = data[: -_WORD.size]
    if data[-_WORD.size :] != _WORD.pack(imagecodecs.deflate_crc32(body)):
        raise MissingObject("a stored band is damaged")
    return body
