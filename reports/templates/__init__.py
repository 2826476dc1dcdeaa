"""The frames of report.tex and report.html."""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Template


def resource(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


@cache
def template(name: str) -> Template:
    """Values go in as they are, already escaped. Braces are LaTeX's, so << >> marks a value."""
    import jinja2  # here, because only reports need it

    return jinja2.Template(
        resource(name),
        variable_start_string="<<",
        variable_end_string=">>",
        block_start_string="<%",
        block_end_string="%>",
        comment_start_string="<#",
        comment_end_string="#>",
        keep_trailing_newline=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
