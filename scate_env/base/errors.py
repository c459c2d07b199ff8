"""The error that every bad scenario raises, and the parts of its messages."""

import difflib
import reprlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_SHORT = reprlib.Repr()
_SHORT.maxlevel, _SHORT.maxstring = 2, 80


class ScenarioError(ValueError):
    """A scenario cannot be used. The message names the file, the field and the cause."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file, a field or a line in front of the message of any ScenarioError raised inside."""
    try:
        yield
    except ScenarioError as error:
        raise ScenarioError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """A user's value for a message: short, and with control characters escaped."""
    return _SHORT.repr(value)


def unknown(kind: str, name: object, choices: Iterable[str]) -> str:
    """A message for a misspelt name, with the nearest valid one and all the others."""
    choices = list(choices)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), choices, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}? Valid" if nearest else "valid"
    return f"unknown {kind} {shown(name)}; {hint}: {', '.join(choices)}"
