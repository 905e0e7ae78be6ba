"""The switches of the fast engine's short cuts."""

from dataclasses import dataclass, fields


@dataclass(frozen=True)
class Shortcuts:
    """The short cuts that the fast engine may take. Each can be switched off, and none changes a verdict."""

    share: bool = True
    """Emulate only the CPUs, memories and devices that differ from the golden run."""
    fast_forward: bool = True
    """Skip ahead while nothing differs: to the fault, and from where the state has rejoined. Skip too while
    every lane has stopped."""
    def_use: bool = True
    """Skip also while registers or memory differ, to where they are next read."""
    settle: bool = True
    """Stop as soon as the verdict cannot change."""
    run_ahead: bool = True
    """Speculate on many instructions at a time, and replay them in a tight loop where that is safe."""
    compiled_exceptions: bool = True
    """Take exceptions, and run the commonest privileged instructions, in compiled code instead of Python."""
    remember: bool = True
    """Reuse the instructions that were run from the same state, and play tapes of the exact core's steps."""
    pass_lost_lane: bool = True
    """Skip and settle without following the lane that voters have lost, where its state cannot matter."""
    merge_lanes: bool = True
    """Run the lanes of each compared board or voted triple as one, if every fault affects them all alike."""
    quiet_cycles: bool = True
    """Run only the lanes, without the output voter and the judge, while no output changes."""


NO_SHORTCUTS = Shortcuts(**{switch.name: False for switch in fields(Shortcuts)})
