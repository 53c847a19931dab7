"""What macOS and Windows need, as far as Linux can stand in for them."""

import os
import signal
import socket

import pytest

from bci_bench.sandbox import launcher
from bci_bench.sandbox.launcher import NO_FORK_VARIABLE, NO_SANDBOX_VARIABLE
from bci_bench.sandbox.orders import Orders
from tests.sandbox.guards import needs_sandbox

DIES_IF_FORKED = "if 'forkserver' in sys.argv[0] and not len(cues): os.abort()"


def test_a_worker_that_dies_of_fork_is_played_without_it_and_not_blamed(
    entry, audit_path, monkeypatch
):
    monkeypatch.setenv(NO_SANDBOX_VARIABLE, "1")
    outcome, printed = audit_path(entry(predict=DIES_IF_FORKED, answer="signal.T * [-1, 1]"))
    assert (outcome.verdict.status, "without fork" in printed) == ("ok", True)
    assert "SIGABRT" in audit_path(entry(fit="os.abort()"))[0].verdict.reason


@needs_sandbox
def test_dying_is_no_way_out_of_the_sandbox(entry, audit_path):
    assert audit_path(entry(predict=DIES_IF_FORKED))[0].verdict.status == "crashed"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_passed_socket_stays_open_until_it_is_received():
    with launcher.ForkServers() as servers:
        server = servers.serving([])
        os.kill(server._process.pid, signal.SIGSTOP)
        server._line.settimeout(0.05)
        try:
            with pytest.raises(socket.timeout):
                server.fork_parent(Orders([], [], [], [], 2**30, "", ""))
        finally:
            server._process.terminate()
            os.kill(server._process.pid, signal.SIGCONT)


def test_the_folder_of_matplotlibs_font_list_outlives_a_pass(entry, audit_path, monkeypatch):
    monkeypatch.setenv(NO_FORK_VARIABLE, "1")
    fit = "assert not os.environ['MPLCONFIGDIR'].startswith(os.path.dirname(os.getcwd()))\n1 / 0"
    assert "ZeroDivisionError" in audit_path(entry(fit=fit))[0].verdict.reason
