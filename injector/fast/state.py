"""The data of the compiled engine. Most structures mirror a class of the reference machine."""

from busvote.emulator.architectures.system import System
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.emulator.struct import Int64s, Struct, Uint8s, Uint16s, Uint32s
from busvote.injector.golden.survey import Survey
from busvote.injector.judge.codes import COLUMN_COUNT
from busvote.injector.judge.state import Judge

BLOCK = 64
"""Steps and cycles are summarised in blocks of this many, so that a search can stride over them."""
MAX_RUN_AHEAD_CYCLES = 512
LONGEST_STEP_CYCLES = 64
RECENT_WORDS = 1024
PAGE_BYTES = 4096
MAX_STRAYS = 4
"""An experiment is suspended once it has entered this many segments that its `Sweep` has not reached."""

# The requests that compiled code makes of Python.
DESCRIBE_OPCODE, RUN_EXACT, FORGET_TRANSLATION, OPERATE_DEVICE, LOAD_SEGMENT = range(5)

# The columns of `Hardware.regions` and `Hardware.devices`.
START, SPAN, SIZE, OFFSET, WRITABLE, REGION_SIZE = range(6)
STRIDE, REGISTERS, LEVEL, WIRED_TO, KIND, STATE_AT, SETTINGS_AT, DEVICE_SIZE = range(2, 10)

# A lane's devices keep their states in one row, after these.
TOP_LEVEL_TAKEN, NEXT_REQUEST, NO_LINES, OVERLAY_DELAY, FIRST_DEVICE = range(5)

# The columns of a fault, as in `Fault`.
SITE, UNIT, PLACE, MASK, MODEL, BEGINS, DURATION, PERIOD, MORE_UNITS, FAULT_SIZE = range(10)
VERDICT_SIZE = COLUMN_COUNT

# The columns of a segment's summary: as those of a block, and then a pair for each register.
USES, OVERWRITES, ONES, ZEROS, USED_BITS = range(5)
TRANSFERS = USED_BITS + 2 * STATE_SIZE
"""A column for each register: the top bytes that end as copies of its own, or -1 if one of them is used."""
SUMMARY_SIZE = TRANSFERS + STATE_SIZE
DEVICES_CHANGE = 1 << 60
"""This bit of a summary's ONES says that a device changes its state in the segment."""

# The columns of `Recording.last_seen`: a word's bits read as 1, those read as 0, and its bytes reached.
READ_AS_ONE, READ_AS_ZERO, REACHED, LAST_SEEN_SIZE = 0, 16, 32, 34
SLOTS = 2048
"""`Recording.touches` has this many bits a word, each for a run of segments."""

# The reasons for a CPU to take one step at a time: it is being checked for a loop, or DTACK may not come.
IN_LOOP_CHECK, MAY_WAIT = 1, 2


class Hardware(Struct):
    """The `Target`, as arrays and numbers."""

    initial: Uint16s  # a lane's memory at power-on, in words
    words: int
    regions: Int64s
    region_count: int
    devices: Int64s
    device_count: int
    settings: Int64s
    row_size: int
    lines_at: int  # the place in the row of the lines that drive the plant
    overlay_cycles: int
    overlay_region: int
    view_mask: int
    stimulus_cycles: Int64s
    stimulus_lines: Int64s
    stimulus_count: int
    stop_address: int
    handlers: Int64s
    handler_count: int
    opcodes: Int64s  # the opcode table


class Segment(Struct):
    """A `Stretch` of the fault-free run, with what it takes to join it at any step.

    What is kept by cycle, or by block of cycles, is indexed by that number as counted from power-on. Sorted
    arrays end with NEVER.
    """

    number: int
    first: int
    end: int
    until: int  # equal to `end`, but NEVER for the last segment
    steps: int
    entries: int
    kicked_at: int  # the last kick before the segment; `outside_at` is the last access to a device
    outside_at: int

    trace: Int64s
    starts: Int64s
    ends: Int64s
    states: Uint32s
    elapsed: Int64s
    clocks: Uint16s
    levels: Uint16s
    vectors: Uint16s
    uses: Int64s
    overwrites: Int64s

    # The devices' row, and the lane's outputs: at its start, and after each cycle that changed them.
    entry_cycles: Int64s
    entry_rows: Int64s
    entry_outputs: Int64s

    # Memory, by the rank of each word: how many words had been reached when it began, and their values
    # then; how many when it ended; the word that each cycle reached (or 0) and its value afterwards; and
    # by word, the cycles that reached it.
    ranks_before: int
    snapshot: Uint16s
    ranks: int
    reached: Uint32s
    values: Uint16s
    first_access: Uint32s
    accesses: Uint32s

    # By block: the fields used before they are overwritten, the fields overwritten, each register's bits
    # that are used as 1 and as 0, and the bus lines that are 1 and that are 0 in some cycle.
    block_uses: Int64s
    block_overwrites: Int64s
    block_used_ones: Uint32s
    block_used_zeros: Uint32s
    block_ones: Int64s
    block_zeros: Int64s


class Recording(Struct):
    """The whole `Golden` run: what a search needs in order to pass over segments without loading them."""

    cycles: int
    halted: int
    segment_count: int
    firsts: Int64s
    resident: list[Segment]
    addresses: Int64s  # the same array, as numbers: 0 for a segment that must be loaded first
    current: int  # the segment in use

    # Words of memory are ranked from 1, in the order in which the run first reaches them.
    ranks: int
    rank_of: Uint32s
    word_of: Uint32s

    # These are filled in only if there are several segments.
    summaries: Int64s
    rests: Int64s  # the summary of each segment together with all later ones
    last_seen: Uint32s  # by rank: the last segment in which each thing happens
    touches: Uint32s  # by rank: the slots in which the word is reached
    slot_shift: int  # a segment's slot is its number shifted by this


class Recorder(Struct):
    """The room into which segments are recorded, each in turn, and what is noted on the way."""

    room: Segment  # here the arrays by cycle start at the segment's first
    entry_room: int
    limit: int
    elapsed: int
    asked: int  # whether an interrupt has been requested since the last step
    polls: int
    unicorn_steps: int
    refusal: Int64s
    transfers: Int64s
    survey: Survey
    views: int  # the plant's changes since they were last taken
    view_cycles: Int64s
    view_values: Int64s


class Tapes(Struct):
    """The tables of `cpu.tapes`."""

    first: Uint32s  # by opcode: where its tree starts in `table`, or 0
    table: Int64s
    used: int  # how many words of `table` are taken
    values: Int64s  # scratch space for the tape that is being played


class BatchMemo(Struct):
    """The tables of `cpu.memo`, and the others that outlast an experiment."""

    ring: Int64s  # the entries, one after another; the newest overwrite the oldest
    written: int  # how many words have ever been written there
    index: Int64s  # by hash, a set of pointers: each is an entry's value of `written`, and more of its hash
    key: Int64s  # the key that is being looked up
    credit: int
    rest: int  # how many cycles are still to be speculated before the memo is tried again
    tapes: Tapes
    stale_code: Int64s  # by hashed address, how often `cpu.code_cache` has found Unicorn's copy out of date
    experiments: int  # how many have been started; each counts its stale code afresh


class CpuState(Struct):
    """One lane's CPU. It is emulated only while it has `diverged` from the golden run."""

    lane: int
    diverged: int
    intended: int
    pins: int

    state: Int64s  # the registers before the current batch
    before: Int64s  # the registers before the last batch, which had `length` cycles; a `Replay` shows them
    length: int
    after: Int64s
    cycles: Int64s
    spare: Int64s
    count: int
    replayed: int
    known: int  # how many cycles have their real answers
    until: int  # the batch ends at the first instruction boundary with this many cycles
    enough: int  # if not 0, it also ends at the first backward jump after this many cycles
    singly: int  # the set of reasons, if any, for which each batch must be one step
    checked_at: int  # when the last check for a loop began
    checked_under_overlay: int  # the boot overlay was on then
    reach: int  # the most cycles for the next batch; it shrinks after a wrong prediction
    provisional: int  # the batch is the fault-free cycles so far, with no speculation behind it
    opcode: int  # the batch's first opcode, as the CPU decodes it
    opcode_keep: int  # each later opcode is (word & keep) ^ flip
    opcode_flip: int
    level: int
    step_clocks: int  # the clocks of a step that Unicorn did not run
    vector: int
    by_unicorn: int

    # The bus error or address error that aborted a step on the exact core. Its frame is not yet stacked.
    aborted_vector: int  # or 0
    aborted_address: int
    aborted_access: int  # the frame's first word, which describes the access
    aborted_opcode: int
    aborted_pc: int

    twin: int  # the fault-free step from which a batch was last recalled
    twin_next: int  # and the step after that batch
    recalled: int  # whether the current batch was copied from the golden run
    recall_from: int  # no new batch is recalled before this cycle
    patience: int  # the cycles for which recalling pauses after its next failure

    has_faults: int  # a register fault has to land or is held
    held: int  # the registers in which bits are held, as a set
    keep: Int64s  # such a register is (value & keep) ^ flip
    flip: Int64s
    difference: Int64s  # how each register differs from the golden run's
    differing_fields: int
    copies_tops: int  # every top byte that differs does so alike, and is followed through copies
    shifted: int  # the set of address registers whose difference is an offset, not a mask

    # Unicorn, and the instruction that it is running.
    uc: int
    context_address: int
    context: Uint32s
    code: Uint8s
    opened: Uint8s  # whether each page of `code` has been used
    scratch: Uint8s
    register_value: Uint32s
    register_value_address: int
    starting: int
    first: int  # the place of the instruction's first cycle in the batch
    pc: int
    displacement: int  # the real PC less Unicorn's, which differ on a treadmill (see `cpu.code_cache`)
    treadmill: int
    treadmill_end: int  # the address of the treadmill's branch back, or -1
    queue: int
    words: Int64s
    traits: int
    pattern: int  # where the instruction's fetches fall among its cycles
    operand: int  # a division's dividend, or DBcc's counter, before the instruction ran
    falls_back_at: int  # the first cycle of an instruction that Unicorn got wrong, or -1
    corrupted_instructions: int  # how many corrupted instructions this experiment has met
    written: Int64s  # the batch's writes, by hashed address: its stamp, the address and the word
    stamp: int
    last_answers: Int64s  # how the devices last answered each kind of cycle, by its hash


class BackplaneState(Struct):
    """One lane's memory and devices.

    Its memory is the golden run's at the cycle `base`, except for the words in the *overlay*. A base of -1
    stands for power-on. A backplane that has not `diverged` has no overlay.
    """

    lane: int
    diverged: int
    base: int
    overlay: Uint32s  # by word: PRESENT and the value
    listed: Uint32s  # the words in the overlay
    differences: Uint16s
    count: int
    own_devices: int  # whether `row` holds the devices' states; if not, they are as in the golden run
    row: Int64s
    selects_a_device: int  # a fault may select a device that is not addressed
    first_selected: int  # if so, the lowest and highest numbers of such devices
    last_selected: int
    faulty_memories: int  # which of ROM and RAM have a fault that now acts on their select or pins
    judged_lines: int  # while `quiet_cycles` runs, the lane's outputs as the judge last saw them
    saved_row: Int64s  # scratch space for `lone_lane`
    sent: int
    sent_at: int
    reached: int


class MachineState(System):
    hardware: Hardware
    recording: Recording
    golden: Segment  # the segment that holds the cycle `now`
    cpus: list[CpuState]
    backplanes: list[BackplaneState]
    judge: Judge
    speculating: CpuState
    predicting: int  # while this is set, `answer` only says what the lane's chips are likely to answer
    memo: BatchMemo

    # Calls into Python and into Unicorn.
    service: int
    served: int
    arguments: Int64s
    failed: int
    emu_start: int
    emu_stop: int
    context_save: int
    context_restore: int
    reg_read: int
    reg_write: int

    # The `Shortcuts`.
    may_share: int
    may_fast_forward: int
    may_use_def_use: int
    may_settle: int
    run_ahead: int
    may_compile_exceptions: int
    may_remember: int
    may_pass_lost_lane: int
    may_merge_lanes: int
    may_run_quietly: int

    # The architecture's own width, checker and join, which `merged_lanes` puts back before each experiment.
    wired_width: int
    wired_checker: int
    wired_join: int

    faults: Int64s  # a row for each lane or board that a fault affects
    origins: Int64s  # the number that each has in the experiment
    fault_count: int
    landed: Int64s
    landed_at: int  # the last cycle in which any fault landed, or -1
    held_bits: Int64s
    applied: Int64s
    unapplied: int  # how many of the rows have not been applied yet
    keep: Int64s  # by site (or chip) and unit: a signal is (value & keep) ^ flip
    flip: Int64s
    active_sites: int  # the set of sites at which a fault now acts
    symmetric: int  # every fault affects all the lanes of a group alike, so no checker will see one
    window_end: int  # the first segment that a `Sweep` has not come to
    strays: int  # how many segments from `window_end` on the experiment has entered
    pause_at: int
    last_edge: int  # when a burst last began or ended, or a lane left service
    next_edge: int  # when a burst next begins or ends
    steady_from: int  # the cycle by which the checkers and lines show the effect of the last edge

    step: int  # the first fault-free step that ends after `now`
    entry: int  # the last device entry before `now`
    expected_outputs: int
    check_at: int  # when next to compare with the fault-free run
    stride: int
    all_stopped_at: int  # when every lane was first seen to have stopped, or NEVER
    outvoted_to_end: int  # two lanes are known to stay fault-free, and the third is lost for good

    stop_reason: int

    instructions: int
    plant_lines: int
    outputs: Int64s  # pairs of cycle and value
    output_count: int
    output_room: int


class Batch(Struct):
    faults: Int64s
    bounds: Int64s
    count: int
    verdicts: Int64s
    finished: Int64s  # by experiment, 1 once its verdict is whole; another thread may then read that verdict
    is_stopped: int  # another thread sets this, so that no further experiment is started
