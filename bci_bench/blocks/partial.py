"""Finding the part of a fitted model that can go on learning."""

from bci_bench.blocks.models import Model, Steps
from bci_bench.protocol import FloatArray, IntArray


def _opened(model: Model) -> tuple[list[Model], Model]:
    """The steps that lead to what answers inside pipelines and searches, and that itself."""
    if hasattr(model, "partial_fit"):
        return [], model
    if hasattr(model, "best_estimator_"):
        return _opened(model.best_estimator_)
    if not hasattr(model, "named_steps"):
        return [], model
    *before, last = (step for _, step in model.steps if step not in (None, "passthrough"))
    more, last = _opened(last)
    return before + more, last


def can_learn(model: Model) -> bool:
    last = _opened(model)[1]
    return can_learn(last.classifier) if isinstance(last, Steps) else hasattr(last, "partial_fit")


def partial_fit(model: Model, examples: FloatArray, labels: IntArray) -> None:
    """Only the last step learns: it could not follow if the steps before it changed."""
    before, last = _opened(model)
    is_steps = isinstance(last, Steps)
    for step in before + (last.transformers if is_steps else []):
        examples = step.transform(examples)
    if is_steps:
        partial_fit(last.classifier, examples, last.classes_.searchsorted(labels))
    else:
        last.partial_fit(examples, labels)
