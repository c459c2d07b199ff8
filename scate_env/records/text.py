"""Users' text, made fit for a table cell or a sentence."""


def one_line(text: str, length: int) -> str:
    """At most `length` characters, without line breaks or the control characters that a terminal obeys."""
    line = " ".join(text.split())
    shortened = line if len(line) <= length else line[: length - 1] + "…"
    return "".join(character if character.isprintable() else "?" for character in shortened)
