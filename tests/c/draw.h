/* Seeded arguments for random_calls.c: mostly sound, some extreme, some wrong. Each is noted, to describe a fault. */

#ifndef DRAW_H
#define DRAW_H

#include "check.h"

#include <stdarg.h>
#include <stdint.h>

/* Entries in every array that a call is given. */
#define LENGTH 6
#define SLOTS 6

typedef enum { MODEL, CONTRACT, SETTINGS, MESH, SOLVER, RISK, KINDS } Kind;

typedef struct {
    void *handle;
    /* The calls that made it, and whether any had an extreme value. */
    char history[3000];
    int extreme;
    /* For a contract, what the tolerance is a share of. */
    double scale;
} Object;

static Object objects[KINDS][SLOTS];
static void *freed[KINDS];
static uint64_t seed;

/* The call being put together. */
static struct {
    char text[6000];
    /* Whether it has an argument that must be refused, and an extreme one. */
    int doomed, extreme;
    size_t n;
    int arrays;
    double array[8][LENGTH * LENGTH];
} call;

__attribute__((format(printf, 1, 2))) static void note(const char *format, ...) {
    const size_t used = strlen(call.text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(call.text + used, sizeof call.text - used, format, arguments);
    va_end(arguments);
}

/* Knuth's linear congruential generator, of which only the high bits are good. */
static double uniform(double low, double high) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return low + (high - low) * ldexp((double)(seed >> 11), -53);
}

static size_t below(size_t count) { return (size_t)uniform(0, (double)count); }
static int one_in(size_t odds) { return below(odds) == 0; }
#define ANY_OF(array) ((array)[below(COUNT(array))])

/* Now and then replaces a sound value. */
static double perhaps_odd(double value, size_t odds) {
    static const double odd[] = {0,    -0.0, 1,     -1,     5e-324, 1e-300,  1e-100, 1e-16,    1e-8,     30,
                                 1e3,  1e8,  1e100, 1e300,  -1e300, 1.7e308, -30,    INFINITY, -INFINITY, NAN};
    if (one_in(odds)) {
        value = ANY_OF(odd);
        call.extreme = 1;
    }
    note(" %.15g", value);
    return value;
}

/* Rounded, so that a fault is easy to type out. */
static double rounded(double value) { return round(1e3 * value) / 1e3; }
static double short_uniform(double low, double high) { return rounded(uniform(low, high)); }
static double number(double low, double high) { return perhaps_odd(short_uniform(low, high), 12); }

static int32_t constant(int32_t first, size_t count) {
    static const int32_t wrong[] = {0, -1, 100, 600, INT32_MAX, INT32_MIN};
    const int spoil = one_in(40);
    const int32_t value = spoil ? ANY_OF(wrong) : first + (int32_t)below(count);
    call.doomed |= spoil;
    note(" %d", value);
    return value;
}

static const char *word(const char *sound) {
    static const char *const wrong[] = {NULL, "", " rd", "%s%n", "\xff\xfe"};
    const int spoil = one_in(30);
    const char *text = spoil ? ANY_OF(wrong) : sound;
    call.doomed |= spoil;
    note(" \"%s\"", text ? text : "NULL");
    return text;
}

/* The length of the arrays drawn next. A wrong one is past every limit, for a smaller lie cannot be caught. */
static size_t count(void) {
    static const size_t wrong[] = {SIZE_MAX, SIZE_MAX / 8 + 1, (size_t)1 << 32};
    const int spoil = one_in(50);
    call.n = spoil ? ANY_OF(wrong) : one_in(20) ? 0 : 1 + below(LENGTH);
    call.doomed |= spoil;
    note(" n=%zu", call.n);
    return call.n;
}

static void *perhaps_unusable(void *pointer) {
    if (!one_in(60)) return pointer;
    call.doomed |= call.n > 0;
    note(" (unusable)");
    return one_in(2) ? NULL : (char *)pointer + 1;
}

/* With `ascending`, the sound entries rise from `low` to `high`. */
static double *numbers(double low, double high, int ascending) {
    double *array = call.array[call.arrays++];
    const size_t n = call.n <= LENGTH * LENGTH ? call.n : 0;
    note(" [");
    for (size_t i = 0; i < n; i++) {
        const double rising = low + (high - low) * (double)i / fmax(1, (double)n - 1);
        array[i] = perhaps_odd(ascending ? rounded(rising) : short_uniform(low, high), 12 * n);
    }
    note(" ]");
    return perhaps_unusable(array);
}

/* A live object of this kind if one has been made, and now and then a handle that must be refused. */
static Object *object(Kind kind) {
    static Object wrong[8];
    Object *chosen = &objects[kind][below(SLOTS)];
    if (one_in(40)) {
        void *other_kind = objects[(kind + 1 + below(KINDS - 1)) % KINDS][below(SLOTS)].handle;
        void *handles[] = {freed[kind], other_kind, &seed, (void *)1, (void *)UINTPTR_MAX, NULL};
        chosen = &wrong[kind];
        *chosen = (Object){.handle = ANY_OF(handles), .history = "wrong handle"};
        call.doomed |= chosen->handle != NULL;
    }
    call.doomed |= chosen->handle == NULL && kind != SETTINGS;
    call.extreme |= chosen->extreme;
    note(" {%s}", chosen->handle ? chosen->history : "NULL");
    return chosen;
}

#endif
