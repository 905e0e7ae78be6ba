"""A campaign's progress bar."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

_REDRAW_SECONDS = 0.2


@contextlib.contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of the experiments done and planned. A log gets only the last state."""
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TextColumn("{task.completed:,} of {task.total:,}"),
        progress.TimeRemainingColumn(elapsed_when_finished=True),
        console=Console(stderr=True, quiet=not shown, force_jupyter=False),
        auto_refresh=False,  # it would take a thread, and workers are forked
        redirect_stdout=False,
        redirect_stderr=False,
    )
    tasks: list[progress.TaskID] = []
    drawn_at = 0.0

    def update(done: int, planned: int) -> None:
        nonlocal drawn_at
        if not tasks:
            tasks.append(bar.add_task(label, total=planned, completed=done))
        bar.update(tasks[0], total=planned, completed=done)
        if time.monotonic() - drawn_at > _REDRAW_SECONDS:
            bar.refresh()
            drawn_at = time.monotonic()

    with bar if shown else contextlib.nullcontext():
        yield update
