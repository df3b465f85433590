"""`blockflow analyze`."""

import click

from blockflow.analysis import analyze
from blockflow.cli.console import Console
from blockflow.cli.options import Values, json_option, port_options, read_diagram, value_options


@click.command("analyze")
@click.argument("source")
@click.option(
    "--at",
    multiple=True,
    metavar="F",
    help="Also give the response at F: in Hz if fs has a value, else in cycles per sample. Repeatable.",
)
@value_options
@port_options
@json_option
@click.pass_obj
def command(
    console: Console, source: str, at: tuple[str, ...], values: Values, input: str | None, output: str | None
) -> None:
    """Give the order, difference equation, zeros, poles, stability, properties and gains.

    Stability and the properties are decided exactly. Where a parameter has no value, you get what holds for
    all values.

    \b
    Examples:
      blockflow analyze "y = x + x[n-1]" --at fs/4
      blockflow analyze "y = a0 x - b1 y[n-1] - b2 y[n-2]"
      blockflow analyze equaliser.bf --fs 48000 --at 100 --at 1000
    """
    analysis = analyze(read_diagram(console, source, values), at or None, input=input, output=output)
    console.report(analysis.diagnostics)
    console.result(str(analysis), analysis.to_json())
