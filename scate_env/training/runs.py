"""`scate train`: checks a run's settings, and owns the folder that holds it."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from filelock import FileLock, Timeout

from ..base.extras import require_extra
from ..base.files import read_json, write_json
from ..base.interrupts import interruptible
from ..loading.scenarios import load_scenario
from ..policy.mission import check_settings
from .settings import Settings

STEPS = {"ppo": 1_500_000, "sac": 500_000}
SCENARIOS = ("standard", "hard")


@interruptible
def train(
    algorithm: str,
    out: str | Path,
    scenarios: Sequence[str] | None = None,
    track: str = "reactive",
    steps: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> Path:
    """Train for `steps` decisions in all, going on from the checkpoint in `out`; give the weights' path."""
    if algorithm not in STEPS:
        raise ValueError(f"unknown algorithm {algorithm!r}; choose from {', '.join(STEPS)}")
    names = [scenarios] if isinstance(scenarios, str | Path) else scenarios or SCENARIOS
    settings = Settings(
        algorithm, list(map(str, names)), track, STEPS[algorithm] if steps is None else steps, seed
    )
    _check(settings)
    require_extra("rl", "training")
    from .loop import learn

    folder = Path(out).expanduser()
    _check_folder(folder, settings)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", blocking=False):
            write_json(folder / "training.json", settings._asdict())
            learn(settings, folder, progress)
    except Timeout:
        raise ValueError(f"another run is training in {folder}") from None
    return folder / "policy.npz"


def _check(settings: Settings) -> None:
    check_settings(settings.track, "wrench", 0.1)
    if not isinstance(settings.steps, int) or settings.steps < 1:
        raise ValueError(f"steps is a whole number, 1 or more, not {settings.steps!r}")
    if not isinstance(settings.seed, int) or not 0 <= settings.seed < 2**32:
        raise ValueError(f"seed is a whole number from 0 to 2^32 - 1, not {settings.seed!r}")
    for scenario in settings.scenarios:
        load_scenario(scenario)


def _check_folder(folder: Path, settings: Settings) -> None:
    """Accept an empty folder, or one that holds a run with the same settings apart from `steps`."""
    if not (folder / "training.json").exists():
        if folder.exists() and (folder.is_file() or any(path.name != ".lock" for path in folder.iterdir())):
            raise ValueError(f"{folder} holds something other than a training run: choose another --out")
        return
    saved = read_json(folder / "training.json")
    for name, value in settings._asdict().items():
        if name != "steps" and saved.get(name) != value:
            raise ValueError(
                f"{folder} holds a run with {name} {saved.get(name)}, not {value}: choose another --out"
            )
