"""Compiles the fast engine with numba into one object file, whose path is the only argument.

`cache` runs this module as a process of its own and keeps the result. Later commands load the object file
with llvmlite alone, so they never import numba.

Why numba's private classes are patched
---------------------------------------
Numba is a just-in-time compiler. It links each function with everything that the function calls, optimises
the result and turns it into machine code. For the engine's 650 or so functions that takes twice as long as
all the rest, and the work is wasted, because nothing is run in this process. We need only the unoptimised
LLVM module of each function, which `compile_object` links and optimises once, as a whole program. Numba has
no public way to stop at that point, so `_collect_modules` replaces four of its methods. The patches affect
only this process.

What to check when numba is upgraded
------------------------------------
`pyproject.toml` bounds numba's version for this reason. Before raising the bound:

1. In `numba/core/codegen.py`, `JITCodeLibrary` must still have `finalize`, `_optimize_functions`,
   `get_pointer_to_function` and `_ensure_finalized`, and must keep a function's own module in
   `_final_module`. `CPUContext.get_executable` must still be what a compiled function is registered under.
   A replaced method that has gone stops the compilation with its name.
2. Compile into an empty `BUSVOTE_CACHE`, with `benchmarks/engine.py`. If that takes about three times as long
   as before, numba has found another way to its own optimiser, and a patch no longer has any effect.
3. An error that says "compiled code may raise or allocate" means that the options `_nrt` and `error_model` no
   longer keep numba's run-time library out of the code.
4. Run `make test`, `make soak` and `make soak-bounds`, which compare the compiled engine with the same source
   run as Python. Then run `make lowest`, since the oldest numba that is allowed must still work.
"""

import gc
import sys
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import Any, get_type_hints

import llvmlite.binding as llvm
import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.registry import cpu_target
from numba.extending import overload_method, register_jitable

from busvote.emulator.compilable import REGISTERED
from busvote.injector.fast.machine.machine import Machine
from busvote.injector.fast.native.bounds import REPORT_SYMBOL, checks_bounds
from busvote.injector.fast.native.cache import deliver, file_name, target_machine
from busvote.injector.fast.native.compile_progress import FUNCTIONS, PASSES, report
from busvote.injector.fast.native.entry_points import ENTRIES
from busvote.injector.fast.native.inlining import mark_for_inlining
from busvote.injector.fast.native.lowering import CHECK_FUNCTION, StructType, type_of

# Numba's rewriting passes serve NumPy expressions and the like, which the engine does not use.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_rewrites": True}
_INNER_OPTIONS = {**_OPTIONS, "no_cfunc_wrapper": True}
_LEVELS = (1, 3)  # the first round of optimisation shows numba's error paths to be dead, and drops them

Tell = Callable[[int, int, str], None]
"""Is told of progress, with the arguments of `compile_progress.report`."""


def _register_method(name: str, method: Callable[..., Any]) -> None:
    @overload_method(StructType, name, jit_options=_INNER_OPTIONS, strict=False)  # type: ignore[call-arg]
    @wraps(method)  # numba reads the signature
    def implementation(*_arguments: Any) -> Callable[..., Any]:
        return method


def _register_compilable_functions() -> None:
    for function in REGISTERED:
        register_jitable(**_INNER_OPTIONS)(function)
    for name, method in vars(Machine).items():
        if method in REGISTERED:
            _register_method(name, method)


def _collect_modules() -> list[Any]:
    """Patch numba so that it only adds each function's LLVM module to the list that is returned."""
    cpu_target.target_context.refresh()  # numba's own run-time library must be built before the patches
    modules = []

    def finalize(library: Any) -> None:
        modules.append(library._final_module)
        library._finalized = True

    patches: list[tuple[type, str, Any]] = [
        (JITCodeLibrary, "finalize", finalize),
        (JITCodeLibrary, "_optimize_functions", lambda *_: None),
        (JITCodeLibrary, "get_pointer_to_function", lambda library, _name: library._ensure_finalized() or 0),
        # Numba uses the result only as a key for the function. It must be a built-in, and equal no other.
        (type(cpu_target.target_context), "get_executable", lambda *_: object().__sizeof__),
    ]
    for owner, name, replacement in patches:
        if not hasattr(owner, name):
            raise RuntimeError(f"numba's {owner.__name__} no longer has {name}; see {__file__}")
        setattr(owner, name, replacement)
    return modules


def _linked(modules: list[Any]) -> Any:
    """Link modules into one. A link takes time in proportion to both sides, so halves are joined."""
    if len(modules) == 1:
        return modules[0].clone()
    first, second = _linked(modules[: len(modules) // 2]), _linked(modules[len(modules) // 2 :])
    first.link_in(second)
    return first


class _FunctionCounter(event.Listener):
    """Counts the compilable functions that numba has finished. The entry points reach all but a few."""

    def __init__(self, tell: Tell) -> None:
        self._tell, self._waiting = tell, set(REGISTERED)
        self._total = len(self._waiting)
        tell(0, self._total, FUNCTIONS)

    def on_start(self, _event: Any) -> None:
        pass

    def on_end(self, ended: Any) -> None:
        self._waiting.discard(ended.data["dispatcher"].py_func)
        self._tell(self._total - len(self._waiting), self._total, FUNCTIONS)


def compile_object(entries: Iterable[Callable[..., int]] = ENTRIES, tell: Tell = lambda *_: None) -> bytes:
    """Compile the entry points as one program that needs nothing of numba or Python."""
    _register_compilable_functions()
    modules, names = _collect_modules(), {}
    event.register("numba:compile", _FunctionCounter(tell))
    for entry in entries:
        *arguments, result = map(type_of, get_type_hints(entry).values())
        names[entry.__name__] = numba.cfunc(result(*arguments), **_OPTIONS)(entry).native_name
    passes = len(_LEVELS) + 1  # the last generates the code
    tell(0, passes, PASSES)
    machine, program = target_machine(), _linked(modules)
    if checks_bounds():
        program.link_in(llvm.parse_assembly(CHECK_FUNCTION))
    for name, native_name in names.items():
        program.get_function(native_name).name = name
    for value in (*program.functions, *program.global_variables):
        if not value.is_declaration and value.name not in names:
            value.linkage = "internal"
    mark_for_inlining(program)
    for done, level in enumerate(_LEVELS, 1):
        builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=level))
        builder.getModulePassManager().run(program, builder)
        tell(done, passes, PASSES)
    declared = [each.name for each in program.functions if each.is_declaration]
    if outside := [name for name in declared if "llvm." not in name and name != REPORT_SYMBOL]:
        raise RuntimeError(f"compiled code may raise or allocate: it calls {outside}")
    return bytes(machine.emit_object(program))


if __name__ == "__main__":
    gc.disable()  # the process is short-lived, and collecting takes a tenth of its time
    sys.setrecursionlimit(5000)  # numba compiles each callee from within its caller, many frames deeper
    deliver(Path(sys.argv[-1]), file_name(), compile_object(tell=report))
