/* A stand-in for Excel. Whatever breaks one of Excel's rules ends the process with a message. */
#ifndef HOST_H
#define HOST_H

#include <stdio.h>

#include "sdk.h"

enum { MOST_ARGUMENTS = 24, LONGEST_NAME = 255 };

#define REQUIRE(condition, ...) ((condition) ? (void)0 : fail(__VA_ARGS__))
void fail(const char *format, ...) __attribute__((noreturn, format(gnu_printf, 1, 2)));

/* formula.c */

typedef struct {
    char name[LONGEST_NAME + 1];
    int count;
    XLOPER12 arguments[MOST_ARGUMENTS];
} Formula;

/* Reads a line such as NAME(1, "text", , _, {1, 2; #N/A, TRUE}), in which _ is a reference to an empty cell.
 * Gives 0 at the end of the input. */
int read_formula(FILE *input, Formula *formula);
void free_formula(Formula *formula);
/* A result as JSON, which the caller frees. */
char *render(const XLOPER12 *value);

/* ledger.c: counts what a module takes from the C runtime and from Windows' heaps. */

typedef struct {
    LONG64 made, live, live_bytes;
} Ledger;

void watch_allocations(HMODULE module);
Ledger read_ledger(void);

/* excel.c */

void open_add_in(const char *path);
void close_add_in(void);
/* As the Add-in Manager does before it closes the add-in. Gives the number of names still in the Function Wizard. */
int remove_add_in(void);
/* One of Excel's own dialogs, with so many boxes to type in. */
void show_dialog(int boxes, int scroll_bars);
void print_registrations(void);
/* The result as JSON, which the caller frees. */
char *calculate(const Formula *formula);
/* Faults on demand: the user holds Esc down, or Excel forgets to hand results back. */
extern int escape_is_down, results_are_kept;

#endif
