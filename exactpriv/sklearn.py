"""A scikit-learn transformer. It needs the `sklearn` extra."""

from collections.abc import Mapping
from typing import Any, Literal, Self

try:
    from sklearn.base import BaseEstimator, TransformerMixin
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    raise ImportError('this needs scikit-learn: install exactpriv\'s "sklearn" extra') from error

import narwhals as nw
import numpy as np

from exactpriv.core.bits import Bits
from exactpriv.core.errors import InputError
from exactpriv.core.kernels import Observe
from exactpriv.core.rationals import Number
from exactpriv.paper.waterfill import Ties
from exactpriv.reading.labels import Spellings
from exactpriv.reading.read import Columns, read
from exactpriv.reading.sheet import require_choice
from exactpriv.solve.search import DEFAULT_GAP
from exactpriv.solve.stages import Method
from exactpriv.tasks.design import design
from exactpriv.tasks.release_frame import as_frame, drawn_frame
from exactpriv.tasks.releasing.drawing import Choices, Unseen
from exactpriv.tasks.releasing.plan import Plan

__all__ = ["PrivacyTransformer"]


class PrivacyTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Replaces useful columns of a frame by a release U that hides the private ones.

    `fit` designs a mechanism on a pandas, polars or Arrow frame, and `transform` draws U for each
    row and returns a frame of the same kind. Each call draws afresh, and two draws for one person
    can leak.

    `private`, `useful`, `sees`, `bins` and `spellings` go to `read`. With `sees` and no `useful`,
    the target `y` of `fit` is the useful column. `observe`, `leakage`, `method`, `loss`,
    `same_totals`, `separately`, `gap`, `time_limit` and `ties` go to `design`. `unseen` and `seed`
    are as for `release`, but a row that the design never saw gets a random U by default.
    `remainder` is "drop", or "passthrough" to keep every other column, unprotected.

    After `fit`, `result_` is the checked `Result`. Both methods raise `InputError` for a frame or
    a parameter that cannot be used.

    >>> import pandas as pd
    >>> people = pd.DataFrame({"sex": list("FFFMMM"), "job": list("aababb")})
    >>> hide = PrivacyTransformer(private="sex", useful="job")
    >>> list(hide.fit_transform(people)), hide.result_.independent
    (['U'], True)
    """

    def __init__(
        self,
        private: Columns = None,
        useful: Columns = None,
        *,
        sees: Columns = None,
        bins: Mapping[Any, Any] | None = None,
        spellings: Spellings | None = None,
        observe: Observe | None = None,
        leakage: Number | Bits = 0,
        method: Method = "optimal",
        loss: Any = None,
        same_totals: bool = False,
        separately: bool = False,
        gap: Number = DEFAULT_GAP,
        time_limit: float | None = 60,
        ties: Ties = "last",
        unseen: Unseen = "random",
        remainder: Literal["drop", "passthrough"] = "drop",
        seed: int | None = None,
    ) -> None:
        self.private, self.useful, self.sees = private, useful, sees
        self.bins, self.spellings = bins, spellings
        self.observe, self.leakage, self.method = observe, leakage, method
        self.loss, self.same_totals, self.separately = loss, same_totals, separately
        self.gap, self.time_limit, self.ties = gap, time_limit, ties
        self.unseen, self.remainder, self.seed = unseen, remainder, seed

    def fit(self, X: Any, y: Any = None) -> Self:
        """Design the mechanism on the frame `X`, and return self. `y` is used only with `sees`."""
        require_choice("remainder", self.remainder, "drop", "passthrough")
        self._choices()
        frame, useful = as_frame(X), self.useful
        names = frame.columns
        if useful is None and self.sees is not None and y is not None:
            useful = str(getattr(y, "name", None) or "target")
            while useful in names:
                useful += "_"
            if np.shape(y) != (len(frame),):
                raise InputError("y must have one value for each row of X")
            target = nw.new_series(useful, np.asarray(y).tolist(), backend=frame.implementation)
            frame = nw.maybe_reset_index(frame).with_columns(target)
        joint = read(
            frame.to_native(),
            private=self.private,
            useful=useful,
            sees=self.sees,
            bins=self.bins,
            spellings=self.spellings,
        )
        self.result_ = design(
            joint,
            self.observe,
            self.leakage,
            self.method,
            separately=self.separately,
            loss=self.loss,
            same_totals=self.same_totals,
            gap=self.gap,
            time_limit=self.time_limit,
            ties=self.ties,
        )
        source = joint.source
        used = {c.title for c in (*source.private, *source.useful, *source.seen_columns)}
        others = [name for name in names if str(name) not in used]
        self._kept = others if self.remainder == "passthrough" else []
        self.feature_names_in_, self.n_features_in_ = np.array(names, object), len(names)
        return self

    def transform(self, X: Any) -> Any:
        """Draw U for each row of the frame `X`."""
        return drawn_frame(self._plan(), X, self._choices(), shuffle=False)[1]

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The names of the columns that `transform` gives. `input_features` is ignored."""
        plan = self._plan()
        return np.array([*plan.keep, *plan.released_names], object)

    def _plan(self) -> Plan:
        check_is_fitted(self)
        return Plan(self.result_, list(map(str, self._kept)))

    def _choices(self) -> Choices:
        return Choices(self.seed, self.unseen, False, self.spellings)
