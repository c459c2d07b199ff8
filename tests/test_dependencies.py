import configparser
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parent.parent

# The tests that use each dependency, as `-k` expressions.
USED_BY = {
    "casadi": "test_it_crosses_an_empty_floor and mpc",
    "cloudpickle": "test_policy_objects.py",
    "dask": "test_a_cluster_that_loses_a_worker",
    "filelock": "test_runs.py",
    "gtsam": "test_solvers.py",
    "gymnasium": "test_wrappers.py or test_sb3.py",
    "imageio-ffmpeg": "test_video.py",
    "jinja2": "test_page.py",
    "lazy-loader": "test_the_public_names",
    "matplotlib": "test_figures.py",
    "minari": "test_demonstrations.py",
    "numba": "test_kernel_cache.py or test_kernel_compiler.py",
    "numpy": "test_pinned.py",
    "ompl": "test_peers.py",
    "pillow": "test_video.py",
    "pyarrow": "test_parquet.py",
    "pybullet": "test_physics.py",
    "pydantic": "test_scenarios.py",
    "pyrvo": "test_peers.py",
    "pyyaml": "test_documents.py",
    "rich": "test_tables.py",
    "rosbags": "test_flights.py",
    "scipy": "test_statistics.py or test_clairvoyant.py",
    "shapely": "test_meshes.py",
    "stable-baselines3": "test_checkpoint.py or test_runs.py",
    "tensorboard": "test_tensorboard_gets",
    "trimesh": "test_meshes.py",
    "typer": "test_commands.py",
}


def requirements():
    """Those of the package, and of the extras that users install."""
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg")
    extras = [text for name, text in setup["options.extras_require"].items() if name != "dev"]
    lines = "\n".join([setup["options"]["install_requires"], *extras]).splitlines()
    return [Requirement(line) for line in lines if line]


def test_every_dependency_has_a_lower_bound():
    for requirement in requirements():
        assert ">=" in {part.operator for part in requirement.specifier}, requirement
        assert requirement.name in USED_BY or requirement.name == "torch", f"say what tests {requirement}"


@pytest.mark.slow
def test_the_lowest_versions_work(tmp_path):
    def run(*command):
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    uv, venv = (sys.executable, "-m", "uv"), tmp_path / "venv"
    python, lowest = venv / "bin" / "python", [each for each in requirements() if each.name != "torch"]
    run(*uv, "venv", "--python", sys.executable, venv)
    (tmp_path / "excluded.txt").write_text("torch")
    options = "--python", python, "--resolution", "lowest-direct", "--excludes", tmp_path / "excluded.txt"
    run(*uv, "pip", "install", *options, "--editable", ".", *map(str, lowest), "pytest>=9")
    installed = dict(re.findall(r"(.+)==(.+)", run(*uv, "pip", "freeze", "--python", python)))
    for requirement in lowest:
        bound = next(part.version for part in requirement.specifier if part.operator == ">=")
        assert Version(installed[requirement.name]) == Version(bound), requirement

    # Older torch wheels bring gigabytes of CUDA, so torch and the test tools come from this environment.
    borrowed = Path(pytest.__file__).parent.parent
    (Path(sysconfig.get_path("purelib", vars={"base": venv})) / "borrowed.pth").write_text(str(borrowed))
    selection = " or ".join(f"({tests})" for tests in USED_BY.values())
    report = run(python, "-m", "pytest", "-vv", "-m", "not slow", "-k", selection)
    for name in re.findall(r"test_[\w.]+", selection):
        assert re.search(f"{name}.* PASSED", report), f"nothing ran for {name}"
