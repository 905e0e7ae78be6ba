/* Where the program goes. Keep these two regions as they are in board.toml. */
MEMORY
{
    ROM (rx) : ORIGIN = 0x000000, LENGTH = 64K
    RAM (rw) : ORIGIN = 0x100000, LENGTH = 16K
}

ENTRY(reset)

SECTIONS
{
    /* The vector table must be at address 0. */
    .text : { KEEP(*(.vectors)) *(.text*) *(.rodata*) . = ALIGN(2); } > ROM

    /* The stack, 1 KiB, grows down from here. An overflow leaves the RAM, and so cannot spoil a variable. */
    stack_top = ORIGIN(RAM) + 1K;

    /* Variables with a first value live in RAM; reset() copies those values from data_image in ROM. */
    .data stack_top : { data_start = .; *(.data*) . = ALIGN(2); data_end = .; } > RAM AT > ROM
    data_image = LOADADDR(.data);

    /* The other variables, which reset() clears. */
    .bss data_end (NOLOAD) : AT(data_end) { bss_start = .; *(.bss*) bss_end = .; } > RAM
}
