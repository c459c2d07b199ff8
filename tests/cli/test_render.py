import subprocess
import sys

import pytest
from PIL import Image

from scate_env import run_episode
from scate_env.records.parquet import save_episode


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "[b]run.parquet"
    drift = {"start": {"x": 1.3, "y": 0, "vx": 0.2}, "goal": {"x": -1, "y": 0}}
    save_episode(run_episode(drift, "zero"), path)
    return path


def render(folder, *arguments):
    command = [sys.executable, "-c", "from scate_env.cli import main; main()", "render", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_video_is_named_after_the_record(record, tmp_path):
    result = render(tmp_path, record, "--size", "160x120", "--speed", "5")
    assert (result.returncode, result.stdout) == (0, "video: [b]run.mp4\n")
    assert (tmp_path / "[b]run.mp4").stat().st_size > 1000


def test_several_records_share_a_video_and_keep_their_own_figures(record, tmp_path):
    options = (
        "--out",
        "a.gif",
        "--size",
        "160x120",
        "--speed",
        "5",
        "--figures",
        "f",
        "--figure-format",
        "svg",
    )
    assert render(tmp_path, record, record, *options).returncode == 0
    assert Image.open(tmp_path / "a.gif").size == (324, 120)
    assert len(list(tmp_path.glob("f/*/*.svg"))) == 10


@pytest.mark.parametrize(
    ("argument", "cause"), [("--size=big", "960x720"), ("absent", "no record at absent")]
)
def test_bad_input_gets_one_message_and_writes_nothing(record, tmp_path, argument, cause):
    result = render(tmp_path, record, argument)
    assert result.returncode == 2
    assert cause in result.stderr and "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())
