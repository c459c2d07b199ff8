"""Policies by name, import path, file or address."""

from __future__ import annotations

import difflib
import inspect
import json
import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from traceback import walk_tb
from types import ModuleType
from typing import Any, Literal, NamedTuple

from ..policy.protocol import Policy
from .policy_files import is_user_file, run_file

_FORMS = "module:Class, file.py:Class, a .zip or .npz checkpoint, or udp://host:port"
_policy_packages: set[str] = set()  # the top-level modules that policies have been loaded from


class PolicySpec(NamedTuple):
    """The parts of `target:option=value:option=value`."""

    target: str
    options: dict[str, Any]

    @classmethod
    def parse(cls, text: str) -> PolicySpec:
        target, *settings = re.split(r":(?=[A-Za-z_]\w*=)", text.strip())
        options: dict[str, Any] = {}
        for setting in settings:
            name, _, value = setting.partition("=")
            if name in options:
                raise ValueError(f"policy {text!r} sets {name!r} twice")
            options[name] = _option_value(value)
        return cls(target, options)

    @property
    def kind(self) -> Literal["udp", "checkpoint", "file", "module", "name"]:
        if self.target.startswith("udp://"):
            return "udp"
        if self.target.lower().endswith((".zip", ".npz")):
            return "checkpoint"
        if self.target.endswith(".py") or self.target.rpartition(":")[0].endswith(".py"):
            return "file"
        return "module" if ":" in self.target else "name"

    @property
    def path(self) -> Path:
        """The file that a checkpoint or `file.py:Class` names."""
        whole = self.kind == "checkpoint" or self.target.endswith(".py")
        path = Path(os.path.expanduser(self.target if whole else self.target.rpartition(":")[0]))
        if not path.is_file():
            raise ValueError(f"policy {self.target!r}: there is no file {path}")
        return path


def make_policy(spec: str | Path, /, **options: Any) -> Policy:
    """Build a policy from a registered name, `module:Class`, `file.py:Class`, a checkpoint or `udp://host:port`.

    Options are keywords, or follow the name as in `"mpc:horizon=30"`; keywords win.
    """
    parsed = PolicySpec.parse(str(spec))
    return build_policy(find_factory(parsed), PolicySpec(parsed.target, parsed.options | options))


def build_policy(factory: Callable[..., Any], spec: PolicySpec) -> Policy:
    _check_options(factory, spec)
    _note_packages(base.__module__ for base in getattr(factory, "__mro__", ()))
    policy = factory(**spec.options)
    _note_packages(base.__module__ for base in type(policy).__mro__)
    for method in ("reset(mission, seed)", "act(observation)"):
        if not callable(getattr(policy, method.partition("(")[0], None)):
            raise ValueError(f"policy {spec.target!r} has no method {method}")
    return policy


def find_factory(spec: PolicySpec) -> Callable[..., Any]:
    """What to call, with the options as keywords, to get the policy."""
    if spec.kind == "udp":
        from ..link.client import UdpPolicy  # imports Numba

        return partial(UdpPolicy, spec.target)
    if spec.kind == "checkpoint":
        path = spec.path
        return partial(plugins("loaders")["checkpoint"].load(), path)
    if spec.kind == "name":
        point = registered(spec.target)
        _note_packages([point.module])
        return point.load()
    if spec.target.endswith(".py"):
        raise ValueError(f"policy {spec.target!r}: name the class too, as in {spec.target}:MyPolicy")
    source, _, name = spec.target.rpartition(":")
    module = run_file(spec.path) if spec.kind == "file" else _import(source)
    if not callable(getattr(module, name, None)):
        classes = [key for key, value in vars(module).items() if hasattr(value, "act")]
        raise ValueError(f"{source} has no class {name!r}. {_choices(name, classes)}")
    return getattr(module, name)


@cache
def plugins(group: str) -> dict[str, EntryPoint]:
    """The entry points of `scate_env.<group>`, by name."""
    return {point.name: point for point in entry_points(group=f"scate_env.{group}")}


def registered(name: str) -> EntryPoint:
    policies = plugins("policies")
    name = name if name in policies else name.lower()
    if name not in policies:
        raise ValueError(
            f"unknown policy {name!r}. {_choices(name, policies)} A policy may also be {_FORMS}."
        )
    return policies[name]


@cache
def built_in_packages() -> set[str]:
    """The top-level packages of the policies that come with scate-arena."""
    ours = (
        point for point in plugins("policies").values() if point.dist and point.dist.name == "scate-arena"
    )
    return {point.module.partition(".")[0] for point in ours}


def raised_by_user_code(error: BaseException) -> bool:
    """Whether the error passed through a user's policy. It then needs its traceback, unlike bad input."""
    users = _policy_packages - built_in_packages() - {"scate_env"}
    modules = {
        frame.f_globals.get("__name__", "").partition(".")[0] for frame, _ in walk_tb(error.__traceback__)
    }
    if any(module in users or is_user_file(module) for module in modules):
        return True
    return error.__cause__ is not None and raised_by_user_code(error.__cause__)


def _note_packages(modules: Iterable[str]) -> None:
    _policy_packages.update({module.partition(".")[0] for module in modules} - sys.stdlib_module_names)


def _import(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"{name!r} is not a module's name. A policy is a registered name, {_FORMS}.")
    if "" not in sys.path:  # a console script, unlike python itself, does not look in the working folder
        sys.path.append("")
    _note_packages([name])
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise
        raise ValueError(
            f"there is no module {name!r}. Options follow a policy as name:option=value."
        ) from None


def _option_value(text: str) -> Any:
    python_words = {"True": "true", "False": "false", "None": "null"}
    try:
        return json.loads(python_words.get(text, text))
    except json.JSONDecodeError:
        return text


def _check_options(factory: Callable[..., Any], spec: PolicySpec) -> None:
    try:
        signature = inspect.signature(factory)
    except ValueError:  # extension types have none
        return
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values()):
        for name in spec.options:
            if name not in signature.parameters:
                hint = _choices(name, signature.parameters)
                raise ValueError(f"policy {spec.target!r} has no option {name!r}. {hint}")
    try:
        signature.bind(**spec.options)
    except TypeError as error:
        raise ValueError(f"policy {spec.target!r}: {error}. Add it as :option=value.") from None


def _choices(name: str, valid: Iterable[str]) -> str:
    names = sorted(valid)
    hint = "".join(f"Did you mean {match!r}? " for match in difflib.get_close_matches(name, names, n=1))
    return f"{hint}Choices: {', '.join(names) or 'none'}."
