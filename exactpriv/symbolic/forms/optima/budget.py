"""g_ε and G_ε where g_0 = H(Y|X): the bound H(Y|X) + ε is then met all the way up to H(Y)."""

from collections.abc import Sequence

from exactpriv.symbolic.forms.logs import same
from exactpriv.symbolic.forms.optima.parts import Part
from exactpriv.symbolic.forms.optima.public import information


def meets_bound(part: Part) -> bool:
    """Whether a part's optimum is seen to be H(Y|X)."""
    bound = information(part.table)
    return not isinstance(part.loss, str) and any(same(loss, bound) for loss in part.loss)


def with_budget(parts: Sequence[Part]) -> list[Part]:
    """The parts of g_0 that extend to every budget; the others say why they do not."""
    reason = "the optimum with no leakage is not seen to be H(Y|X)"
    return [part if meets_bound(part) else part._replace(loss=reason) for part in parts]
