"""Digests of the code and data that decide an episode, so that records of different builds never mix."""

import hashlib
import os
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .policy_files import imported_names, local_sources
from .policy_objects import PickledFactory
from .registry import PolicySpec, built_in_packages, plugins, registered

_POLICY_FOLDER = "."  # where a policy's own files lie among the named files; each option has its own folder
WRAPPED_FOLDER = "wrapped-policy/"  # holds the named files of a policy that it wraps
# Not every file of a package counts, because a run may write its logs or results there.
_CODE = (".py", ".so", ".pyd", ".dll", ".dylib")
_DATA = (".npz", ".npy", ".pt", ".pth", ".onnx", ".safetensors", ".yaml", ".yml", ".toml", ".urdf")
_PRESENTATION = ("scate_env/cli/", "scate_env/render/", "scate_env/report/")  # cannot change a record
_WEIGHTS = "scate_assets/weights/"  # these belong to the built-in policies


def simulator_digest() -> str:
    files = _package_files("scate_env") | _package_files("scate_assets")
    return _digest({name: files[name] for name in files if not name.startswith((*_PRESENTATION, _WEIGHTS))})


def fingerprint(spec: PolicySpec, pickled: PickledFactory | None = None) -> str:
    """A digest of the policy's code and files, and of the simulator, whose parts a policy may use."""
    files = named_files(spec) | _code_files(spec)
    if pickled is None:
        return _digest(files, simulator_digest())
    for module in pickled.modules:
        if module != "scate_env" and (module in _policy_packages() or not _is_library(module)):
            files |= _package_code(module)
    return _digest(files, simulator_digest() + pickled.digest)


def named_files(spec: PolicySpec) -> dict[str, Path]:
    """The files that the spec names, under names that do not depend on where the files are."""
    files = {}
    if spec.kind in ("file", "checkpoint"):
        main = spec.path
        sources = local_sources(main) if spec.kind == "file" else [main]
        files = {f"{_POLICY_FOLDER}/{path.relative_to(main.parent).as_posix()}": path for path in sources}

    def collect(name: str, text: str) -> None:
        if os.path.isfile(path := os.path.expanduser(text)):  # pathlib raises on long or odd text
            files[name] = Path(path)

    options = dict(spec.options)
    if inner := spec.wrapped:
        files |= {WRAPPED_FOLDER + name: path for name, path in named_files(inner).items()}
        del options["policy"]
    map_option_texts(options, collect)
    return files


def map_option_texts(options: Mapping[str, Any], function: Callable[[str, str], Any]) -> dict[str, Any]:
    """Replace each text, also inside lists and dicts, by `function(its name as a file, the text)`."""

    def visit(folder: str, value: Any) -> Any:
        if isinstance(value, list):
            return [visit(f"{folder}/{index}", item) for index, item in enumerate(value)]
        if isinstance(value, dict):
            return {key: visit(f"{folder}/{index}", value[key]) for index, key in enumerate(value)}
        return function(f"{folder}/{Path(value).name}", value) if isinstance(value, str) else value

    return {option: visit(option, value) for option, value in options.items()}


def _digest(files: Mapping[str, Path], start: str = "") -> str:
    digest = hashlib.sha256(start.encode())
    for name, path in sorted(files.items()):
        digest.update(os.fsencode(name) + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def _code_files(spec: PolicySpec) -> dict[str, Path]:
    """The installed code of the policy, and of any that it wraps."""
    files = _code_files(spec.wrapped) if spec.wrapped else {}
    if spec.kind == "file":
        return files | _imported_policies(local_sources(spec.path))
    if spec.kind in ("module", "name"):
        module = registered(spec.target).module if spec.kind == "name" else spec.target.partition(":")[0]
        return files | _package_code(module.partition(".")[0])
    return files


def _package_code(package: str) -> dict[str, Path]:
    files = _package_files(package)
    return files | _imported_policies([path for path in files.values() if path.suffix == ".py"], package)


def _imported_policies(sources: list[Path], package: str = "") -> dict[str, Path]:
    """The packages of the registered policies that these sources of `package` import, with their weights."""
    files: dict[str, Path] = {}
    others = _policy_packages() - {package}
    used = {name for name in others for path in sources if _imports(path, name)}
    for name in used:
        files |= _package_files(name)
    if (used | {package}) & built_in_packages():
        files |= {
            name: path for name, path in _package_files("scate_assets").items() if name.startswith(_WEIGHTS)
        }
    return files


def _policy_packages() -> set[str]:
    return {point.module.partition(".")[0] for point in plugins("policies").values()}


def _is_library(top: str) -> bool:
    """Whether a top-level module comes with Python or lies in site-packages."""
    if top in sys.stdlib_module_names or (found := find_spec(top)) is None:
        return True
    place = Path(next(iter(found.submodule_search_locations or ()), found.origin or ""))
    return any(folder.name.endswith("-packages") for folder in place.parents)


def _imports(source: Path, package: str) -> bool:
    return package.encode() in source.read_bytes() and package in imported_names(source)  # parsing is slow


def _package_files(top: str) -> dict[str, Path]:
    """The code and data of a top-level package or module, found without importing it."""
    if not top.isidentifier() or top == "__main__":
        return {}
    # Ours are taken from where they were imported, even if the working folder holds a checkout.
    ours = top in ("scate_env", "scate_assets")
    found = find_spec(top) if ours else PathFinder.find_spec(top, [*sys.path, ""]) or find_spec(top)
    if found is None:
        return {}  # the worker that tries to import it reports the error
    if not found.submodule_search_locations:
        origin = Path(found.origin or "")
        # The neighbours of an installed module are other libraries, not the policy's own code.
        alone = origin.suffix != ".py" or origin.parent.name.endswith("-packages")
        sources = [origin] if alone else local_sources(origin)
        return {path.relative_to(origin.parent).as_posix(): path for path in sources if path.is_file()}
    files: dict[str, Path] = {}
    for root in found.submodule_search_locations:
        for folder, subfolders, names in os.walk(root):
            subfolders[:] = [name for name in subfolders if not name.startswith((".", "__pycache__"))]
            prefix = Path(top, os.path.relpath(folder, root)).as_posix()
            tracked = (name for name in names if name.endswith(_CODE + _DATA) and not name.startswith("."))
            files |= {f"{prefix}/{name}": Path(folder, name) for name in tracked}
    return files
