"""A results folder: the paths of its files, and the checks on what may be added to it."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..base.files import NewerFormatError, read_json, write_json
from ..records.parquet import read_header
from .policy_entries import PolicyEntry
from .registry import PolicySpec

# Records made under different values of these cannot be compared.
_SETTINGS = {
    "track": "the track {}",
    "first_seed": "the first seed {}",
    "version": "scate-arena {}",
    "simulator_digest": "another build of the simulator, so it can be reported but not added to",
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
        """The headers of the policy's records. A damaged record counts as missing."""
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
        """Lock the folder against other writers. The system frees the lock even if the process is killed."""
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

    def check(self, settings: dict[str, Any], policies: Sequence[PolicyEntry]) -> None:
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
            if old.get(key) != settings[key]:
                made_with = phrase.format(old.get(key), suite=old["suite"])
                raise ValueError(f"{self.folder} was made with {made_with}. Use another folder.")
        known = self.policies()
        for policy in policies:
            if policy.label in known:
                self._check_policy(policy, known[policy.label])

    def begin(self, settings: dict[str, Any], policies: Sequence[PolicyEntry]) -> None:
        write_json(self._manifest, settings)
        for policy in policies:
            description = {"label": policy.label, "spec": policy.text, "digest": policy.digest}
            write_json(self._policy_folder(policy.label) / "policy.json", description)

    def _check_policy(self, policy: PolicyEntry, known: dict[str, Any]) -> None:
        folder = self._policy_folder(policy.label)
        if not any(folder.glob("*.parquet")):
            return
        if _canonical(known["spec"]) != _canonical(policy.text):
            cause = f"{policy.label!r} stands for {known['spec']} in {self.folder}"
        elif known["digest"] != policy.digest:
            cause = f"the files of {policy.label!r} have changed since its records were made"
        else:
            return
        raise ValueError(
            f"{cause}. Give the new one another label (NEW={policy.text}), use another folder, "
            f"or delete {folder} to discard the old records."
        )

    def _policy_folder(self, label: str) -> Path:
        """Named after the label, with a hash added if the label is not a safe, lower-case file name."""
        name = re.sub(r"[^a-z0-9_-]+", "_", label.lower())[:40]
        if name != label:
            name += "." + hashlib.sha256(label.encode()).hexdigest()[:8]
        return self.folder / "records" / name


def _canonical(text: str) -> str:
    return json.dumps(PolicySpec.parse(text), sort_keys=True)
