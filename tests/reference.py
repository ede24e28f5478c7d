"""Writes docs/cli.md from the commands themselves."""

import inspect

import click

from gitstatus.cli.main import SECTIONS, gitstatus

INTRODUCTION = """\
# Commands

`gitstatus [-C DIR] COMMAND` works from any subfolder, a linked worktree or a bare repository. `REF` is
anything that git resolves to a commit, and defaults to `HEAD`. States, contexts and environment names match
in any letter case. Results go to standard output, and all else to standard error. Colour obeys `NO_COLOR`.
`make reference` writes this page.

| exit code | meaning |
| --- | --- |
| 0 | done, or green |
| 1 | red, or refused by a rule |
| 2 | bad input: usage, an unknown ref or id, a value past a limit, a bad configuration |
| 3 | could not do it: no repository, a lock, a remote, a damaged object |
| 8 | pending |
| 130, 141 | interrupted; the pipe was closed |

`gate` and `status combined` exit with their verdict, and `run` and `deploy` with that of what they ran.
Listing and showing exit 0.

For completion, add this to your shell's start-up file. It takes `zsh_source` and `fish_source` too.

```text
eval "$(_GITSTATUS_COMPLETE=bash_source gitstatus)"
```
"""


def _describe(command, parent, name):
    context = click.Context(command, parent, name)
    usage = [piece for piece in command.collect_usage_pieces(context) if piece != "[OPTIONS]"]
    words = context.command_path.split()[1:] + ([] if isinstance(command, click.Group) else usage)
    yield f"### `{' '.join(words)}`\n"
    yield inspect.cleandoc(command.help) + "\n"
    options = [each.get_help_record(context) for each in command.params if isinstance(each, click.Option)]
    if rows := [f"- `{flags}`: {text.replace('  [', ' [')}" for flags, text in filter(None, options)]:
        yield "\n".join(rows) + "\n"
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from _describe(subcommand, context, child)


def page():
    top, parts = click.Context(gitstatus, info_name="gitstatus"), [INTRODUCTION]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}\n")
        for name in names:
            parts += _describe(gitstatus.get_command(top, name), top, name)
    return "\n".join(parts)


if __name__ == "__main__":
    print(page(), end="")
