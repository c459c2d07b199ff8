"""scate render"""

import re
from pathlib import Path
from typing import Annotated

import typer


def command(
    records: Annotated[list[Path], typer.Argument(help="Episode records; several are shown side by side.")],
    out: Annotated[
        Path | None, typer.Option(help="The video, .mp4 or .gif.", show_default="RECORD's name with .mp4")
    ] = None,
    camera: Annotated[str, typer.Option(help="overview, top or chase.")] = "overview",
    speed: Annotated[
        float | None, typer.Option(help="Simulated seconds a second.", show_default="a time-lapse")
    ] = None,
    size: Annotated[str | None, typer.Option(help="Of each panel, such as 960x720.")] = None,
    figures: Annotated[
        Path | None, typer.Option(help="Write the figures to this folder; then a video needs --out.")
    ] = None,
    figure_format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
) -> None:
    """Make a video or the paper's figures from recorded episodes."""
    from ..records.parquet import load_episode
    from ..render.video import check_video_options, save_video

    video, panel = out or Path(f"{records[0].stem}.mp4"), _parse_size(size)
    check_video_options(video, camera, speed, panel)
    episodes = [load_episode(record) for record in records]
    if figures is not None:
        from ..render.figures import save_figures

        for number, (record, episode) in enumerate(zip(records, episodes, strict=True), 1):
            folder = figures if len(records) == 1 else figures / f"{number}-{record.stem}"
            save_figures(episode, folder, figure_format)
            print(f"figures: {folder}")
    if out is not None or figures is None:
        print(f"video: {save_video(episodes, video, camera, speed, panel)}")


def _parse_size(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d+)[xX×](\d+)", text)):
        raise ValueError(f"--size is a width and a height in pixels, such as 960x720, not {text!r}")
    return int(match[1]), int(match[2])
