"""Runs the examples of the README and of docs/, each page in an empty folder of its own.

A `toml` block whose first line is `# NAME.toml` is saved under that name. The `python` blocks of
a page share one namespace. Of an `sh` block, the lines that start with `epiproof` run; one that
ends in `# exits with N` must have that status.
"""

from __future__ import annotations

import os
import re
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
_BLOCK = re.compile(r"^```(toml|python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_page(page: Path) -> None:
    names: dict[str, Any] = {"__name__": "example"}
    for language, text in _BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "toml" and (name := re.match(r"# ([\w.-]+\.toml)\n", text)):
            Path(name[1]).write_text(text, "utf-8")
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("epiproof"):
                    _run_command(line)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


def _run_command(line: str) -> None:
    expected = int(found[1]) if (found := re.search(r"# exits with (\d)", line)) else 0
    status = subprocess.run(shlex.split(line, comments=True), check=False).returncode
    if status != expected:
        raise SystemExit(f"`{line}` exited with {status}")


def _in_new_process(page: Path) -> bool:
    started, variables = time.monotonic(), os.environ | {"MPLBACKEND": "Agg"}
    with TemporaryDirectory() as folder:
        command = [sys.executable, __file__, str(page)]
        result = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
    outcome = f"failed\n{result.stdout[-2000:]}{result.stderr}" if result.returncode else "ok"
    print(f"{page.relative_to(ROOT)} ({time.monotonic() - started:.0f} s): {outcome}", flush=True)
    return result.returncode == 0


if __name__ == "__main__":
    if len(sys.argv) > 1:
        run_page(Path(sys.argv[1]))
    else:
        with ThreadPoolExecutor(2) as pool:
            pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
            sys.exit(not all(list(pool.map(_in_new_process, pages))))
