import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scate_env.records.parquet import load_episode
from scate_env.render.charts import empty_time

SCRIPT = Path(__file__).parents[2] / "scripts" / "reproduce_paper.py"


@pytest.mark.slow
def test_the_experiments_succeed_and_tracking_degrades_once_the_tank_is_empty(tmp_path):
    subprocess.run([sys.executable, SCRIPT, "--out", tmp_path], check=True, capture_output=True)
    episodes = {path.parent.name: load_episode(path) for path in tmp_path.glob("*/episode.parquet")}
    assert len(list(tmp_path.glob("*/*.png"))) == 25
    starved = episodes.pop("empty-tank")
    assert [episode.outcome for episode in episodes.values()] == ["success"] * 4
    assert starved.outcome != "success"
    errors = np.hypot(*(starved.states[:-1] - starved.references)[:, [0, 2]].T)
    after = starved.times[:-1] > empty_time(starved)
    assert errors[after].max() > 5 * np.median(errors[~after])
