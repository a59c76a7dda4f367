"""What `default_priors` returns: priors that print with their numbers."""

from collections.abc import Mapping
from typing import Any

import pytensor.tensor as pt

from qtlppl.inference.provenance import readable


class Priors(dict[str, Any]):
    def __init__(self, priors: Mapping[str, Any]) -> None:
        super().__init__(priors)
        for prior in self.values():
            # In place, since a prior that was given comes back as the same object.
            if type(prior) is pt.TensorVariable:
                prior.__class__ = _Printing

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{key!r}: {readable(prior)}" for key, prior in self.items()) + "}"


class _Printing(pt.TensorVariable):
    """PyTensor prints a distribution as its operation, without the parameters."""

    def __repr__(self) -> str:
        return readable(self)

    __str__ = __repr__

    def clone(self, **changes: Any) -> Any:
        """Its copies in a model's graph are ordinary variables."""
        copy = super().clone(**changes)
        copy.__class__ = pt.TensorVariable
        return copy
