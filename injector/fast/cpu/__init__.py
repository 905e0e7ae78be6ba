"""Works out a diverged CPU's next bus cycles, ahead of the bus.

The result is a *batch*: the cycles of one or more steps, with predicted answers, and the registers after
them. A *step* is an instruction, the reset or the entry to a handler. `machine.lane` replays the batch
against the real bus, and has it made again from the first answer that was predicted wrongly.

A batch comes from the first of these that can supply it:

- `memo` has the batches that were made earlier from the same state;
- `recall` copies steps that the golden run made from the same state;
- `speculation` runs ordinary instructions on Unicorn, whose copy of the code `code_cache` keeps up to date;
- `exceptions` runs any other step, in compiled code or through `exact_steps` on the *exact core*, which is a
  68000 interpreter in Python. `taping` notes what that core does in a step, and `tapes` repeats it.

The last two add cycles through `batch`, which takes their likely answers from `bus_prediction`.
"""
