/* Braking curves in fixed point, as a train protection system works them out.
 *
 * Each round takes another train, and goes back from the target through the sections of line before
 * it, by v^2 = u^2 + 2as. It publishes the highest speed from which that train can still brake to the
 * target speed, in cm/s, and then the time that this takes, in ms.
 */
#include "runtime/board.h"

#define GRAVITY_MM_S2 9810
#define FADE_SPEED_CM_S 20000 /* brakes weaken with speed, as if to nothing at this one */

const uint32_t rounds = 42;

struct section {
    int16_t length_m;
    int16_t rise_per_mille;
};

/* Nearest the target first. */
static const struct section line_profile[] = {
    {40, 0}, {85, 5}, {120, 11}, {150, -3}, {180, -18}, {110, -7}, {200, 9},
};

struct curve {
    uint32_t speed_cm_s;
    uint32_t time_ms;
};

static struct curve curve;

/* Newton's method, rounded down. The guess must not be below the root. */
static uint32_t square_root(uint32_t square, uint32_t guess)
{
    for (;;) {
        uint32_t better = (guess + square / guess) / 2;
        if (better >= guess)
            return guess;
        guess = better;
    }
}

static int32_t deceleration_mm_s2(int32_t brake_mm_s2, int32_t speed_cm_s, int32_t rise_per_mille)
{
    int32_t fade = brake_mm_s2 * speed_cm_s / FADE_SPEED_CM_S;
    return brake_mm_s2 - fade + GRAVITY_MM_S2 * rise_per_mille / 1000;
}

static void extend_curve(const struct section *section, int32_t brake_mm_s2)
{
    uint32_t exit_speed = curve.speed_cm_s;
    uint32_t deceleration = deceleration_mm_s2(brake_mm_s2, exit_speed, section->rise_per_mille);

    /* 1 mm/s^2 over 1 m is 10 cm^2/s^2, and no section adds as much as 20 m/s. */
    uint32_t square = exit_speed * exit_speed + 20 * deceleration * section->length_m;
    curve.speed_cm_s = square_root(square, exit_speed + 2000);
    curve.time_ms += 200000u * section->length_m / (curve.speed_cm_s + exit_speed);
}

void main(void)
{
    for (uint32_t train = 0; train < FROM_ROM(rounds); train++) {
        int32_t brake_mm_s2 = 450 + train * 37 % 550;
        curve.speed_cm_s = train % 5 * 275; /* the target: 0 to 40 km/h */
        curve.time_ms = 0;
        for (unsigned number = 0; number < COUNT(line_profile); number++)
            extend_curve(&line_profile[number], brake_mm_s2);

        write_outputs(curve.speed_cm_s);
        write_outputs(curve.time_ms);
        poll_changeover();
    }
}
