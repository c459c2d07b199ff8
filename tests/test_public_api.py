import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Released: a name may be added here, and never taken away.
PUBLIC = {
    "scate_env": """FIRST_TRAINING_SEED Episode History Mission Observation ObstacleTracker Plan Policy
        Results ScenarioError TrackingLaw Valves compare draw_figure load_episode load_results load_scenario
        make_policy run_episode save_episode save_figures save_overhead save_video predict""",
    "scate_env.learning": "NetworkPolicy load_checkpoint",
    "scate_env.wrappers": "Piloted PilotedVector",
    "scate_env.sb3": "Sb3VecEnv",
    "scate_env.link.server": "Server",
    "scate_planners.scate": "Scate ScatePlus check_factor",
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_public_names_are_the_released_ones_and_load(name):
    module = importlib.import_module(name)
    assert sorted(module.__all__) == sorted(PUBLIC[name].split())
    assert all(hasattr(module, each) for each in module.__all__)


def test_the_manual_uses_only_public_names():
    text = "".join(page.read_text("utf-8") for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")])
    code = "".join(re.findall(r"^```python.*?^```", text, re.DOTALL | re.MULTILINE))
    used = re.findall(r"from (scate_[\w.]+) import (.+)", code) + re.findall(
        r"(?<!from )(scate_env)\.(\w+)", code
    )
    assert len(used) > 10
    for module, names in used:
        assert set(names.split(", ")) <= set(PUBLIC.get(module, "").split()), module
