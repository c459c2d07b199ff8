"""An episode as one Parquet file: a row a step, and the rest as JSON in the file's metadata."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..base.files import NewerFormatError, parse_json, write_bytes
from ..policy.protocol import History, Plan
from ..scenario.schema import Scenario
from .cause import cause_from_row
from .episode import Episode
from .metrics import compute_histogram, episode_metrics

RECORD_VERSION = 2
_KEY = b"scate"
_STATE = ("x", "vx", "y", "vy", "yaw", "yaw_rate")
_PLAIN_FIELDS = (
    *("seed", "track", "policy", "outcome", "solver_failures", "error", "warning"),
    *("spec", "options", "action_mode", "control_dt", "versions", "interventions"),
)
_PER_DECISION = ("actions", "firing", "references", "compute", "fallback")  # no value in the last row
_ONE_COLUMN = ("times", "clearances", "impulses", "wheel_momenta", "compute")
_DOUBLE = (
    "times",
    "actions",
)  # so that replaying the actions repeats the episode exactly
_KNOT_SIZE = 10  # time, state, control


def save_episode(episode: Episode, path: str | Path) -> None:
    """Write the episode's record. The file appears whole or not at all."""
    write_bytes(Path(path), encode_episode(episode))


def load_episode(path: str | Path) -> Episode:
    """Read a record. Measured values come back in single precision."""
    with _open_record(Path(path)) as (file, header):
        table = file.read(use_threads=False)
        scenario = Scenario.model_validate(header["scenario"])
        rows, count = len(table), len(scenario.obstacles)
        arrays: dict[str, Any] = {}
        for name, columns in _columns(scenario, header["action_size"]).items():
            if name == "fallback" and name not in table.column_names:  # the first release lacked it
                arrays[name] = np.full((rows - 1, 1), np.nan)
                continue
            values = np.reshape([table[column].to_numpy() for column in columns], (-1, rows)).T.astype(float)
            arrays[name] = values[:-1] if name in _PER_DECISION else values
        arrays |= {name: arrays[name][:, 0] for name in _ONE_COLUMN if name in arrays}
        arrays |= {name: arrays[name].reshape(rows, count, 2) for name in ("obstacles", "measured_obstacles")}
        arrays["fallback"] = arrays["fallback"][np.isfinite(arrays["fallback"])].astype(bool)
        header = dict.fromkeys(("warning", "interventions")) | header  # format 1 may lack these
        statuses = table["status"].to_pylist()[:-1] if "status" in table.column_names else []
        histories = [_unpack(cell, _KNOT_SIZE + 2 * count) for cell in table["history"].drop_null()]
        return Episode(
            scenario=scenario,
            plans=tuple(_plan(_unpack(cell, _KNOT_SIZE)) for cell in table["plan"].drop_null()),
            history=_history(histories[0], count) if histories else None,
            cause=cause_from_row(header["metrics"]),
            statuses=tuple(statuses),
            **arrays,
            **{name: header[name] for name in _PLAIN_FIELDS},
        )


def read_header(path: Path) -> dict[str, Any]:
    """A record's metadata, without reading its rows."""
    with _open_record(path) as (_, header):
        return header


def encode_episode(episode: Episode) -> bytes:
    rows = len(episode.times)
    columns: dict[str, np.ndarray] = {}
    for name, names in _columns(episode.scenario, episode.actions.shape[1]).items():
        values = getattr(episode, name)
        padded = np.full((len(names), rows), np.nan, dtype=np.float64 if name in _DOUBLE else np.float32)
        padded[:, : len(values)] = values.reshape(len(values), len(names)).T
        columns |= dict(zip(names, padded, strict=True))
    table = pa.table(columns | _list_columns(episode))
    if episode.statuses:
        table = table.append_column("status", pa.array([*episode.statuses, None], pa.string()))
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        use_dictionary=False,
        use_byte_stream_split=[*columns, "plan.list.element", "history.list.element"],
        write_statistics=False,
        write_page_checksum=True,
        store_schema=False,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({_KEY: json.dumps(_header(episode), default=repr)})
    return sink.getvalue().to_pybytes()


def _header(episode: Episode) -> dict[str, Any]:
    return {
        "format_version": RECORD_VERSION,
        **{name: getattr(episode, name) for name in _PLAIN_FIELDS},
        "action_size": episode.actions.shape[1],
        "scenario": episode.scenario.model_dump(mode="json"),
        "metrics": episode_metrics(episode),
        "compute_histogram": compute_histogram(episode.compute),
    }


def _columns(scenario: Scenario, action_size: int) -> dict[str, list[str]]:
    """The columns that hold each array of an Episode."""
    obstacles = [f"obstacle_{index}_{axis}" for index in range(len(scenario.obstacles)) for axis in "xy"]
    return {
        "times": ["time"],
        "states": list(_STATE),
        "estimates": [f"estimate_{name}" for name in _STATE],
        "references": [f"reference_{name}" for name in _STATE],
        "clearances": ["clearance"],
        "impulses": ["impulse"],
        **({"wheel_momenta": ["wheel_momentum"]} if scenario.vehicle.reaction_wheel else {}),
        "compute": ["compute"],
        "fallback": ["fallback"],
        "actions": [f"action_{index}" for index in range(action_size)],
        "firing": [f"firing_{index}" for index in range(len(scenario.vehicle.thrusters))],
        "obstacles": obstacles,
        "measured_obstacles": [f"measured_{name}" for name in obstacles],
    }


def _list_columns(episode: Episode) -> dict[str, pa.Array]:
    rows = len(episode.times)
    plans: list[np.ndarray | None] = [None] * rows
    row = -1
    for index, plan in enumerate(episode.plans):
        # Plans that start at the same time, or after the end, still need a row each.
        nearest = int(np.searchsorted(episode.times, plan.times[0] - 1e-4))
        row = min(max(row + 1, nearest), rows - len(episode.plans) + index)
        plans[row] = _knots(plan).ravel()
    histories: list[np.ndarray | None] = [None] * rows
    if (history := episode.history) is not None and len(history.times):
        obstacles = history.obstacles.reshape(len(history.times), -1).astype(np.float32)
        histories[-1] = np.hstack([_knots(history), obstacles]).ravel()
    kind = pa.list_(pa.float32())
    return {"plan": pa.array(plans, kind), "history": pa.array(histories, kind)}


def _knots(path: Plan | History) -> np.ndarray:
    controls = np.vstack([path.controls, np.full(3, np.nan)])
    return np.column_stack([path.times, path.states, controls]).astype(np.float32)


def _unpack(cell: pa.ListScalar, width: int) -> np.ndarray:
    return cell.values.to_numpy().reshape(-1, width).astype(float)


def _plan(knots: np.ndarray) -> Plan:
    return Plan(knots[:, 0].round(4), knots[:, 1:7], knots[:-1, 7:_KNOT_SIZE])


def _history(knots: np.ndarray, obstacle_count: int) -> History:
    return History(*_plan(knots), knots[:, _KNOT_SIZE:].reshape(len(knots), obstacle_count, 2))


@contextmanager
def _open_record(path: Path) -> Iterator[tuple[pq.ParquetFile, dict[str, Any]]]:
    if not path.is_file():
        raise ValueError(f"there is no record at {path}")
    with path.open("rb") as stream:
        try:
            file = pq.ParquetFile(stream, page_checksum_verification=True)
            yield file, parse_json((file.metadata.metadata or {})[_KEY], path, RECORD_VERSION)
        except NewerFormatError:
            raise
        except (ValueError, KeyError, OSError, pa.ArrowException) as error:
            raise ValueError(f"{path} is damaged, or is not an episode's record") from error
