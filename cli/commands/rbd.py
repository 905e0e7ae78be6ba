"""``busvote rbd``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from busvote.cli.output import JsonFlag, print_json, print_table, say

if TYPE_CHECKING:
    from busvote.analysis.rbd.diagram import Diagram
    from busvote.analysis.rbd.solve import DiagramResult

_ROWS_SHOWN = 20


def command(
    model: Annotated[Path, typer.Argument(help="A block diagram, in TOML.")],
    time: Annotated[
        list[float] | None, typer.Option(metavar="HOURS", help="A mission time; repeats.")
    ] = None,
    draw: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the diagram, as .svg or .png.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Plot reliability, as .svg or .png.")
    ] = None,
    json: JsonFlag = False,
) -> None:
    """Solve a reliability block diagram.

    \b
    Example:
      busvote rbd examples/diagrams/bridge.toml --time 1000 --time 8760 --draw bridge.svg
    """
    from busvote.analysis.rbd.reading import read_diagram
    from busvote.analysis.rbd.solve import solve_diagram
    from busvote.cli.blocks import architecture_life

    diagram = read_diagram(model, architecture_life)
    result = solve_diagram(diagram, time or ())
    if draw or plot:
        _save_figures(diagram, result, draw, plot)
    if json:
        print_json(result)
    else:
        _print(result)


def _save_figures(diagram: "Diagram", result: "DiagramResult", draw: Path | None, plot: Path | None) -> None:
    from busvote.analysis.plotting import figure_format, new_figure, render
    from busvote.analysis.rbd.curve import plot_reliability
    from busvote.analysis.rbd.drawing import draw_diagram
    from busvote.files.errors import InputError
    from busvote.files.writing import write_atomic

    if draw == plot:
        raise InputError(f"{draw}: --draw and --plot name the same file; give each its own")
    images = {}
    if draw:
        figure, axis = new_figure()
        figure.set_size_inches(draw_diagram(axis, diagram))
        images[draw] = render(figure, figure_format(draw))
    if plot:
        figure, axis = new_figure()
        plot_reliability(axis, diagram, result)
        images[plot] = render(figure, figure_format(plot))
    for path, image in images.items():
        write_atomic(path, image)


def _print(result: "DiagramResult") -> None:
    from busvote.cli.blocks import describe_origin

    for name, origin in result.architectures.items():
        say(f"{name}: {describe_origin(origin)}\n")
    if result.time:
        names = ("time", "reliability", "unreliability", "availability", "unavailability")
        columns = {name: values for name in names if (values := getattr(result, name))}
        print_table(["hours", *list(columns)[1:]], zip(*columns.values(), strict=True))
        last = result.importance[result.importance.time == max(result.time)].drop_duplicates("block")
        rows = last.drop(columns="time").head(_ROWS_SHOWN)
        more = f" ({len(rows)} of {len(last):,}; --json has all)" if len(rows) < len(last) else ""
        title = f"Importance at {max(result.time):g} hours{more}"
        print_table(list(rows.columns), rows.itertuples(index=False), title)
    say(f"MTTF without repair: {result.mttf:.6g} hours")
    if result.steady_availability is not None:
        say(
            f"Availability in the long run: {result.steady_availability:.9g} "
            f"(unavailability {result.steady_unavailability:.6g})"
        )
