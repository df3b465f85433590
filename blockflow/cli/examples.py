"""`blockflow examples`."""

import click

from blockflow.cli.console import Console
from blockflow.cli.options import json_option
from blockflow.language import examples


@click.command("examples")
@click.argument("folder", required=False)
@json_option
@click.pass_obj
def command(console: Console, folder: str | None) -> None:
    """List the bundled diagrams, or copy them to FOLDER. A file that you have changed is never overwritten.

    \b
    Example:
      blockflow examples diagrams
    """
    found = examples(folder)
    width = max(len(example.path.name) for example in found.values())
    listing = "\n".join(f"{path.name:{width}}  {description}" for path, description in found.values())
    rows = [{"name": name, "path": str(e.path), "description": e.description} for name, e in found.items()]
    console.result(
        listing if folder is None else f"{len(found)} diagrams are in {folder}", {"examples": rows}
    )
