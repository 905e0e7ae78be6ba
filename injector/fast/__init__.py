"""The fast engine: the machine compiled to native code, with short cuts that change no row.

The engine records the golden (fault-free) run once, and then emulates only what a fault makes different. A
CPU or a memory that is being emulated has *diverged*; to *fork* it is to start it from the recording. One
that is equal to the recording again has *converged*.

`engine` is the Python interface. It hands experiments to the compiled main loop in `experiment`, by way of
`sweep`, and that loop runs each bus cycle through `cycle`. `replay` pauses one experiment for a trace, and
`step_log` notes its steps. `stepper` runs single instructions for the conformance tests. `state` declares all
the data that the compiled code uses.

Among the packages, `machine` has the lanes and the faults, `cpu` works out a CPU's next bus cycles, and
`shortcuts` passes over cycles. `recording` makes and searches the recording, and `native` compiles it all.
"""
