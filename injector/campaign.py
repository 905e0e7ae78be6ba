"""Running a campaign: plan it, hand it to workers, and store its rows."""

import platform
from functools import cache
from importlib import metadata
from pathlib import Path

import pyarrow as pa

from busvote.emulator.boards.board import Board
from busvote.emulator.boards.expressions import Signal
from busvote.emulator.boards.fingerprint import describe
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture, settings_in_use
from busvote.files.errors import InputError, warn
from busvote.files.progress import Stage, announce, stage
from busvote.injector.engine_choice import check_engine_name
from busvote.injector.golden.run import Golden
from busvote.injector.judge.settings import rule_tolerance
from busvote.injector.judge.wording import rule_in_words
from busvote.injector.populations.equivalence import require_short_run
from busvote.injector.populations.pairs import AfterVerified
from busvote.injector.populations.plan import Plan
from busvote.injector.populations.planner import make_plan
from busvote.injector.populations.request import Request
from busvote.injector.populations.window import injection_window
from busvote.injector.precision import CONFIDENCE, LOOK_CONFIDENCE, planned_looks, precision_reached
from busvote.injector.preflight.checks import cautions, quiet_outputs, require_sound
from busvote.injector.preflight.rule_check import with_fitting_rules
from busvote.injector.store.manifest import MODEL_REVISION, Manifest, write_manifest
from busvote.injector.store.reader import Campaign, open_campaign
from busvote.injector.store.writer import Writer, open_writer, stored_campaign
from busvote.injector.workers.cluster import Cluster
from busvote.injector.workers.dispatch import Dispatcher, numbers_of
from busvote.injector.workers.job import Job, OpenEngine, Workers, shared_engine
from busvote.injector.workers.pool import Pool

_LIBRARIES = ("unicorn", "m68000-python", "numba", "numpy", "pyarrow")
version = cache(metadata.version)  # each look-up searches the disk, and a study has dozens of campaigns


def choose_workers(jobs: int | None, scheduler: str | None) -> Pool | Cluster:
    """Return local processes or a Dask cluster, for use in a `with` block. Campaigns may share them."""
    if jobs is not None and scheduler is not None:
        raise InputError("give --jobs or --scheduler, and only one of them")
    return Pool(jobs) if scheduler is None else Cluster(scheduler)


def run_campaign(
    target: Target,
    architecture: Architecture,
    path: Path,
    asked: Request,
    workers: Workers,
    engine: str = "fast",
    progress: bool = True,
) -> Campaign:
    """Start the campaign in the folder `path`, resume it, or find it finished."""
    check_engine_name(engine)

    def check_length(cycles: int, _total: int = 0) -> None:
        if asked.faults == "all" and asked.equivalence:
            require_short_run(min(cycles, target.cycle_limit))  # outputs are followed past the limit

    if target.board.rules.shipped and not _holds(path, campaign_identity(target, architecture, asked)):
        golden = shared_engine(target, engine, progress=progress, watch=check_length).engine.golden
        target = with_fitting_rules(target, golden)
    stored = stored_campaign(path, campaign_identity(target, architecture, asked))
    if stored is not None and stored.finished:
        return stored

    opened = shared_engine(target, engine, progress=progress, watch=check_length)
    check_length(opened.engine.golden.cycles)
    require_sound(target, opened.engine.golden)
    plan = make_plan(asked, target, architecture, opened.engine.golden)
    with stage(architecture.name, shown=progress) as work:
        campaign = run_plan(opened, plan, path, asked, workers, work)
    if progress:
        announce(work.summary())
    return campaign


def _holds(folder: Path, identity: Manifest) -> bool:
    """Return whether `folder` holds this campaign. If it does, its golden run is known to keep the rules."""
    try:
        return stored_campaign(folder, identity) is not None
    except InputError:  # it may hold the same campaign with the shipped rules dropped
        return False


def run_plan(
    opened: OpenEngine,
    plan: Plan,
    path: Path,
    asked: Request,
    workers: Workers,
    work: Stage,
    known: pa.Table | None = None,
) -> Campaign:
    """Start or resume a campaign on an engine whose golden run has been checked already.

    `known` holds rows of this campaign that were worked out elsewhere, and that are not run again.
    """
    identity = campaign_identity(plan.target, plan.architecture, asked)
    details = _details(path, asked, plan, opened.engine.golden, opened.name)
    dispatcher = Dispatcher(workers, Job.on(opened, plan))
    if isinstance(plan, AfterVerified):
        dispatcher.run(range(1), lambda _: None)  # if there is no first fault to find, create nothing
    with open_writer(path, identity, details) as writer:
        work.start_at(writer.rows + int((numbers_of(writer.known_ahead) >= writer.rows).sum()))
        known = writer.known_ahead if known is None else pa.concat_tables([writer.known_ahead, known])
        _complete(path, asked.precision, dispatcher, writer, work, known)
    return open_campaign(path)


def _complete(
    folder: Path,
    precision: float | None,
    dispatcher: Dispatcher,
    writer: Writer,
    work: Stage,
    known: pa.Table,
) -> None:
    def run_to(count: int) -> None:
        def take(tables: list[pa.Table]) -> None:
            writer.add(tables, dispatcher.ahead)
            work.update(writer.rows + sum(map(len, dispatcher.ahead)), count)

        dispatcher.run(range(writer.rows, count), take, known)
        writer.flush()

    manifest = open_campaign(folder).manifest
    if precision is None or manifest["experiments"] is not None:
        run_to(manifest["experiments"])
        return
    # A look is a check of the precision. A campaign that is resumed beyond one has failed it already.
    for count in [look for look in planned_looks(precision) if look >= writer.rows]:
        run_to(count)
        if (
            reached := precision_reached(open_campaign(folder).tally(partial=True, detailed=True))
        ) <= precision:
            break
    else:
        warn(
            f"too few faults are activated: the precision is {reached:.2g} after the last look, at {count:,}"
        )
    write_manifest(folder, manifest | {"experiments": count})


def campaign_identity(target: Target, architecture: Architecture, asked: Request) -> Manifest:
    """Return everything that a campaign's rows depend on."""
    return {
        "busvote": version("busvote"),
        "model_revision": MODEL_REVISION,
        "target": describe(target),
        "architecture": settings_in_use(architecture),
        "request": asked.identity(),
    }


def _details(folder: Path, asked: Request, plan: Plan, golden: Golden, engine: str) -> Manifest:
    # A warning is seen only once, so the cautions go in the population, which is shown with every coverage.
    quiet, window = quiet_outputs(plan.target, golden), injection_window(plan.target, golden)
    return {
        "firmware": plan.target.name,
        "folder": str(folder.absolute()),
        "loaded_from": plan.target.loaded_from,
        "population": " ".join([plan.sentence, *cautions(plan.target, golden)]),
        "rule": rule_in_words(plan.target.board, golden),
        **({"rules": _rules_as_written(plan.target.board)} if plan.target.board.rules.hazards else {}),
        "caution": quiet,
        "experiments": plan.size,
        "exhaustive": asked.faults == "all",
        "confidence": CONFIDENCE if asked.precision is None else LOOK_CONFIDENCE,
        "fault_free_run": {
            "cycles": int(golden.cycles),
            "halted": bool(golden.halted),
            "window_from": window.start,
            "window_cycles": window.stop,
            "clock_hz": plan.target.board.clock_hz,
        },
        "engine": engine,
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
    }


def _rules_as_written(board: Board) -> Manifest:
    """Return the safety rules with the keys of a board's `[plant]` table, and each tolerance filled in."""

    def lines(signal: Signal) -> int | str:
        return signal.first if signal.width == 1 else f"{signal.first}-{signal.first + signal.width - 1}"

    rules = board.rules
    return {
        "inputs": {signal.name: lines(signal) for signal in rules.inputs},
        "outputs": {signal.name: lines(signal) for signal in rules.outputs},
        "states": {state.name: {"set": state.set.text, "clear": state.clear.text} for state in rules.states},
        "hazards": [
            {
                "name": hazard.name,
                "never": [condition.text for condition in hazard.never],
                "tolerance_cycles": rule_tolerance(board, hazard),
            }
            for hazard in rules.hazards
        ],
    }
