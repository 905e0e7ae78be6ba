"""When a request to Python fails, as it does on Ctrl-C, the compiled machine stops and stays usable."""

from itertools import count

import pytest
from guard_targets import TARGETS
from segments import in_segments

from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fast.engine import FastEngine
from busvote.injector.fast.recording import archive
from busvote.injector.fault_spec import parse_experiment


class FailingService:
    """Stands in for a host's service, and lets its request number `failing` raise an exception."""

    def __init__(self, host, failing):
        self._host, self._serve, self._failing = host, host._serve, failing
        self.requests, self.failed_at = 0, None

    def __call__(self, *request):
        self.requests += 1
        if self.requests != self._failing:
            return self._serve(*request)
        self._host._raised, self.failed_at = InterruptedError(), self._host.machine.now
        return 0


@pytest.mark.parametrize(
    ("name", "architecture", "text"),
    [
        ("exceptions", "single", "cpu0.d0:9:stuck1@8"),  # it needs the exact core
        ("retries", "single", "cpu0.a0:0:flip@14"),  # one address error after another
        ("rests", "single", "cpu0.d1:1:flip@20"),  # it skips to a later segment
        ("rests", "tmr", "clock0.run:0:stuck0@5 cpu1.d1:1:flip@20"),  # the same, past a frozen lane
    ],
)
def test_any_request_may_fail(name, architecture, text, monkeypatch):
    monkeypatch.setattr(archive, "RESIDENT_BYTES", 0)
    target, architecture = TARGETS[name](), Architecture(architecture)
    whole, engine = FastEngine(target), in_segments(target, 40)
    batch = pack([parse_experiment(text, target, architecture, whole.golden)])
    expected = whole.judge(architecture, *batch).tolist()
    for failing in count(1):
        memo = engine._machine.memo
        memo.index[:] = memo.tapes.first[:] = 0  # what is remembered needs no request
        with monkeypatch.context() as patch:
            patch.setattr(engine._host, "_serve", service := FailingService(engine._host, failing))
            try:
                engine.judge(architecture, *batch)
                break
            except InterruptedError:
                assert engine._machine.now <= service.failed_at + 1
        assert engine.judge(architecture, *batch).tolist() == expected
    assert service.failed_at is None and failing > 1
