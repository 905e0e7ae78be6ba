"""The ways in which the fast engine passes over cycles. None changes a row, and `switches` turns each off.

- `fast_forward` jumps along the golden run to where a difference next matters. `cpu_difference` describes how
  a CPU differs, `next_use` finds when a fault next acts, and `lost_lane` says when a voted lane can be
  ignored.
- `bulk_replay` and `lone_lane` replay a CPU's cycles in a tight loop, without the checkers and the judge.
- `quiet_cycles` runs only the lanes, without the output voter and the judge, where no tight loop applies.
- `merged_lanes` runs identical lanes as one, and `other_board` says when one lane is all that has to be run.
- `settling` ends an experiment whose row cannot change, and skips the cycles in which every lane has stopped.

The skips move the clock through `skipping`, which keeps the watchdogs and the judge up to date.
"""
