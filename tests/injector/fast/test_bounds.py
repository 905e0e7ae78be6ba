"""An engine that is compiled with bounds checks reports every access outside an array, and makes none."""

import os
import subprocess
import sys

SCRIPT = """
import re
import numpy as np
from busvote.emulator.compilable import compilable
from busvote.emulator.struct import Struct, Uint16s, publish, tail
from busvote.injector.fast.native import bounds, cache, compiler
from busvote.injector.fast.native.callbacks import Function

class Table(Struct):
    size: int
    items: Uint16s

@compilable
def bump(row, index):
    row[index] = row[index] + 100

def entry(table: Table, start: int, index: int) -> int:
    bump(tail(table.items, start), index)
    publish(table.items, 2, 7)
    return 0

linked, programs = compiler._linked, []
compiler._linked = lambda modules: programs.append(str(program := linked(modules))) or program
engine = cache.load_object(compiler.compile_object([entry]))
memory = np.arange(6, dtype=np.uint16)
table = Table(items=memory[1:5])
for start, index in (0, 0), (1, 2), (2, -1), (0, 4), (3, 1), (1, -2), (0, 1 << 40):
    Function(engine.get_function_address("entry"))(table.address, start, index, 0, 0)
    try:
        bounds.raise_reported()
    except IndexError as error:
        print(error)
print(memory.tolist())
print("a release store:", bool(re.search("store atomic .* release", programs[-1])))
"""


def test_compiled_code_catches_an_index_that_is_out_of_range_and_publishes_in_order():
    environment = os.environ | {"BUSVOTE_CHECK_BOUNDS": "1", "NUMBA_OPT": "0"}
    done = subprocess.run([sys.executable, "-c", SCRIPT], env=environment, capture_output=True, text=True)
    assert done.stdout.splitlines() == [
        *(f"__main__.bump reaches item {item:,} of Table.items, which has 4" for item in (4, 4, -1, 1 << 40)),
        "[0, 101, 102, 7, 104, 5]",
        "a release store: True",
    ], done.stderr
