"""Frames to an MP4 or GIF file, through the ffmpeg that imageio-ffmpeg ships."""

import itertools
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import imageio_ffmpeg
from PIL import Image

FRAME_RATES = {".mp4": 15.0, ".gif": 12.5}  # a GIF counts in hundredths of a second
FINAL_HOLD = 1.5  # s

_HOLD = f"tpad=stop_mode=clone:stop_duration={FINAL_HOLD}"
_THREADS = "-threads 2"  # each holds frames in memory, and by default there are more than one a core


def encode(frames: Iterable[Image.Image], path: Path, kind: str) -> None:
    frames = iter(frames)
    first = next(frames)
    frames = itertools.chain([first], frames)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {FRAME_RATES[kind]} -i -"
    if kind == ".mp4":
        output = "-pix_fmt yuv420p -crf 20 -preset veryfast -movflags +faststart -f mp4"
        _run_ffmpeg(f"{source} -vf {_HOLD} {_THREADS} {output}", path, frames)
        return
    # A GIF's palette depends on all of its frames. In one pass ffmpeg would keep them in memory until the
    # last, so they go to a lossless file first.
    with tempfile.TemporaryDirectory(prefix=".", dir=path.parent) as name:
        folder = Path(name)
        lossless = f"{_THREADS} -c:v libx264rgb -qp 0 -preset ultrafast"
        _run_ffmpeg(f"{source} -vf {_HOLD} {lossless}", folder / "frames.nut", frames)
        _run_ffmpeg(f"{_THREADS} -i frames.nut -vf palettegen", folder / "palette.png", folder=folder)
        inputs = f"{_THREADS} -i frames.nut -i palette.png"
        _run_ffmpeg(f"{inputs} -lavfi paletteuse=dither=none -f gif", path, folder=folder)


def _run_ffmpeg(
    options: str, path: Path, frames: Iterable[Image.Image] = (), folder: Path | None = None
) -> None:
    """imageio's writer ignores ffmpeg's exit status, so with it a full disk would pass for a video."""
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-v", "error", *options.split(), str(path.absolute())]
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log, cwd=folder)
        assert ffmpeg.stdin is not None
        with suppress(BrokenPipeError), ffmpeg:
            for frame in frames:
                ffmpeg.stdin.write(frame.tobytes())
        if ffmpeg.wait():
            log.seek(0)
            raise OSError(f"ffmpeg could not write the video: {log.read().decode(errors='replace').strip()}")
