"""Annotations as compilers print them, with the source line on a terminal."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache

from gitstatus.display.console import Console, Styled, bold, dim
from gitstatus.git import history
from gitstatus.git.repository import Repository
from gitstatus.model import output
from gitstatus.model.output import Annotation
from gitstatus.model.text import clip

_LABELS = {
    "failure": Styled("error", "red"),
    "warning": Styled("warning", "yellow"),
    "notice": Styled("note", "cyan"),
}
_MORE_LINES = 6


def print_annotations(
    console: Console, repo: Repository, sha: str, annotations: Iterable[Annotation], indent: str = ""
) -> None:
    source = cache(lambda path: history.lines_at(repo, sha, path))
    for each in annotations:
        first, *rest = each.message.split("\n")
        place = output.location(each._replace(start_column=each.start_column or 1))
        console.line(
            indent,
            bold(place),
            _LABELS[each.annotation_level],
            ": ",
            first,
            dim(f" [{each.title}]" if each.title else ""),
        )
        # Elsewhere an annotation is one line, as editors and grep expect.
        if console.is_terminal:
            console.block("\n".join(rest[:_MORE_LINES]), indent + "    ")
            if each.start_line <= len(lines := source(each.path)):
                text = lines[each.start_line - 1]
                console.line(indent, dim(f"{each.start_line:6} │ "), clip(text.expandtabs(4), 200))
                if each.start_column and each.start_column < 200:
                    before = len(text[: each.start_column - 1].expandtabs(4))
                    console.line(
                        indent,
                        dim("       │ "),
                        " " * before,
                        _LABELS[each.annotation_level]._replace(text="^"),
                    )
