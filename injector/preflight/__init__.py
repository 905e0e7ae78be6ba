"""Checking, before any fault is injected, that the golden (fault-free) run is fit to judge faults by.

`checks` refuses or warns. It draws on `crashes` for firmware that crashes by itself, `rule_check` for the
safety rules, `safeguards` and `watchdog_gaps` for the detectors and tolerances, `handler_copies` for
inlined handlers that no debugging data lists, and `set_up` for a window or stimulus that misses what the
firmware does.
"""
