"""What can go wrong, and how messages quote what they found."""

import warnings


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause.

    It is a `ValueError`, and the commands exit with status 2 on it.

    >>> import exactpriv as ep
    >>> ep.Joint([[0, 0], [0, 0]])
    Traceback (most recent call last):
    exactpriv.core.errors.InputError: every cell of the table is 0
    """


class FalseClaimError(Exception):
    """A well-formed claim that the checker found to be untrue. The commands exit with status 1.

    >>> import exactpriv as ep
    >>> private = ep.design([[3, 1], [1, 3]])
    >>> leaky = ep.Mechanism([[1, 0], [0, 1]], private.mechanism.joint)
    >>> ep.Result(leaky, private.budget, private.certificate, None)
    Traceback (most recent call last):
    exactpriv.core.errors.FalseClaimError: ...
    """


class InputWarning(UserWarning):
    """Input that was used, but not quite as given, or not as its author may expect.

    To stop on such input, make it an error with the `warnings` module.

    >>> import exactpriv as ep
    >>> with warnings.catch_warnings(action="error", category=InputWarning):
    ...     ep.Joint([[0.2, 0.2], [0.2, 0.2]])
    Traceback (most recent call last):
    exactpriv.core.errors.InputWarning: the table's probabilities sum to ...; they were rescaled
    """


def warn(message: str) -> None:
    """Issue an `InputWarning`."""
    warnings.warn(message, InputWarning, stacklevel=3)


def printable(text: str) -> str:
    r"""Escape the characters that a terminal would act on instead of showing.

    >>> print(printable("a\x1b[2J"))
    a\x1b[2J
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def shortened(text: str, width: int) -> str:
    """A user's text, printable and cut to a width. The end stays, as labels often differ there."""
    text = printable(text if len(text) <= 2 * width else text[:width] + text[-width:])
    tail = width // 3
    return text if len(text) <= width else f"{text[: width - tail - 1]}…{text[-tail:]}"


def quoted(value: object, width: int = 40) -> str:
    """A user's value in quotes, cut short enough for a one-line message."""
    try:
        text = str(value)
    except ValueError:  # an integer past CPython's limit on digits
        return "a very long number"
    return f'"{shortened(text, width)}"'
