"""Imports the trusted libraries once, and forks a parent of workers for each submission.

This process never runs a submission's code, nor any that a submission chooses, and never sees a
signal or a label. Its standard input is a socket to the referee.
"""

import gc
import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

from bci_bench.sandbox import parent, preload, syscalls
from bci_bench.sandbox.orders import Orders, receive_number


def main() -> None:
    referee, home = socket.socket(fileno=0), tempfile.gettempdir()
    syscalls.adopt_orphans()
    try:
        while line := socket.recv_fds(referee, 1, 1)[1]:
            folder = Path(home, str(receive_number(referee)))
            referee.sendall(b"r")
            orders = Orders.read(folder)
            gc.disable()  # nothing that is imported is garbage
            preload.import_trusted(orders.libraries)
            gc.freeze()
            gc.enable()
            if not os.fork():
                os.dup2(line[0], referee.detach())
                os.close(line[0])
                parent.main(socket.socket(fileno=0), folder, orders)
            os.close(line[0])
            with suppress(ChildProcessError):
                while os.waitpid(-1, os.WNOHANG)[0]:
                    pass
    except ConnectionError:
        pass  # the referee was killed
    finally:
        parent.end_descendants()
        shutil.rmtree(home, ignore_errors=True)
    os._exit(0)  # tearing the libraries down would take a good part of a second


if __name__ == "__main__":
    main()
