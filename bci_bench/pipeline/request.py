"""Moved to `evaluation.request`."""

from bci_bench.evaluation.request import Request, choose_subjects, describe_subjects

__all__ = ["Request", "choose_subjects", "describe_subjects"]
