/* The default board. */
MEMORY
{
    ROM (rx) : ORIGIN = 0x000000, LENGTH = 256K
    RAM (rw) : ORIGIN = 0x100000, LENGTH = 512K
}

/* Only what is programmed into the ROM is a segment to load. */
PHDRS
{
    code PT_LOAD;
    data PT_LOAD;
}

ENTRY(reset)

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > ROM :code
    .text : { *(.text .text.*) } > ROM
    .rodata : { *(.rodata .rodata.*) . = ALIGN(4); } > ROM

    /* Lowest in RAM, so that an overflow meets unmapped space and not the data. */
    .stack (NOLOAD) : { *(.stack) } > RAM :NONE

    .data : ALIGN(4) { __data_start = .; *(.data .data.*) . = ALIGN(4); __data_end = .; } > RAM AT > ROM :data
    __data_image = LOADADDR(.data);

    .bss (NOLOAD) : ALIGN(4) { __bss_start = .; *(.bss .bss.*) . = ALIGN(4); __bss_end = .; } > RAM :NONE
}
