"""A results folder: where each thing lies in it, and what may be added to it."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..registry import PolicySpec
from .entrants import Entrant
from .files import NewerFormatError, read_json, write_json
from .records import read_header

# Records made under different values of these cannot be compared.
_SETTINGS = {
    "track": "the track {}",
    "first_seed": "the first seed {}",
    "version": "scate-arena {}",
    "suite_digest": "the suite {suite}, whose scenarios differ from these",
}


class Store:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest = self.folder / "comparison.json"

    def record(self, label: str, seed: int) -> Path:
        return self._policy_folder(label) / f"{seed:06d}.parquet"

    def reference(self, seed: int) -> Path:
        return self.folder / "references" / f"{seed:06d}.json"

    def settings(self) -> dict[str, Any]:
        if not self._manifest.is_file():
            raise ValueError(f"{self.folder} is not a results folder: it has no comparison.json")
        return read_json(self._manifest)

    def policies(self) -> dict[str, dict[str, Any]]:
        """The description of each policy in the folder, by label."""
        found = [read_json(path) for path in sorted(self.folder.glob("records/*/policy.json"))]
        return {policy["label"]: policy for policy in found}

    def headers(self, label: str) -> Iterator[dict[str, Any]]:
        """Of the policy's records. One that a power cut has damaged is as good as missing."""
        for path in sorted(self._policy_folder(label).glob("[0-9]*.parquet")):
            try:
                yield read_header(path)
            except NewerFormatError:
                raise
            except ValueError:
                continue

    def read_reference(self, seed: int) -> dict[str, Any] | None:
        try:
            return read_json(self.reference(seed))
        except NewerFormatError:
            raise
        except (ValueError, FileNotFoundError):
            return None

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Be the folder's only writer. The system frees the lock however the process ends."""
        if self.folder.exists() and not self.folder.is_dir():
            raise ValueError(f"{self.folder} is a file, not a folder")
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise ValueError(f"another run is writing to {self.folder}; wait for it to end") from None
        try:
            for pattern in ("", "tables/", "references/", "records/*/"):
                for leftover in self.folder.glob(f"{pattern}.*.[0-9]*.partial"):
                    leftover.unlink()
            yield
        finally:
            lock.release()

    def check(self, settings: dict[str, Any], entrants: Sequence[Entrant]) -> None:
        """Refuse a run whose records would mix with, or overwrite, what is here."""
        if not self._manifest.exists():
            for name in ("records", "references", "tables", "episodes.parquet", "report.html"):
                if (self.folder / name).exists():
                    raise ValueError(
                        f"{self.folder} already has {name} but is not a results folder. Use another folder."
                    )
            return
        old = self.settings()
        for key, phrase in _SETTINGS.items():
            if old[key] != settings[key]:
                made_with = phrase.format(old[key], suite=old["suite"])
                raise ValueError(f"{self.folder} was made with {made_with}. Use another folder.")
        known = self.policies()
        for entrant in entrants:
            if entrant.label in known:
                self._check_policy(entrant, known[entrant.label])

    def begin(self, settings: dict[str, Any], entrants: Sequence[Entrant]) -> None:
        write_json(self._manifest, settings)
        for entrant in entrants:
            description = {"label": entrant.label, "spec": entrant.text, "digest": entrant.digest}
            write_json(self._policy_folder(entrant.label) / "policy.json", description)

    def _check_policy(self, entrant: Entrant, known: dict[str, Any]) -> None:
        folder = self._policy_folder(entrant.label)
        if not any(folder.glob("*.parquet")):
            return
        if _canonical(known["spec"]) != _canonical(entrant.text):
            cause = f"{entrant.label!r} stands for {known['spec']} in {self.folder}"
        elif known["digest"] != entrant.digest:
            cause = f"the files of {entrant.label!r} have changed since its records were made"
        else:
            return
        raise ValueError(
            f"{cause}. Give the new one another label (NEW={entrant.text}), use another folder, "
            f"or delete {folder} to discard the old records."
        )

    def _policy_folder(self, label: str) -> Path:
        """The label itself where every file system can hold it apart from all others."""
        name = re.sub(r"[^a-z0-9_-]+", "_", label.lower())[:40]
        if name != label:
            name += "." + hashlib.sha256(label.encode()).hexdigest()[:8]
        return self.folder / "records" / name


def _canonical(text: str) -> str:
    return json.dumps(PolicySpec.parse(text), sort_keys=True)
