"""Lets `obspy.read` open native SeisIO files, such as those of an archive."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

from ._arguments import absolute
from ._bridge import ask

if TYPE_CHECKING:
    from obspy import Stream

SIGNATURE = b"SEISIO"


def is_format(file: "str | os.PathLike[str] | BinaryIO") -> bool:
    """Whether a file, given by its path or open, begins like a native SeisIO file."""
    try:
        if isinstance(file, str | os.PathLike):
            with Path(file).open("rb") as opened:
                return opened.read(len(SIGNATURE)) == SIGNATURE
        position = file.tell()
        head = file.read(len(SIGNATURE))
        file.seek(position)
    except (OSError, ValueError, AttributeError):
        return False
    return head == SIGNATURE


def read_format(file: "str | os.PathLike[str] | BinaryIO", headonly: bool = False, **_: Any) -> "Stream":
    """Reads all channels of a file. ObsPy itself cuts them to the times that were asked for."""
    from obspy import Stream, Trace

    from ._streams import stream_of

    if isinstance(file, str | os.PathLike):
        stream = stream_of(ask("file", {"path": absolute(file)}).pieces)
    else:
        stream = stream_of(ask("file", {}, [file.read()]).pieces)
    return Stream([Trace(header=trace.stats) for trace in stream]) if headonly else stream
