#include "board.h"

static uint32_t read_ports(void)
{
    uint32_t lines = REGISTER(INPUT_PPI + PPI_PORT_A);
    lines = lines << 8 | REGISTER(INPUT_PPI + PPI_PORT_B);
    return lines << 8 | REGISTER(INPUT_PPI + PPI_PORT_C);
}

uint32_t read_inputs(void)
{
    /* The lines may change between one port and the next, so two readings must agree. */
    uint32_t lines;
    do
        lines = read_ports();
    while (lines != read_ports());
    return lines;
}

void write_outputs(uint32_t lines)
{
    REGISTER(OUTPUT_PPI + PPI_PORT_A) = lines >> 16;
    REGISTER(OUTPUT_PPI + PPI_PORT_B) = lines >> 8;
    REGISTER(OUTPUT_PPI + PPI_PORT_C) = lines;
}

void poll_changeover(void)
{
    /* The read itself hands over. A hot standby is already up to date, so the value is of no use. */
    (void)REGISTER(CHANGEOVER);
}
