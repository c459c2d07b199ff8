import ast
import configparser
import graphlib
import importlib
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    for path in (ROOT / "scate_env").rglob("*.py"):
        parts = {part for name in imported_by(path) for part in name.split(".")}
        assert "scate_planners" not in parts, path
        assert "pybullet" not in parts or path.parent.name == "world", path
        if path.parent.name in ("scenario", "onboard", "simulation"):
            assert not parts & {"evaluation", "render", "link", "cli", "world"}, path


def run_time_imports(node):
    """The relative imports, those inside functions too, but not those for annotations alone."""
    if isinstance(node, ast.ImportFrom) and node.level:
        yield node
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from run_time_imports(child)


@pytest.mark.parametrize("package", ["scate_env", "planners"])
def test_no_modules_import_each_other(package):
    graph = {path: set() for path in (ROOT / package).rglob("*.py")}
    for path, needs in graph.items():
        for node in run_time_imports(ast.parse(path.read_text("utf-8"))):
            source = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                places = source / f"{alias.name}.py", source.with_suffix(".py"), source / "__init__.py"
                needs.add(next(place for place in places if place in graph))
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, with the cycle


# Released: a name may be added here, and never taken away.
PUBLIC = {
    "scate_env": """FIRST_TRAINING_SEED Episode History Mission Observation ObstacleTracker Plan Policy
        Results ScenarioError TrackingLaw Valves compare draw_figure load_episode load_results load_scenario
        make_policy run_episode save_episode save_figures save_overhead save_video""",
    "scate_env.wrappers": "Piloted PilotedVector",
    "scate_env.sb3": "Sb3VecEnv",
    "scate_env.link.server": "Server",
    "scate_planners.scate": "Scate ScatePlus",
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


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    leave_out = shutil.ignore_patterns(
        ".*", "__pycache__", "*.egg-info", "runs", "build", "scate-demo", "tests"
    )
    shutil.copytree(ROOT, folder / "source", ignore=leave_out)
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        folder,
        folder / "source",
    ]
    subprocess.run(build, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_every_file_of_the_packages(wheel):
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    folders = dict(line.split(" = ") for line in setup["options"]["package_dir"].strip().splitlines())
    expected = {
        f"{package}/{path.relative_to(ROOT / folder).as_posix()}"
        for package, folder in folders.items()
        for path in (ROOT / folder).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert expected - set(zipfile.ZipFile(wheel).namelist()) == set()


def test_the_wheel_runs_from_another_folder(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    code = (
        "import gymnasium as gym, scate_assets;"
        "env = gym.make('scate_env:ScateArena-v0', scenario='paper-ur10e', render_mode='rgb_array');"
        "env.reset(seed=0); assert env.render().std() > 10; print(scate_assets.ROOT)"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout.strip() == str(tmp_path / "site" / "scate_assets"), run.stderr
