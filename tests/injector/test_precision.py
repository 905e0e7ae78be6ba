"""The injector and the analysis may not import each other, so what both define is held together here."""

import pytest
from tallies import group, tally

from busvote.analysis import coverage
from busvote.injector import engine, precision
from busvote.injector.populations.request import Request


def test_both_layers_use_the_same_words():
    assert engine.OUTCOMES == coverage.OUTCOMES
    assert precision.CONFIDENCE == coverage.CONFIDENCE
    assert Request().kind == coverage.ONE_FAULT


def test_the_precision_is_that_of_the_intervals_shown():
    found = tally(
        group(90, "degraded"),
        group(7, "masked"),
        group(2, "unsafe"),
        group(1, "emulator_error", activated=False),
        group(40, "latent"),
    )
    shown = coverage.count_measures(found, confidence=precision.LOOK_CONFIDENCE)
    shares = (shown.detection, shown.containment)
    widest = max(abs(end - share.estimate) for share in shares for end in (share.low, share.high))
    assert precision.precision_reached(found) == pytest.approx(widest)
