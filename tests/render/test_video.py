import imageio_ffmpeg
import numpy as np
import pytest
from PIL import Image

from scate_env.render import video
from scate_env.render.encoding import FINAL_HOLD, encode
from scate_env.render.overlay import OUTCOMES
from scate_env.render.video import save_video

SIZE = (201, 151)


def read_mp4(path):
    reader = imageio_ffmpeg.read_frames(str(path))
    meta = next(reader)
    return meta, [
        np.frombuffer(frame, np.uint8).reshape(*meta["size"][::-1], 3).astype(int) for frame in reader
    ]


def shows(picture, outcome):
    return (np.abs(picture[10:40, 70:130] - OUTCOMES[outcome]).sum(axis=2) < 60).sum() > 150


def test_episodes_play_side_by_side_and_each_holds_its_end(make_episode, tmp_path, capfd):
    episodes = [make_episode(), make_episode(steps=4, outcome="collision", policy="[b]$\n" + "long " * 90)]
    meta, frames = read_mp4(save_video(episodes, tmp_path / "new" / "-a b.MP4", speed=10, size=SIZE))
    assert meta["size"] == (406, 152)
    assert meta["duration"] == pytest.approx(10 / 10 + FINAL_HOLD, abs=0.15)
    lefts, rights = zip(*((frame[:, :201], frame[:, 205:]) for frame in frames), strict=True)
    assert (
        not shows(rights[3], "collision") and shows(rights[8], "collision") and shows(rights[-1], "collision")
    )
    assert not shows(lefts[8], "success") and shows(lefts[-1], "success")
    assert capfd.readouterr() == ("", "")


def test_a_gif_of_an_episode_without_steps(make_episode, tmp_path):
    episode = make_episode(steps=0, outcome="error", plans=(), history=None)
    with Image.open(save_video(episode, tmp_path / "a.gif", "chase", size=SIZE)) as gif:
        assert shows(np.array(gif.convert("RGB")).astype(int), "error")


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("a.avi", {}, r"\.mp4 or \.gif"),
        ("a.mp4", {"camera": "side"}, "overview, top, chase"),
        ("a.mp4", {"speed": 0}, "speed"),
        ("a.mp4", {"speed": float("nan")}, "speed"),
        ("a.mp4", {"size": (0, 100)}, "pixels"),
    ],
)
def test_bad_options_are_refused(make_episode, tmp_path, name, options, cause):
    with pytest.raises(ValueError, match=cause):
        save_video(make_episode(), tmp_path / name, **options)


def test_an_interrupted_video_leaves_the_old_one(make_episode, tmp_path, monkeypatch):
    def interrupt(image, scenario, snapshot, *labels):
        if snapshot.time > 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(video, "draw_captions", interrupt)
    path = tmp_path / "a.mp4"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt):
        save_video(make_episode(), path, size=SIZE)
    assert [(file, file.read_text()) for file in tmp_path.iterdir()] == [(path, "old")]


def test_a_gif_keeps_colours_that_first_appear_in_its_last_frame(tmp_path):
    colours = [(10, 20, 30)] * 20 + [(200, 30, 90)]
    encode((Image.new("RGB", (65, 65), colour) for colour in colours), tmp_path / "a.gif", ".gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.convert("RGB").getpixel((0, 0)) == colours[0]
        gif.seek(gif.n_frames - 1)
        assert gif.convert("RGB").getpixel((0, 0)) == colours[-1]
    assert [path.name for path in tmp_path.iterdir()] == ["a.gif"]


def test_a_failure_of_ffmpeg_is_reported(tmp_path):
    with pytest.raises(OSError, match="No such file"):
        encode([Image.new("RGB", (640, 480))] * 30, tmp_path / "missing" / "a.mp4", ".mp4")
