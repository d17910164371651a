"""Each public call's docstring names its parameters and has an example, which runs as a doctest."""

import inspect
import re

import pytest

import exactpriv
from exactpriv import sklearn, strategies, symbolic

PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (exactpriv, symbolic, strategies, sklearn)
    for name in module.__all__
}


def members(owner):
    """A class's own public methods and properties. sympy documents its functions' protocol."""
    if inspect.isclass(owner) and owner not in (symbolic.H, symbolic.H_b):
        for name in vars(owner):
            member = getattr(owner, name, None)
            own = getattr(member, "__module__", "exactpriv").startswith("exactpriv")
            if name[0] != "_" and own and (callable(member) or hasattr(member, "__get__")):
                yield name, member


def unnamed(call):
    """The parameters that the docstring does not have in backticks."""
    if inspect.isclass(call) and "__init__" not in vars(call):
        return []
    named = {"self", *re.findall(r"`(\w+)[`=]", call.__doc__)}
    return [p for p in inspect.signature(call).parameters if p not in named and p[0] != "_"]


@pytest.mark.parametrize("public", PUBLIC.values(), ids=PUBLIC)
def test_a_docstring_is_enough_by_itself(public):
    assert unnamed(public) == []
    assert ">>> " in public.__doc__
    for name, member in members(public):
        assert member.__doc__, name
        if callable(member):
            assert unnamed(member) == [], name


def test_a_parameter_that_is_left_out_is_noticed():
    def call(named, table):
        """Takes `named`, and a table."""

    assert unnamed(call) == ["table"]
