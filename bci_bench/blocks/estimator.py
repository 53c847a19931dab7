"""What scikit-learn asks of a step, given without importing it: that takes a second."""

import inspect
import logging
from copy import deepcopy
from typing import Any, Self, TypeVar

_Model = TypeVar("_Model")


def own_copy(model: _Model) -> _Model:
    """A copy to train, so that no training outlives a fit. `clone` would drop pretrained weights.

    A model that cannot be copied, such as one that holds an open file, is used as it is.
    """
    try:
        return deepcopy(model)
    except Exception as error:
        name = type(model).__name__
        logging.getLogger(__name__).warning(
            "%s cannot be copied (%s), so it is trained in place. Make it inside build", name, error
        )
        return model


class Estimator:
    """Base of steps that `clone`, `Pipeline` and scikit-learn's searches take.

    A subclass keeps each argument of `__init__` unchanged, under the same name.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments that it was made with; if `deep`, theirs too, as `argument__name`."""
        own = {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}
        return own | {
            f"{name}__{key}": value
            for name, part in own.items()
            if deep and hasattr(part, "get_params") and not isinstance(part, type)
            for key, value in part.get_params().items()
        }

    def set_params(self, **params: Any) -> Self:
        """Change some of `get_params`. The values are checked as they are by the constructor."""
        own = self.get_params(deep=False)
        for key in sorted(params):  # a part is replaced before its own parameters are set
            name, _, inner = key.partition("__")
            if name not in own:
                raise ValueError(f"{type(self).__name__} has no parameter '{name}': {list(own)}")
            own[name] = own[name].set_params(**{inner: params[key]}) if inner else params[key]
        vars(self).update(vars(self._made_with(own)))
        return self

    def _made_with(self, params: dict[str, Any]) -> Self:
        return type(self)(**params)

    def __sklearn_clone__(self) -> Self:
        from sklearn.base import clone

        params = self.get_params(deep=False)
        return self._made_with({name: clone(part, safe=False) for name, part in params.items()})

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import ClassifierTags, Tags, TargetTags, TransformerTags

        if hasattr(self, "predict"):
            return Tags("classifier", TargetTags(required=True), classifier_tags=ClassifierTags())
        return Tags(None, TargetTags(required=True), transformer_tags=TransformerTags())
