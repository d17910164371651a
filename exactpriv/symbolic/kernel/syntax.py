"""Symbols, alphabets, binding and substitution: what terms and formulas are made of.

Equal nodes are one object, so `is` decides equality, up to the names of bound indices.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache
from itertools import count, product
from typing import Any, NoReturn, Self, TypeAlias
from weakref import WeakValueDictionary


class ProofError(Exception):
    """A step that the kernel refuses, or that a search did not find. It refutes nothing."""


Substitution: TypeAlias = Mapping["Node", Any]
_NODES: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()
_SERIALS = count()


class Node:
    """An immutable tree."""

    args: tuple[Any, ...]

    def __new__(cls, *args: Any) -> Self:
        node: Self | None = _NODES.get((cls, *args))
        if node is None:
            node = _NODES[cls, *args] = super().__new__(cls)
            node.__dict__["args"] = args
        return node

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("terms and formulas are immutable")

    def children(self) -> Iterable[Node]:
        """The nodes directly below this one."""
        return (arg for arg in self.args if isinstance(arg, Node))

    @cached_property
    def free(self) -> frozenset[Node]:
        """The symbols that occur unbound."""
        return frozenset().union(*(child.free for child in self.children()))

    @cached_property
    def height(self) -> int:
        """How deeply binders nest."""
        return max((child.height for child in self.children()), default=0)

    @cached_property
    def order(self) -> tuple[int, int]:
        """A place in an order that is arbitrary, but the same in every run.

        Its first part ignores the names of indices, so that binding them seldom moves a node.
        """
        texts = (repr((type(self).__name__, self._spelling(part))).encode() for part in (0, 1))
        shape, whole = (int.from_bytes(hashlib.blake2b(t, digest_size=8).digest()) for t in texts)
        return shape, whole

    def _spelling(self, part: int) -> object:
        args = self.args[type(self) is Index and not part :]
        return [arg.order[part] if isinstance(arg, Node) else arg for arg in args]

    def substitute(self, values: Substitution) -> Any:
        """The result of replacing free symbols, all at once."""
        used = frozenset(item for item in values.items() if item[0] in self.free)
        return _substitute(self, used) if used else self.unchanged()

    def unchanged(self) -> Any:
        """What a substitution gives if it replaces nothing."""
        return self

    def rebuilt(self, values: Substitution) -> Any:
        """What it gives otherwise."""
        args = (arg.substitute(values) if isinstance(arg, Node) else arg for arg in self.args)
        return type(self)(*args)


@lru_cache(1 << 15)
def _substitute(node: Node, values: frozenset[tuple[Node, Any]]) -> Any:
    return node.rebuilt(dict(values))


class Symbol(Node):
    """A name. If it has an origin, it stands for a witness, chosen by the value of that node."""

    height = 0

    @property
    def name(self) -> Any:
        return self.args[0]

    @property
    def origin(self) -> Any:
        return self.args[1]

    @cached_property
    def free(self) -> frozenset[Node]:
        return frozenset({self}).union(*(child.free for child in self.children()))

    def rebuilt(self, values: Substitution) -> Any:
        if self.origin is None and self in values:
            return values[self]
        if self in values or Index in map(type, [self, *values]):
            raise ProofError(f"{self.name} is, or depends on, a symbol that is bound or replaced")
        witness = type(self)(self.name, self.origin.substitute(values), *self.args[2:])
        return Alphabet(witness) if type(self) is Base else witness


class Letter(Symbol):
    """One definite element. Letters differ from each other and from all unnamed elements."""


class Base(Symbol):
    """Any finite set that is not empty."""


class Index(Symbol):
    """Any element of a `Base`, which is its third argument."""

    @property
    def base(self) -> Base:
        found: Base = self.args[2]
        return found


Element: TypeAlias = Index | Letter


class Alphabet(Node):
    """A `Base` or None, and then some letters."""

    @property
    def base(self) -> Base | None:
        found: Base | None = self.args[0]
        return found

    @property
    def letters(self) -> tuple[Letter, ...]:
        return self.args[1:]

    def __contains__(self, element: object) -> bool:
        return element.base is self.base if isinstance(element, Index) else element in self.letters

    def index(self, name: str) -> Index:
        """A name for any of the elements that are not letters."""
        if self.base is None:
            raise ProofError("this alphabet has letters only")
        return Index(name, None, self.base)

    def extended(self, *names: str) -> Alphabet:
        """The alphabet with more letters."""
        return _alphabet(self.base, *self.letters, *(Letter(name, None) for name in names))

    def rebuilt(self, values: Substitution) -> Alphabet:
        return _alphabet(*self.args[0].rebuilt(values).args, *self.letters)


def _alphabet(base: Base | None, *letters: Letter) -> Alphabet:
    if len(set(letters)) < len(letters) or not (base or letters):
        raise ProofError("an alphabet needs an element, and its letters must differ")
    return Alphabet(base, *letters)


def alphabet(name: str) -> Alphabet:
    """An alphabet of any size."""
    return Alphabet(Base(name, None))


def letters(*names: str) -> Alphabet:
    """The alphabet of just these letters."""
    return Alphabet(None).extended(*names)


def fresh(base: Base, avoid: frozenset[Node] | None = None) -> Index:
    """An index that is not in `avoid`, or by default one that occurs nowhere."""
    if avoid is None:
        return Index(next(n for n in _SERIALS if (Index, n, None, base) not in _NODES), None, base)
    return next(i for n in count(1) if (i := Index(-n, None, base)) not in avoid)


def _patterns(alphabets: Sequence[Alphabet], indices: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
    """Every choice of a letter, or of the index that stands for the rest, from each alphabet."""
    pairs = zip(alphabets, indices, strict=True)
    return product(*([index] * bool(a.base) + list(a.letters) for a, index in pairs))


class Family(Node):
    """A term or formula for each choice of an element from each of some alphabets."""

    @property
    def alphabets(self) -> tuple[Alphabet, ...]:
        found: tuple[Alphabet, ...] = self.args[1]
        return found

    @property
    def parts(self) -> tuple[Any, ...]:
        """One for each pattern."""
        return self.args[2:]

    @staticmethod
    def of(alphabets: Sequence[Alphabet], indices: Sequence[Any], parts: Sequence[Node]) -> Family:
        """Bind an index for each alphabet. Its new name holds the height, so none is captured."""
        height = 1 + max(part.height for part in parts)
        names = {i: Index((height, k), None, i.base) for k, i in enumerate(indices) if i}
        if any(part.free.difference(names).intersection(names.values()) for part in parts):
            raise ProofError("a bound index is used outside its binder")
        if any(a.free.intersection(names) for a in alphabets):
            raise ProofError("an alphabet depends on an index that is bound with it")
        return Family(height, tuple(alphabets), *(part.substitute(names) for part in parts))

    @cached_property
    def _bound(self) -> list[Any]:
        bases = enumerate(a.base for a in self.alphabets)
        return [base and Index((self.args[0], k), None, base) for k, base in bases]

    @cached_property
    def _by_pattern(self) -> dict[tuple[Any, ...], Node]:
        return dict(zip(_patterns(self.alphabets, self._bound), self.parts, strict=True))

    def children(self) -> Iterable[Node]:
        return *self.alphabets, *self.parts

    @cached_property
    def free(self) -> frozenset[Node]:
        return frozenset().union(*(child.free for child in self.children())) - set(self._bound)

    @cached_property
    def height(self) -> int:
        return int(self.args[0])

    def _spelling(self, part: int) -> object:
        return [child.order[part] for child in self.children()]

    def __call__(self, *elements: Element) -> Any:
        """The member at some elements."""
        if len(elements) != len(self.alphabets) or not all(
            map(Alphabet.__contains__, self.alphabets, elements)
        ):
            raise ProofError("an element is not in its alphabet")
        return self._at(elements, {})

    def _at(self, elements: Sequence[Element], values: Substitution) -> Any:
        places = zip(elements, self.alphabets, self._bound, strict=True)
        pattern = tuple(element if element in a.letters else own for element, a, own in places)
        bound: Substitution = {
            own: e for own, e in zip(pattern, elements, strict=True) if type(own) is Index
        }
        return self._by_pattern[pattern].substitute({**values, **bound})

    def opened(self, values: Substitution) -> tuple[list[Alphabet], list[Any], dict[Any, Any]]:
        """After a substitution: the alphabets, an unused index for each, and the members."""
        alphabets = [a.substitute(values) for a in self.alphabets]
        avoid = self.free.union(*(value.free for value in values.values()))
        indices: list[Any] = []
        for a in alphabets:
            indices.append(a.base and fresh(a.base, avoid.union(indices)))
        return alphabets, indices, {p: self._at(p, values) for p in _patterns(alphabets, indices)}

    def rebuilt(self, values: Substitution) -> Family:
        alphabets, indices, members = self.opened(values)
        return Family.of(alphabets, indices, list(members.values()))


def members(
    alphabets: Sequence[Alphabet], member: Callable[..., Any]
) -> tuple[list[Any], dict[tuple[Any, ...], Any]]:
    """A new index for each alphabet, and a function's value at each pattern."""
    indices = [a.base and fresh(a.base) for a in alphabets]
    return indices, {pattern: member(*pattern) for pattern in _patterns(alphabets, indices)}
