"""Asking servers politely, and knowing when to stop."""

import os
import time
import warnings
from collections import Counter
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from importlib import metadata
from urllib.parse import urljoin, urlsplit

import requests

from bci_bench.data.downloads.news import news
from bci_bench.errors import InputError

LONGEST_WAIT_SECONDS = 300
MOST_WAITS = 6
MIRROR_VARIABLE = "BCI_BENCH_MIRROR"
_PASSING_FAULTS = (408, 425, 429, *range(500, 600))


class Refused(InputError):
    """The server will not hand over this file."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


class HostDown(InputError):
    """The host is not asked again. The message is the same for every file."""


class _Session(requests.Session):
    # Bound here, as MOABB's own requests are diverted by replacing this method in the base class.
    request = requests.Session.request


def address(url: str) -> str:
    """Where a file is really asked for: on the mirror, if one is set."""
    if not (mirror := os.environ.get(MIRROR_VARIABLE, "").strip()):
        return url
    if not mirror.lower().startswith(("http://", "https://")):
        raise HostDown(f"{MIRROR_VARIABLE} is '{mirror}'. Write it as https://host/folder.")
    parts = urlsplit(url)
    return mirror.rstrip("/") + parts.path + (f"?{parts.query}" if parts.query else "")


def host_of(url: str) -> str:
    return urlsplit(url).netloc.rpartition("@")[2].lower()


class Hosts:
    """What one run has learnt of its servers. `unverified` ones had a bad certificate.

    `refused_deposits` has NEMAR's answer for each deposit whose list of files it did not give.
    """

    def __init__(self, insecure: bool, attempts: int, pause: float, timeout: float) -> None:
        self.insecure, self.attempts, self.pause, self.timeout = insecure, attempts, pause, timeout
        self.unverified: set[str] = set()
        self.refused_deposits: dict[str, Refused] = {}
        self.asking = False
        self._down: dict[str, str] = {}
        self._failures: Counter[str] = Counter()

    def ask(self, url: str, headers: Mapping[str, str], method: str = "GET") -> requests.Response:
        """The start of a good reply, or of a 416. `url` has been through `address`."""
        host, failed, waited = host_of(url), 0, 0
        while host not in self._down:
            try:
                response = self._send(method, url, headers)
            except requests.RequestException as error:
                if "CERTIFICATE_VERIFY_FAILED" in str(error) or "doesn't match" in str(error):
                    self._bad_certificate(host, error)
                elif (failed := failed + 1) == self.attempts:
                    self.give_up(host, f"cannot be reached ({_cause(error)})")
                else:
                    time.sleep(self.pause * failed)
                continue
            if response.ok or response.status_code == 416:
                self._failures[host] = 0
                return response
            response.close()
            status = f"{response.status_code} {response.reason}"
            passing = response.status_code in _PASSING_FAULTS
            if passing and (wait := _retry_after(response)) is not None:
                waited += 1
                self._wait(host, wait, waited)
            elif passing and (failed := failed + 1) < self.attempts:
                time.sleep(self.pause * failed)
            else:
                if passing:
                    self._failures[host] += 1
                if self._failures[host] > 1:
                    self.give_up(host, f"keeps failing ({status})")
                raise Refused(f"the server answered {status}", response.status_code)
        raise HostDown(self._down[host])

    def give_up(self, host: str, what: str, cure: str = "") -> None:
        cure = cure or (
            f"Check the network and try again later, or set {MIRROR_VARIABLE}. With --offline, "
            "the command names the files to bring by other means."
        )
        self._down[host] = f"{host} {what}, so it is not asked again in this run. {cure}"

    def _send(self, method: str, url: str, headers: Mapping[str, str]) -> requests.Response:
        own = {"User-Agent": _user_agent(), "Accept-Encoding": "identity"}
        self.asking = True
        try:
            with _Session() as session, warnings.catch_warnings(action="ignore"):
                return session.request(
                    method,
                    url,
                    headers={**headers, **own},
                    stream=True,
                    timeout=self.timeout,
                    verify=host_of(url) not in self.unverified,
                    hooks={"response": partial(_stay_on_mirror, host_of(url))},
                )
        finally:
            self.asking = False

    def _bad_certificate(self, host: str, error: Exception) -> None:
        if self.insecure and host not in self.unverified:
            self.unverified.add(host)
            return
        self.give_up(
            host,
            f"has a bad certificate ({_cause(error)})",
            "Add --insecure to download all the same; the board then marks the result. Behind a "
            "proxy with a certificate of its own, name that file in REQUESTS_CA_BUNDLE.",
        )

    def _wait(self, host: str, seconds: float, times: int) -> None:
        if seconds > LONGEST_WAIT_SECONDS or times > MOST_WAITS:
            asks = f"is busy and asks us to come back in {seconds:.0f} s"
            self.give_up(host, asks, "Run again then: finished downloads are kept.")
            return
        news.info("%s asks us to wait %.0f s", host, seconds)
        time.sleep(seconds)


def _user_agent() -> str:
    """Zenodo turns away the default agent of `requests`."""
    return f"bci-bench/{metadata.version('bci-bench')}"


def _stay_on_mirror(host: str, response: requests.Response, **_: object) -> None:
    if os.environ.get(MIRROR_VARIABLE, "").strip() and response.is_redirect:
        other = host_of(urljoin(response.url, response.headers["Location"]))
        if other != host:
            response.close()
            raise Refused(
                f"the mirror points to {other}, and with {MIRROR_VARIABLE} set no other host is "
                "tried",
                response.status_code,
            )


def _retry_after(response: requests.Response) -> float | None:
    """The header gives seconds or a date."""
    value = response.headers.get("Retry-After", "").strip()
    if value.isdecimal():
        return float(value)
    try:
        then = parsedate_to_datetime(value)
    except ValueError:
        return None
    return max(0.0, (then.replace(tzinfo=then.tzinfo or UTC) - datetime.now(UTC)).total_seconds())


def _cause(error: BaseException) -> str:
    """The innermost of the many errors that `requests` wraps around one another."""
    if isinstance(error, requests.Timeout):
        return "it does not answer"
    while inner := error.__cause__ or error.__context__:
        error = inner
    return str(getattr(error, "verify_message", None) or getattr(error, "strerror", None) or error)
