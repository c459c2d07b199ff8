"""Classes and factories that a worker cannot import, such as a notebook's: their pickle and their digest.

The pickle only travels to our own workers, and is never stored. It cannot serve as the digest, because it
holds random class ids, the names of notebook cells, line numbers, and sets in the order of their hashes.
"""

from __future__ import annotations

import dis
import hashlib
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from importlib.machinery import PathFinder
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from .policy_files import is_user_file

MAX_PICKLE_BYTES = 256 * 2**20
_CACHED_FUNCTION = type(cache(len))
_CODE_FIELDS = (
    *("co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_exceptiontable"),
    *("co_argcount", "co_posonlyargcount", "co_kwonlyargcount"),
)
# These record where a class was defined, or are filled in while it is used.
_INCIDENTAL = {"__module__", "__doc__", "__firstlineno__", "__slotnames__", "_abc_impl"}


class PickledFactory(NamedTuple):
    data: bytes
    digest: str  # of its code, and of the functions, classes and values that the code refers to
    modules: tuple[str, ...]  # the top-level modules that it uses, which a worker imports for itself


def pickle_factory(factory: Callable[..., Any], label: str) -> PickledFactory:
    try:
        digest, stream = _Digest(), io.BytesIO()
        digest.add(factory)
        _dump(factory, stream, digest.unimportable)
    except Exception as error:  # an object's own pickling code may raise anything
        raise ValueError(
            f"policy {label!r} cannot be sent to the workers: {error}. Create such objects in the policy's "
            "__init__, or put the class in a file and pass 'file.py:Class'."
        ) from None
    if stream.tell() > MAX_PICKLE_BYTES:
        raise ValueError(
            f"policy {label!r} refers to more than {MAX_PICKLE_BYTES >> 20} MB of data, which would be sent "
            "with every episode. Load it from a file in the policy's __init__."
        )
    return PickledFactory(stream.getvalue(), digest.hash.hexdigest(), tuple(sorted(digest.modules)))


def is_importable(value: Any) -> bool:
    """Whether another process gets this class or function by importing its module and looking up its name."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", "")
    if module not in sys.modules or not _can_import(module):
        return False
    found: Any = sys.modules[module]
    for part in name.split("."):
        found = getattr(found, part, None)
    return found is value


def _can_import(module: str) -> bool:
    top = module.partition(".")[0]
    if top == "__main__" or is_user_file(top):
        return False
    finders = (finder for finder in (PathFinder, *sys.meta_path) if hasattr(finder, "find_spec"))
    found = next(filter(None, (finder.find_spec(top, None) for finder in finders)), None)
    file = getattr(sys.modules.get(module), "__file__", None)
    if found is None or not file or top in sys.stdlib_module_names or "-packages" in file:
        return found is not None
    # A module that was loaded from its path may share its name with another one.
    places = found.submodule_search_locations or [found.origin or ""]
    return any(Path(file).resolve().is_relative_to(Path(place).resolve()) for place in places)


def _dump(factory: Callable[..., Any], stream: io.BytesIO, unimportable: set[str]) -> None:
    added = unimportable - cloudpickle.list_registry_pickle_by_value()
    try:
        for name in added:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        _Pickler(stream).dump(factory)
    finally:
        for name in added:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


class _Pickler(cloudpickle.Pickler):
    """Also sends functools' caches, empty. cloudpickle fails on them."""

    def reducer_override(self, value: Any) -> Any:
        return _reduce_cache(value) or super().reducer_override(value)


def _reduce_cache(value: Any) -> tuple[Any, ...] | None:
    if isinstance(value, cached_property):
        return cached_property, (value.func,), {"attrname": value.attrname}
    if isinstance(value, _CACHED_FUNCTION) and not is_importable(value):
        return _cached, (value.__wrapped__, value.cache_parameters())
    return None


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


class _Digest:
    """Hashes what pickling would send, without what differs between two runs of the same code."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.modules: set[str] = set()
        self.unimportable: set[str] = set()
        self._seen: dict[int, tuple[int, Any]] = {}  # by id: a number, and the value to keep its id in use

    def add(self, value: Any) -> None:
        if value is None or type(value) in (bool, int, float, complex, str, bytes):
            content = value if type(value) is bytes else repr(value).encode()
            self.hash.update(f"{type(value).__name__} {len(content)} ".encode() + content)
        elif id(value) in self._seen:
            self.add(f"again {self._seen[id(value)][0]}")
        else:
            if not isinstance(value, tuple | frozenset | CodeType):  # Python shares equal ones as it likes
                self._seen[id(value)] = len(self._seen), value
            parts = list(self._parts(value))
            self.add(f"{type(value).__name__} of {len(parts)}")
            for part in parts:
                self.add(part)

    def _parts(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return value.items()
        if isinstance(value, set | frozenset):
            return sorted(value, key=self._sort_key)
        if isinstance(value, ModuleType):
            return [value.__name__] if self._uses(value.__name__) else _without_dunders(vars(value))
        if isinstance(value, CodeType):
            return [getattr(value, field) for field in _CODE_FIELDS]
        if isinstance(value, type | FunctionType | BuiltinFunctionType | _CACHED_FUNCTION):
            module = getattr(value, "__module__", None) or ""
            self._uses(module)
            if is_importable(value) or (isinstance(value, type) and module == "builtins"):
                return module, value.__qualname__
        if isinstance(value, type):
            members = {name: member for name, member in vars(value).items() if name not in _INCIDENTAL}
            return value.__name__, type(value), value.__bases__, sorted(members.items())
        return self._function_parts(value) if isinstance(value, FunctionType) else _object_parts(value)

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # the cell is empty
                yield cell.cell_contents
        for instruction in _instructions(function.__code__):
            name = instruction.argval
            if instruction.opname == "IMPORT_NAME" and name:
                self._uses(name)
            elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in function.__globals__:
                yield name, function.__globals__[name]

    def _uses(self, module: str) -> bool:
        """Note a module that the code uses, and tell whether a worker can import it."""
        if module and _can_import(module):
            self.modules.add(module.partition(".")[0])
            return True
        if module != "__main__" and module in sys.modules:
            self.unimportable.add(module)
        return False

    def _sort_key(self, value: Any) -> bytes:
        digest = _Digest()
        digest._seen = dict(self._seen)
        digest.add(value)
        return digest.hash.digest()


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _without_dunders(names: dict[str, Any]) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in names.items() if not name.startswith("__")]


def _object_parts(value: Any) -> list[Any]:
    library = {base.__module__.partition(".")[0] for base in type(value).__mro__}
    if "numba" in library and hasattr(value, "py_func"):  # its pickle holds a random id
        return [value.py_func, value.targetoptions]
    if "torch" in library and hasattr(value, "detach"):  # a tensor's holds its address
        return [value.detach().cpu().numpy()]
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    parts = _reduce_cache(value) or (reducer(value) if reducer else value.__reduce_ex__(4))
    if isinstance(parts, str):  # the name of a global
        return [parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]
