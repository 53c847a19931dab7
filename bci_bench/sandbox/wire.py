"""Messages between referee and worker: two lengths, a JSON object, and raw bytes.

A message about a chunk, of which there are thousands, has a row of integers for its object.
Nothing here is unpickled or evaluated, and a length is checked before memory is taken for it.
"""

import json
import struct
from typing import IO, Any

import numpy as np

MAX_HEADER_BYTES = 2**25
CHUNK = "chunk"
# A short message then takes one system call, and wakes the other side once.
BUFFER_BYTES = 2**17
_LENGTHS = struct.Struct("<IQ")
_INTEGERS = b"\0"

Header = dict[str, Any]


class WireError(Exception):
    """The other side sent something that is not a message."""


def send(stream: IO[bytes], header: Header, payload: bytes | np.ndarray = b"") -> None:
    if isinstance(payload, np.ndarray):
        payload = payload.tobytes()
    if header["kind"] == CHUNK:
        text = _INTEGERS + struct.pack(f"<{len(header['numbers'])}q", *header["numbers"])
    else:
        text = json.dumps(header).encode()
    stream.write(_LENGTHS.pack(len(text), len(payload)) + text)
    stream.write(payload)
    stream.flush()


def receive(stream: IO[bytes], max_payload: float = np.inf) -> tuple[Header, bytes]:
    """The next message. Raises EOFError if the other side has gone."""
    n_header, n_payload = _LENGTHS.unpack(_read(stream, _LENGTHS.size))
    if n_header > MAX_HEADER_BYTES or n_payload > max_payload:
        raise WireError(f"a reply of {(n_header + n_payload) / 2**20:,.0f} MB, over the limit")
    text = _read(stream, n_header)
    if text[:1] == _INTEGERS and n_header % 8 == 1:
        numbers = struct.unpack_from(f"<{n_header // 8}q", text, 1)
        return {"kind": CHUNK, "numbers": numbers}, _read(stream, n_payload)
    try:
        header = json.loads(text)
    except (ValueError, RecursionError):
        header = None
    if not isinstance(header, dict) or not isinstance(header.get("kind"), str):
        raise WireError("a garbled reply")
    return header, _read(stream, n_payload)


def _read(stream: IO[bytes], n_bytes: int) -> bytes:
    data = stream.read(n_bytes)
    if len(data) < n_bytes:
        raise EOFError
    return data
