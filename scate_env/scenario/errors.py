"""The error that every bad scenario raises."""


class ScenarioError(ValueError):
    """A scenario cannot be used. The message names the file, the field and the cause."""
