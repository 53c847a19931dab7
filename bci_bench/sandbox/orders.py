"""What the referee tells the processes that start a submission's workers."""

import json
import socket
import struct
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

READY, UNFORKABLE, SANDBOX_FAILS = range(3)
_NUMBER = struct.Struct("<q")
_FILE = "orders.json"
PRINTED = "printed.txt"


@dataclass(frozen=True)
class Orders:
    """`libraries` are imported by the fork server if it trusts them, and `imports` by the parent.

    `pinned` are found before the sandbox closes their folders. `readable` is empty for no sandbox.
    `memory` is in bytes.
    """

    libraries: list[str]
    imports: list[str]
    pinned: list[str]
    readable: list[str]
    memory: int
    source: str
    path: str

    def write(self, folder: Path) -> None:
        (folder / _FILE).write_text(json.dumps(asdict(self)))

    @classmethod
    def read(cls, folder: Path) -> Self:
        return cls(**json.loads((folder / _FILE).read_text()))


def send_number(line: socket.socket, number: int) -> None:
    line.sendall(_NUMBER.pack(number))


def receive_number(line: socket.socket) -> int:
    data = b""
    while len(data) < _NUMBER.size:
        if not (more := line.recv(_NUMBER.size - len(data))):
            raise ConnectionError("the process that starts workers was killed")
        data += more
    return int(_NUMBER.unpack(data)[0])
