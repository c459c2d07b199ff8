"""The policies of a comparison: the label of each, and the files that it needs."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .digests import fingerprint, map_option_texts, named_files
from .registry import PolicySpec

Policies = str | Sequence[str | Path] | Mapping[str, str | Path]


class PolicyEntry(NamedTuple):
    """One policy of a comparison."""

    label: str
    text: str  # the spec as the user wrote it
    spec: PolicySpec
    digest: str  # of its code, its weights, the files that its options name, and the simulator
    shipped: dict[str, bytes]  # the files that the spec names, for workers that share no disk with us


def read_policies(policies: Policies, *, ship: bool = False) -> list[PolicyEntry]:
    """Read `"a,label=b:option=1"`, a list of such entries, or a mapping from label to spec."""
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
    return [_read_entry(label, _text(spec), ship) for label, spec in pairs]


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


def unpack(entry: PolicyEntry, folder: Path) -> PolicySpec:
    """Write the shipped files into `folder`, and give the spec that names them there."""
    spec = entry.spec
    for name, content in entry.shipped.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    options = map_option_texts(
        spec.options, lambda name, text: str(folder / name) if name in entry.shipped else text
    )
    target = str(folder / Path(spec.target).name) if spec.kind in ("file", "checkpoint") else spec.target
    return PolicySpec(target, options)


def _read_entry(label: str, text: str, ship: bool) -> PolicyEntry:
    spec = PolicySpec.parse(text)
    shipped = {name: path.read_bytes() for name, path in named_files(spec).items()} if ship else {}
    return PolicyEntry(label, text, spec, fingerprint(spec), shipped)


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
    in_path = os.path.isfile(os.path.expanduser(text.partition(":")[0]))  # such as runs/lr=0.1/model.zip
    return (label.strip(), spec) if equals and ":" not in label and not in_path else (text, text)
