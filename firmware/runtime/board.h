/* The default board's devices, for C and for assembly. Their registers stand at odd addresses. */
#ifndef BOARD_H
#define BOARD_H

#define INPUT_PPI 0x200001
#define OUTPUT_PPI 0x200011
#define PPI_PORT_A 0
#define PPI_PORT_B 2
#define PPI_PORT_C 4
#define PPI_CONTROL 6
#define PPI_ALL_INPUTS 0x9B
#define PPI_ALL_OUTPUTS 0x80

#define CHANGEOVER 0x200021

#define TIMER_CONTROL 0x200031
#define TIMER_STATUS 0x200033
#define TIMER_PERIOD_HIGH 0x200035
#define TIMER_PERIOD_LOW 0x200037
#define TIMER_RUN 1
#define TIMER_INTERRUPT_ENABLE 2
#define TIMER_EXPIRED 1

#ifndef __ASSEMBLER__
#include <stdbool.h>
#include <stdint.h>

#define REGISTER(address) (*(volatile uint8_t *)(address))
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Reads a 32-bit constant at run time, so that patching it in the image takes effect. */
#define FROM_ROM(constant) (*(const volatile uint32_t *)&(constant))

/* The 24 input lines, A << 16 | B << 8 | C, as they stood at one moment. */
uint32_t read_inputs(void);

/* Drives the 24 output lines: port A, then B, then C. */
void write_outputs(uint32_t lines);

/* Lets a standby board take over the outputs, if it is being asked to. */
void poll_changeover(void);

/* De-energises the outputs and halts. */
_Noreturn void shut_down(void);

#endif
#endif
