"""The results in docs/studies.md, which `--update` writes into it. All times are virtual."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parent.parent / "docs" / "studies.md"
EXAMPLE = re.compile(r"^\$ gen2 (.*)\n(?:.*\n)*?(?=```|\$ )", re.MULTILINE)


def rerun(example: re.Match[str]) -> str:
    command = [sys.executable, "-m", "scenarios", *shlex.split(example[1])]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout
    print(text := f"$ gen2 {example[1]}\n{printed}")
    return text


if __name__ == "__main__":
    page = EXAMPLE.sub(rerun, PAGE.read_text("utf-8"))
    if "--update" in sys.argv:
        PAGE.write_text(page, "utf-8")
