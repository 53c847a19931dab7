"""The shipped submissions, built and fitted in this process."""

import runpy
from functools import cache

from bci_bench.files import shipped

SUBMISSIONS = shipped("submissions")


@cache
def builder(name):
    return runpy.run_path(str(SUBMISSIONS / f"{name}.py"))["build"]


def fitted(name, task, runs, **settings):
    decoder = builder(name)(task, **settings)
    decoder.fit(runs)
    return decoder


def insights(decoder):
    return {insight["title"]: insight for insight in decoder.explain()}
