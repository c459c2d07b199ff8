"""The policies of a comparison: what each is called, and which files it stands on."""

from __future__ import annotations

import hashlib
import re
import sys
from collections.abc import Mapping, Sequence
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from ..policy_files import local_sources
from ..registry import PolicySpec, registered

Policies = str | Sequence[str | Path] | Mapping[str, str | Path]
_TARGET = "."  # the folder, among shipped files, of the policy itself; options have one each


class Entrant(NamedTuple):
    label: str
    text: str  # the spec as the user wrote it
    spec: PolicySpec
    digest: str  # of its code, weights and the files that its options name
    shipped: dict[str, bytes]  # those files, for workers that share no disk with us


def read_entrants(policies: Policies, *, ship: bool = False) -> list[Entrant]:
    """From `"a,label=b:option=1"`, a list of such entries, or a mapping from label to spec."""
    if isinstance(policies, str):
        policies = split_policies(policies)
    pairs = list(policies.items()) if isinstance(policies, Mapping) else [_labelled(p) for p in policies]
    if not pairs:
        raise ValueError("name at least one policy")
    labels = [label for label, _ in pairs]
    for label in labels:
        if not label.strip() or not label.isprintable():
            raise ValueError(f"a policy's label must be one line of text, not {label!r}")
        if labels.count(label) > 1:
            raise ValueError(f"the policy {label!r} is listed twice")
    return [_entrant(label, _text(spec), ship) for label, spec in pairs]


def split_policies(text: str) -> list[str]:
    """Split at the commas that are not inside an option's brackets or double quotes."""
    entries, depth = [""], 0
    for piece in re.findall(r'"(?:\\.|[^"\\])*"|.', text, flags=re.DOTALL):
        depth = max(0, depth + (piece in ("[", "{", "(")) - (piece in ("]", "}", ")")))
        if piece == "," and not depth:
            entries.append("")
        else:
            entries[-1] += piece
    return [entry.strip() for entry in entries if entry.strip()]


def fingerprint(spec: PolicySpec) -> str:
    digest = hashlib.sha256()
    for name, path in sorted((_named_files(spec) | _installed_files(spec)).items()):
        digest.update(name.encode() + hashlib.sha256(path.read_bytes()).digest())
    return digest.hexdigest()


def unpack(entrant: Entrant, folder: Path) -> PolicySpec:
    """Write the shipped files into `folder`, and give the spec that names them there."""
    spec, options = entrant.spec, dict(entrant.spec.options)
    for name, content in entrant.shipped.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
        if (owner := name.partition("/")[0]) != _TARGET:
            options[owner] = str(folder / name)
    target = str(folder / Path(spec.target).name) if spec.kind in ("file", "checkpoint") else spec.target
    return PolicySpec(target, options)


def _entrant(label: str, text: str, ship: bool) -> Entrant:
    spec = PolicySpec.parse(text)
    shipped = {name: path.read_bytes() for name, path in _named_files(spec).items()} if ship else {}
    return Entrant(label, text, spec, fingerprint(spec), shipped)


def _text(spec: object) -> str:
    if not isinstance(spec, str | Path):
        raise ValueError(
            f"each worker process builds its own policy, so it needs a name and not {spec!r}. "
            "Put the class in a file and pass 'file.py:Class'."
        )
    return str(spec).strip()


def _labelled(entry: str | Path) -> tuple[str, str]:
    text = _text(entry)
    label, equals, spec = text.partition("=")
    in_path = Path(text.partition(":")[0]).is_file()  # such as runs/lr=0.1/model.zip
    return (label.strip(), spec) if equals and ":" not in label and not in_path else (text, text)


def _named_files(spec: PolicySpec) -> dict[str, Path]:
    """The files that the spec names, by names that do not depend on where they are."""
    files = {}
    if spec.kind in ("file", "checkpoint"):
        main = spec.path
        sources = local_sources(main) if spec.kind == "file" else [main]
        files = {f"{_TARGET}/{path.relative_to(main.parent).as_posix()}": path for path in sources}
    for option, value in spec.options.items():
        if isinstance(value, str) and len(value) < 255 and Path(value).is_file():
            files[f"{option}/{Path(value).name}"] = Path(value)
    return files


def _installed_files(spec: PolicySpec) -> dict[str, Path]:
    """The source of an importable policy's whole package. Our own are covered by the release's version."""
    if spec.kind == "name":
        point = registered(spec.target)
        if point.dist is not None and point.dist.name == "scate-arena":
            return {}
        module = point.module
    elif spec.kind == "module":
        module = spec.target.partition(":")[0]
    else:
        return {}
    top = module.partition(".")[0]
    known = top.isidentifier() and top != "__main__"
    found = (PathFinder.find_spec(top, [*sys.path, ""]) or find_spec(top)) if known else None
    if found is None:
        return {}  # the worker that tries to import it says why
    if found.submodule_search_locations:
        roots = [Path(root) for root in found.submodule_search_locations]
        return {path.relative_to(root).as_posix(): path for root in roots for path in root.rglob("*.py")}
    origin = Path(found.origin or "")
    if origin.suffix != ".py":
        return {origin.name: origin} if origin.is_file() else {}
    # Beside an installed module lie all the other libraries, which are not the policy's own code.
    sources = [origin] if origin.parent.name.endswith("-packages") else local_sources(origin)
    return {path.relative_to(origin.parent).as_posix(): path for path in sources}
