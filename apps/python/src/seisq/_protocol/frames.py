"""A frame is the length of its header as four little-endian bytes, the header as JSON, and then some binary parts.

The header is a list of the message and the sizes of those parts.
"""

import json
from collections.abc import Iterable, Sequence
from typing import IO, Any, NamedTuple, TypeAlias

LENGTH_BYTES = 4

Part: TypeAlias = bytes | memoryview


class Frame(NamedTuple):
    """A message with its parts, which are NumPy arrays of bytes."""

    message: Any
    parts: Sequence[Any]


def encode_frame(message: Any, parts: Sequence[Part] = ()) -> list[Part]:
    """The bytes of a frame, in pieces. The parts are not copied."""
    header = json.dumps([message, [len(part) for part in parts]], allow_nan=False).encode()
    return [len(header).to_bytes(LENGTH_BYTES, "little") + header, *parts]


def write_all(stream: IO[bytes], pieces: Iterable[Part]) -> None:
    """Writes to a stream without a buffer, which may take only some bytes at a time."""
    for piece in pieces:
        rest = memoryview(piece)
        while rest:
            rest = rest[stream.write(rest) :]


def _fill(stream: Any, target: memoryview) -> bool:
    while target:
        count = stream.readinto(target)
        if not count:
            return False
        target = target[count:]
    return True


def read_frame(stream: IO[bytes]) -> Frame | None:
    """The next frame, or None if the stream has ended."""
    length = bytearray(LENGTH_BYTES)
    if not _fill(stream, memoryview(length)):
        return None
    header = bytearray(int.from_bytes(length, "little"))
    if not _fill(stream, memoryview(header)):
        return None
    message, sizes = json.loads(header)
    if not sizes:
        return Frame(message, [])
    import numpy as np  # A large array of NumPy's fills much more quickly than a bytearray.

    parts = [np.empty(size, np.uint8) for size in sizes]
    return Frame(message, parts) if all(_fill(stream, part.data) for part in parts) else None
