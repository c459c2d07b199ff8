"""The optional dependencies."""

from importlib.util import find_spec

_MODULES = {
    "rl": ["stable_baselines3"],
    "minari": ["minari", "h5py"],
    "cluster": ["distributed"],
    "peers": ["ompl", "pyrvo"],
}


class MissingExtraError(ImportError, ValueError):
    """Also a ValueError, so that the command line prints it as one message."""


def require_extra(extra: str, purpose: str) -> None:
    if any(find_spec(module) is None for module in _MODULES[extra]):
        # pip reads the extras of the installed copy, whether it came from a checkout, a wheel or a URL.
        raise MissingExtraError(f'{purpose} needs the extra "{extra}": pip install "scate-arena[{extra}]"')
