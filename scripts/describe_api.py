"""Prints the installed package's public API as JSON, for tests/fixtures/released_api.json.

Run it with a release's own Python, in a checkout of that release. Of the members of classes, it keeps those
that the checkout's manual names in code font.

    python path/to/describe_api.py > released_api.json
"""

import inspect
import json
import re
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import gymnasium as gym
import typer

import scate_env
from scate_env.cli import app

OTHER_NAMES = {
    "scate_env.wrappers": ("Piloted", "PilotedVector"),
    "scate_env.link.server": ("Server",),
    "scate_planners.scate": ("Scate", "ScatePlus"),
    "scate_env.sb3": ("Sb3VecEnv",),
}
REQUIRED = "(required)"


def describe(root: Path) -> dict[str, dict[str, Any]]:
    """Signatures, members and commands. `root` is a checkout, whose stored results serve as an example."""
    named = {
        f"{module}.{name}": getattr(import_module(module), name)
        for module, names in ({"scate_env": vars(scate_env)["__all__"]} | OTHER_NAMES).items()
        for name in names
    }
    named |= {f"policy {point.name}": point.load() for point in _our_policies()}
    spec = gym.spec("ScateArena-v0")
    for kind, path in {"env": spec.entry_point, "vector env": spec.vector_entry_point}.items():
        named[kind] = gym.envs.registration.load_env_creator(str(path))
    signatures = {name: signature(value) for name, value in named.items() if callable(value)}
    del signatures["scate_env.Results"]  # only `compare` and `load_results` build one
    members = {}
    for name, owner in (named | _examples(root)).items():
        if not inspect.isroutine(owner) and not isinstance(owner, int):
            built = name.startswith(("policy ", "scate_planners.")) and _can_build(owner)
            members[name] = _members(owner() if built else owner)
            for member in members[name]:
                if inspect.isfunction(method := inspect.getattr_static(owner, member, None)):
                    signatures[f"{name}.{member}"] = signature(method)
    commands = typer.main.get_command(app).commands  # type: ignore[attr-defined]
    return {
        "constants": {name: value for name, value in named.items() if isinstance(value, int)},
        "signatures": {name: found for name, found in signatures.items() if found is not None},
        "members": members,
        "commands": {name: _flags(command) for name, command in commands.items()},
    }


def _our_policies() -> list[Any]:
    points = entry_points(group="scate_env.policies")
    return [point for point in points if point.dist and point.dist.name == "scate-arena" and not point.extras]


def _examples(root: Path) -> dict[str, Any]:
    """Objects that the API hands out, for the attributes that their classes do not list."""
    results = scate_env.load_results(root / "tests/fixtures/format-1/results")
    env: Any = gym.make("ScateArena-v0").unwrapped
    env.reset(seed=0)
    env.close()
    mission = env.mission
    return {
        "an env": env,
        "a scenario": env.scenario,
        "a mission": mission,
        "a vehicle": mission.vehicle,
        "a thruster": mission.vehicle.thrusters[0],
        "an obstacle": mission.obstacles[0],
        "a tracker": scate_env.ObstacleTracker(mission),
        "valves": scate_env.Valves(mission),
        "a standing": results.standings[0],
        "an estimate": results.standings[0].success,
        "a difference": results.differences[0],
    }


def _can_build(policy: Any) -> bool:
    return not any(REQUIRED in text and not text.startswith("VAR_") for text in signature(policy) or ())


def _members(owner: Any) -> list[str]:
    kind = owner if isinstance(owner, type) else type(owner)
    ours = [base for base in kind.__mro__ if base.__module__.startswith("scate_")]
    names = {name for base in ours for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return sorted(name for name in names | set(getattr(owner, "__dict__", ())) if not name.startswith("_"))


def signature(function: Any) -> list[str] | None:
    """Each parameter as "KIND name default"."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # an exception's class has none
        return None
    return [
        f"{each.kind.name} {each.name} {REQUIRED if each.default is each.empty else repr(each.default)}"
        for each in parameters
    ]


def _flags(command: Any) -> dict[str, str]:
    """The default of each flag, and of each argument by its position."""
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    return {
        flag: REQUIRED if each.required else repr(each.default)
        for each in command.params
        for flag in (
            [f"argument {arguments.index(each)}"] if each in arguments else each.opts + each.secondary_opts
        )
    }


def main() -> None:
    api = describe(Path.cwd())
    manual = "".join(page.read_text("utf-8") for page in [Path("README.md"), *Path("docs").glob("*.md")])
    words = set(re.findall(r"\w+", " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))))
    for owner, members in api["members"].items():
        api["members"][owner] = [member for member in members if member in words]
        for member in set(members) - words:
            api["signatures"].pop(f"{owner}.{member}", None)
    sections = (
        f"{json.dumps(title)}: {{\n"
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in items.items())
        for title, items in api.items()
    )
    print("{" + "\n},\n".join(sections) + "\n}}")  # an entry on each line


if __name__ == "__main__":
    main()
