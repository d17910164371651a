"""Exact design and verification of information-theoretic privacy mechanisms.

The names in `__all__` are the public interface; docs/api.md describes them.
"""

from exactpriv.core.bits import Bits
from exactpriv.core.errors import FalseClaimError, InputError, InputWarning
from exactpriv.core.joint import Joint
from exactpriv.core.measures import conditional_entropy, entropy, kl_divergence, mutual_information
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
from exactpriv.tasks.result import Result, verify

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
    "plot",
    "proposition1",
    "proposition3",
    "read",
    "release",
    "remark6",
    "verify",
]
