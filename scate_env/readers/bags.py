"""The topics and messages of a ROS 1 or ROS 2 bag, through rosbags."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import MessageDefinitionFormat, Nodetype
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from ..base.errors import ScenarioError, located, shown
from .text_files import read_text

MAX_MESSAGES = 2_000_000  # of one topic
MAX_DEFINITION_BYTES = 2**20
SUFFIXES = (".bag", ".db3", ".mcap")


class Bag:
    """One recording, which may be split over several files."""

    def __init__(self, readers: list[Any], definitions: Iterable[Path]) -> None:
        self._readers = readers
        self._ros1 = isinstance(readers[0], rosbag1.Reader)
        connections = [each for reader in readers for each in reader.connections if each.msgcount]
        self.types: dict[str, str] = {each.topic: each.msgtype for each in connections}
        self.counts = {
            topic: sum(each.msgcount for each in connections if each.topic == topic) for topic in self.types
        }
        self._fields = dict(get_typestore(Stores.ROS1_NOETIC if self._ros1 else Stores.LATEST).fielddefs)
        for name, definition in {each.msgtype: each.msgdef for each in connections}.items():
            self._fields.update(_embedded_types(name, definition))
        self._add_definitions(definitions)

    def fields(self, name: str) -> list[tuple[str, Any]]:
        """The names and rosbags' descriptions of a message type's fields."""
        return list(self._fields[name][1])

    def undefined(self, topic: str) -> list[str]:
        """The types that are needed to read the topic, and have no definition."""
        return [name for name in self._types_within(self.types[topic]) if name not in self._fields]

    def messages(self, topic: str) -> Iterator[tuple[int, Any]]:
        """Each message with the time at which it was recorded, in nanoseconds."""
        name = self.types[topic]
        if self.counts[topic] > MAX_MESSAGES:
            raise ScenarioError(f"has {self.counts[topic]:,} messages, over the limit of {MAX_MESSAGES:,}")
        with _library_errors(f"cannot be read as {name}, so the bag is damaged or the definition is wrong"):
            store = get_typestore(Stores.EMPTY)
            store.register({each: self._fields[each] for each in self._types_within(name)})
            decode = store.deserialize_ros1 if self._ros1 else store.deserialize_cdr
            for reader in self._readers:
                if connections := [each for each in reader.connections if each.topic == topic]:
                    for _, time, data in reader.messages(connections):
                        yield time, decode(data, name)

    def _types_within(self, name: str) -> list[str]:
        names = [name]
        for each in names:
            for _, (kind, detail) in self.fields(each) if each in self._fields else ():
                if kind in (Nodetype.ARRAY, Nodetype.SEQUENCE):
                    kind, detail = detail[0]
                if kind == Nodetype.NAME and detail not in names:
                    names.append(detail)
        return names

    def _add_definitions(self, paths: Iterable[Path]) -> None:
        """A .msg file does not name its package, so it defines the missing type that has its name."""
        files = {
            file.stem: file
            for path in paths
            for file in (sorted(path.rglob("*.msg")) if path.is_dir() else [path])
        }
        texts = {}
        for stem, file in files.items():
            with located(f"--msg {file}"):
                texts[stem] = read_text(file, MAX_DEFINITION_BYTES)
        while missing := {
            name: stem
            for topic in self.types
            for name in self.undefined(topic)
            if (stem := name.rpartition("/")[2]) in files
        }:
            for name, stem in missing.items():
                with _library_errors(f"--msg {files[stem]} is not a message definition"):
                    self._fields.update(get_types_from_msg(texts[stem], name))


def is_bag(path: Path) -> bool:
    return path.is_dir() or path.suffix in (*SUFFIXES, ".zstd") or path.name == "metadata.yaml"


@contextmanager
def open_bag(path: Path, definitions: Iterable[Path] = ()) -> Iterator[Bag]:
    """The bag of a ROS 2 folder, a .bag, .db3 or .mcap file, or a folder with the parts of one recording."""
    with ExitStack() as stack:
        with _library_errors("cannot be opened as a bag"):
            readers = [
                stack.enter_context(rosbag1.Reader(part) if part.suffix == ".bag" else rosbag2.Reader(part))
                for part in _parts(path)
            ]
        yield Bag(readers, definitions)


def _parts(path: Path) -> list[Path]:
    if not os.path.exists(path):
        raise ScenarioError("no such file")
    if not path.is_dir() and not path.is_file():
        raise ScenarioError("is not a regular file")
    folder = path if path.is_dir() else path.parent
    metadata = folder / "metadata.yaml"
    if path.is_file() and path.suffix in SUFFIXES:
        described = metadata.read_text(errors="replace") if metadata.is_file() else ""
        # Only the metadata says that each message is compressed.
        packed = path.name in described and re.search(r"(?i)compression_mode:\W*message", described)
        return [folder if packed else path]
    if metadata.exists():
        return [folder]
    parts = sorted(each for each in folder.iterdir() if each.suffix in SUFFIXES and each.is_file())
    recordings = {re.sub(r"_\d+$", "", part.stem) + part.suffix for part in parts}
    if len(recordings) != 1:
        raise ScenarioError("is not one bag: it has no metadata.yaml; name each flight's own folder or file")
    return parts


def _embedded_types(name: str, definition: Any) -> dict[str, Any]:
    """The definitions that a bag carries. One that cannot be parsed counts as missing."""
    try:
        if definition.format == MessageDefinitionFormat.MSG:
            return dict(get_types_from_msg(definition.data, name))
        parts = re.split(r"={80}\nIDL: .*\n", definition.data)
        return {key: value for part in parts if part for key, value in get_types_from_idl(part).items()}
    except Exception:
        return {}


@contextmanager
def _library_errors(meaning: str) -> Iterator[None]:
    """A damaged file makes rosbags raise the errors of SQLite, struct and each decompressor."""
    try:
        yield
    except ScenarioError:
        raise
    except Exception as error:
        raise ScenarioError(f"{meaning}: {shown(str(error) or type(error).__name__)}") from None
