"""Exact design and verification of information-theoretic privacy mechanisms.

The names in `__all__` are the public interface; docs/api.md describes them. Each loads on first
use, so that the command can take over Ctrl-C before anything slow is imported.
"""

from importlib import import_module

TYPE_CHECKING = False  # as in `typing`, which is slow to import

_HOMES = {
    "core.bits": "Bits",
    "core.errors": "FalseClaimError InputError InputWarning",
    "core.joint": "Joint",
    "core.measures": "conditional_entropy entropy kl_divergence mutual_information",
    "core.mechanism": "Mechanism",
    "paper.bounds": "bounds",
    "paper.chain_schemes": "algorithm4 proposition3",
    "paper.subset_schemes": "algorithm2 proposition1 remark6",
    "paper.waterfill": "algorithm1 algorithm3",
    "plots": "plot",
    "reading.read": "read",
    "tasks.audit": "audit",
    "tasks.curve": "curve",
    "tasks.design": "design",
    "tasks.release": "release",
    "tasks.release_frame": "release_frame",
    "tasks.sample": "new_records",
    "tasks.result": "Result verify",
}

if TYPE_CHECKING:
    from exactpriv.core.bits import Bits
    from exactpriv.core.errors import FalseClaimError, InputError, InputWarning
    from exactpriv.core.joint import Joint
    from exactpriv.core.measures import (
        conditional_entropy,
        entropy,
        kl_divergence,
        mutual_information,
    )
    from exactpriv.core.mechanism import Mechanism
    from exactpriv.paper.bounds import bounds
    from exactpriv.paper.chain_schemes import algorithm4, proposition3
    from exactpriv.paper.subset_schemes import algorithm2, proposition1, remark6
    from exactpriv.paper.waterfill import algorithm1, algorithm3
    from exactpriv.plots import plot
    from exactpriv.reading.read import read
    from exactpriv.tasks.audit import audit
    from exactpriv.tasks.curve import curve
    from exactpriv.tasks.design import design
    from exactpriv.tasks.release import release
    from exactpriv.tasks.release_frame import release_frame
    from exactpriv.tasks.result import Result, verify
    from exactpriv.tasks.sample import new_records
else:

    def __getattr__(name):
        for home, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(import_module(f"{__name__}.{home}"), name)
                return value
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Bits",
    "FalseClaimError",
    "InputError",
    "InputWarning",
    "Joint",
    "Mechanism",
    "Result",
    "algorithm1",
    "algorithm2",
    "algorithm3",
    "algorithm4",
    "audit",
    "bounds",
    "conditional_entropy",
    "curve",
    "design",
    "entropy",
    "kl_divergence",
    "mutual_information",
    "new_records",
    "plot",
    "proposition1",
    "proposition3",
    "read",
    "release",
    "release_frame",
    "remark6",
    "verify",
]
