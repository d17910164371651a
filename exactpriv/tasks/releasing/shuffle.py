"""A uniformly random order for more lines than fit in memory.

Each line goes to a random pile on disk, and each pile is shuffled in the same way (Rao, and
Sandelius). That sorts the lines by independent random keys, whose digits are drawn as needed, so
every order is exactly as likely as any other.
"""

import marshal
import random
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, TypeVar

_T = TypeVar("_T")

#: A divisor of 256, small enough for the usual limits on open files.
_PILES = 64
#: Roughly the bytes that are held at once, and what a line costs beside its characters.
_MEMORY, _OVERHEAD = 8_000_000, 160


def permuted(items: list[_T], rng: random.Random) -> list[_T]:
    """The items in a uniformly random order. `rng.shuffle` would make a system call for each."""
    while True:
        keys = memoryview(rng.randbytes(8 * len(items))).cast("Q").tolist()
        if len(by_key := dict(zip(keys, items, strict=True))) == len(items):
            return list(map(by_key.__getitem__, sorted(keys)))


def shuffled(batches: Iterable[list[str]], rng: random.Random, folder: Path) -> Iterator[list[str]]:
    """All the lines again, in batches. The piles are private files in `folder`, without names."""
    held: list[str] = []
    size = 0
    piles: list[IO[bytes]] = []
    with ExitStack() as stack:
        for batch in batches:
            held += batch
            size += sum(map(len, batch)) + _OVERHEAD * len(batch)
            if size > _MEMORY and len(held) > 1:
                piles = piles or [
                    stack.enter_context(TemporaryFile(dir=folder)) for _ in range(_PILES)
                ]
                _deal(held, piles, rng)
                held, size = [], 0
        if not piles:
            yield permuted(held, rng)
            return
        _deal(held, piles, rng)
        del held
        for pile in piles:
            with pile:
                yield from shuffled(_read(pile), rng, folder)


def _deal(lines: list[str], piles: list[IO[bytes]], rng: random.Random) -> None:
    hands: list[list[str]] = [[] for _ in piles]
    by_byte = hands * (256 // len(piles))
    for line, byte in zip(lines, rng.randbytes(len(lines)), strict=True):
        by_byte[byte].append(line)
    for hand, pile in zip(hands, piles, strict=True):
        data = marshal.dumps(hand)
        pile.write(len(data).to_bytes(8) + data)


def _read(pile: IO[bytes]) -> Iterator[list[str]]:
    pile.seek(0)
    while length := pile.read(8):
        yield marshal.loads(pile.read(int.from_bytes(length)))
