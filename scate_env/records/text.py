"""Text for table cells and sentences."""

from collections.abc import Sequence


def listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def one_line(text: str, length: int) -> str:
    """At most `length` characters, without line breaks or the control characters that a terminal obeys."""
    line = " ".join(text.split())
    shortened = line if len(line) <= length else line[: length - 1] + "…"
    return "".join(character if character.isprintable() else "?" for character in shortened)
