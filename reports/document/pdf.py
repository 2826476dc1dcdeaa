"""Runs pdflatex with no shell, and with no access to files outside the report and TeX's own."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from pathlib import Path

from epiproof.analytic.model.errors import ComputationError

TIMEOUT = 120  # seconds for one pass
_MOST_PASSES = 3
_OPTIONS = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error")
_RESTRICTIONS = {"openin_any": "p", "openout_any": "p", "shell_escape": "f"}
_PACKAGES = "texlive-latex-recommended and lmodern"


def compile_pdf(source: Path) -> str:
    """Writes the PDF beside the source, and returns TeX's log."""
    program = shutil.which("pdflatex")
    if program is None:
        raise ComputationError("pdflatex is not installed", f"on Debian, install {_PACKAGES}")
    for _ in range(_MOST_PASSES):
        log = _one_pass(program, source)
        if "Rerun LaTeX" not in log:
            break
    return log


def _one_pass(program: str, source: Path) -> str:
    inherited = {name: value for name, value in os.environ.items() if name != "TEXMFOUTPUT"}
    try:
        run = subprocess.run(
            [os.path.abspath(program), *_OPTIONS, source.name],
            cwd=source.parent,
            env=inherited | _RESTRICTIONS | {"max_print_line": "1000"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=TIMEOUT,
        )
    except subprocess.TimeoutExpired:
        raise ComputationError(f"pdflatex did not finish in {TIMEOUT} s") from None
    except OSError as error:
        raise ComputationError(f"pdflatex did not start: {error.strerror}") from None
    log = run.stdout.decode(errors="replace")
    if missing := re.search(r"^! LaTeX Error: File `(.+\.sty)' not found", log, re.MULTILINE):
        raise ComputationError(f"TeX lacks {missing[1]}", f"on Debian, install {_PACKAGES}")
    if run.returncode or not source.with_suffix(".pdf").is_file():
        said = re.search(r"^! ?(.+)", log, re.MULTILINE)
        cause = said[1].rstrip(".") if said else f"exit status {run.returncode}"
        raise ComputationError(f"pdflatex failed: {cause}", "run it on report.tex to see where")
    return log
