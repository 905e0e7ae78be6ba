/* A data recorder: blocks of samples, sorted and sealed with a CRC, wait in a ring buffer.
 *
 * Each round records a block and publishes its CRC. When the ring is full, and at the end, the oldest
 * block is retired: it is checked, counted into a histogram, and its median is published. Last comes
 * the CRC of the histogram. Port A says which of the three a value on ports B and C is.
 */
#include "runtime/board.h"

#define SAMPLES 15
#define BLOCKS 48
#define CRC_POLYNOMIAL 0x1021 /* CRC-16/CCITT */

enum { RECORDED = 0x010000, RETIRED = 0x020000, FINISHED = 0x040000 };

const uint32_t rounds = 56;

struct block {
    uint16_t samples[SAMPLES];
    uint16_t crc;
};

static struct block ring[BLOCKS];
static struct block *newest = ring, *oldest = ring; /* the next to be written, and to be read */
static uint16_t waiting;
static uint16_t histogram[64];
static uint16_t crc_table[256];
static uint32_t noise = 2463534242;

/* Doubling a byte multiplies its remainder by x, so each entry gives two more. */
static void build_crc_table(void)
{
    for (unsigned byte = 0; byte < COUNT(crc_table) / 2; byte++) {
        uint16_t remainder = crc_table[byte];
        uint16_t doubled = remainder << 1 ^ (remainder & 0x8000 ? CRC_POLYNOMIAL : 0);
        crc_table[2 * byte] = doubled;
        crc_table[2 * byte + 1] = doubled ^ CRC_POLYNOMIAL;
    }
}

static uint16_t crc_of(const void *start, unsigned size)
{
    uint16_t crc = 0xFFFF;
    for (const uint8_t *byte = start; size > 0; size--)
        crc = crc << 8 ^ crc_table[crc >> 8 ^ *byte++];
    return crc;
}

/* Marsaglia's xorshift generator stands in for a sensor. */
static uint16_t next_sample(void)
{
    noise ^= noise << 13;
    noise ^= noise >> 17;
    noise ^= noise << 5;
    return noise;
}

static struct block *following(struct block *block)
{
    return block == &ring[BLOCKS - 1] ? ring : block + 1;
}

static void record_block(void)
{
    uint16_t *samples = newest->samples;
    for (uint16_t *end = samples; end < samples + SAMPLES; end++) {
        uint16_t sample = next_sample();
        uint16_t *place = end;
        for (; place > samples && place[-1] > sample; place--)
            place[0] = place[-1];
        *place = sample;
    }
    newest->crc = crc_of(samples, sizeof newest->samples);
    write_outputs(RECORDED | newest->crc);
    newest = following(newest);
    waiting++;
}

static void retire_block(void)
{
    if (crc_of(oldest->samples, sizeof oldest->samples) != oldest->crc)
        shut_down();
    for (unsigned number = 0; number < SAMPLES; number++)
        histogram[oldest->samples[number] / (0x10000 / COUNT(histogram))]++;
    write_outputs(RETIRED | oldest->samples[SAMPLES / 2]);
    oldest = following(oldest);
    waiting--;
}

void main(void)
{
    poll_changeover();
    build_crc_table();
    poll_changeover();

    for (uint32_t round = 0; round < FROM_ROM(rounds); round++) {
        if (waiting == BLOCKS)
            retire_block();
        record_block();
        poll_changeover();
    }
    while (waiting > 0) {
        retire_block();
        if (waiting % 2 == 0)
            poll_changeover();
    }
    write_outputs(FINISHED | crc_of(histogram, sizeof histogram));
}
