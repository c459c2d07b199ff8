"""Users' Python files, and the modules beside them that they import."""

import ast
import hashlib
import sys
from pathlib import Path
from types import ModuleType

_MODULE_PREFIX = "_scate_policy_"
_user_modules: set[str] = set()


def local_sources(path: Path) -> list[Path]:
    """A Python file, and the modules and packages beside it that it imports, directly or not."""
    found = [path]
    for source in found:
        for name in sorted(imported_names(source)):
            candidates = [path.parent / f"{name}.py", *sorted((path.parent / name).rglob("*.py"))]
            found += [file for file in candidates if file.is_file() and file not in found]
    return found


def imported_names(path: Path) -> set[str]:
    """The top-level modules that a Python file imports."""
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError):  # importing the file reports it
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom) and not node.level]
    # A checkout's copy of this package is not the user's code.
    return {name.partition(".")[0] for name in names} - {"scate_env"}


def run_file(path: Path) -> ModuleType:
    """Import a user's file, again only if it or a neighbour that it imports has changed."""
    path = path.resolve()
    sources = local_sources(path)
    digest = hashlib.sha256(bytes(path) + b"".join(source.read_bytes() for source in sources))
    name = f"{_MODULE_PREFIX}{digest.hexdigest()[:16]}"
    if name in sys.modules:
        return sys.modules[name]
    _forget_neighbours({source.relative_to(path.parent).parts[0].removesuffix(".py") for source in sources})
    sys.path.insert(0, str(path.parent))
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except BaseException as error:
        del sys.modules[name]
        if isinstance(error, ValueError):  # callers take a ValueError for a mistake in the spec
            raise ImportError(f"{path} cannot be imported: {error}") from error
        raise
    return module


def is_user_file(module: str) -> bool:
    """Whether a top-level module is a file that `run_file` imported, or one of its neighbours."""
    return module.startswith(_MODULE_PREFIX) or module in _user_modules


def _forget_neighbours(names: set[str]) -> None:
    """Unload users' modules of these names: policies in different folders may each have a `utils.py`."""
    for loaded in list(sys.modules):
        if loaded.partition(".")[0] in names & _user_modules:
            del sys.modules[loaded]
    _user_modules.update(names - sys.modules.keys())
