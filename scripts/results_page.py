"""Writes the generated parts of docs/results.md and the README, which lie between marker comments."""

import os
import platform
import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGE, README = ROOT / "docs" / "results.md", ROOT / "README.md"


def publish(name: str, text: str, page: Path = PAGE) -> None:
    begin, end = f"<!-- generated: {name} -->\n", "<!-- end -->"
    pattern = re.compile(f"{re.escape(begin)}.*?{end}", re.DOTALL)
    updated, count = pattern.subn(lambda _: f"{begin}{text.strip()}\n{end}", page.read_text("utf-8"))
    if count != 1:
        raise ValueError(f"{page} needs exactly one block named {name}")
    page.write_text(updated, "utf-8")


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    processor = model[1] if model else platform.processor()
    return f"{os.cpu_count()} cores of {processor}, {platform.system()}, Python {platform.python_version()}"
