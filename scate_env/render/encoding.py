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
_OUTPUTS = {
    ".mp4": f"-vf {_HOLD} -pix_fmt yuv420p -crf 20 -preset veryfast -movflags +faststart -f mp4",
    ".gif": f"-vf {_HOLD},split[a][b];[a]palettegen[p];[b][p]paletteuse=dither=none -f gif",
}


def encode(frames: Iterable[Image.Image], path: Path, kind: str) -> None:
    """imageio's writer ignores ffmpeg's exit status, so with it a full disk would pass for a video."""
    frames = iter(frames)
    first = next(frames)
    source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {FRAME_RATES[kind]} -i -"
    options = f"-y -v error {source} {_OUTPUTS[kind]}".split()
    command = [imageio_ffmpeg.get_ffmpeg_exe(), *options, str(path.absolute())]
    with tempfile.TemporaryFile() as log:
        ffmpeg = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=log)
        assert ffmpeg.stdin is not None
        with suppress(BrokenPipeError), ffmpeg:
            for frame in itertools.chain([first], frames):
                ffmpeg.stdin.write(frame.tobytes())
        if ffmpeg.wait():
            log.seek(0)
            raise OSError(f"ffmpeg could not write the video: {log.read().decode(errors='replace').strip()}")
