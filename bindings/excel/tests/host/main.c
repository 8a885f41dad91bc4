/* host.exe ADD-IN MODE [COUNT]. Formulas come on standard input, one a line, and JSON goes to standard output.
 *
 *   list            what the add-in registers
 *   calculate       each formula's result, and how many allocations it took
 *   escape          the same, while the user holds Esc down
 *   wizard          the same, in the Function Wizard
 *   replace         the same, while Find and Replace is open
 *   remove          how many names are left once the user has removed the add-in
 *   repeat COUNT    COUNT calls on several threads, each of which must give the first result; then what they leaked
 *   forget COUNT    the same without xlAutoFree12, which shows that the ledger sees a leak
 *   reopen COUNT    opens, calculates and closes COUNT times; then what that leaked
 */
#include <fcntl.h>
#include <io.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

enum { THREADS = 8, MOST_FORMULAS = 128 };

static Formula formulas[MOST_FORMULAS];
static char *first_results[MOST_FORMULAS];
static int formula_count;
static LONG calls_left;

void fail(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    fflush(stderr);
    _exit(1);
}

static void calculate_each(void) {
    Formula formula;
    while (read_formula(stdin, &formula)) {
        const Ledger before = read_ledger();
        char *result = calculate(&formula);
        printf("{\"result\":%s,\"allocations\":%lld}\n", result, read_ledger().made - before.made);
        fflush(stdout);
        free(result);
        free_formula(&formula);
    }
}

static void read_and_calculate_all(void) {
    for (; read_formula(stdin, &formulas[formula_count]); ++formula_count) {
        REQUIRE(formula_count + 1 < MOST_FORMULAS, "too many formulas");
        first_results[formula_count] = calculate(&formulas[formula_count]);
    }
    REQUIRE(formula_count > 0, "no formulas were given");
}

static void calculate_again(int i) {
    char *result = calculate(&formulas[i]);
    REQUIRE(strcmp(result, first_results[i]) == 0, "formula %d gave %s, and later %s", i + 1, first_results[i], result);
    free(result);
}

static DWORD WINAPI recalculate(void *unused) {
    (void)unused;
    for (LONG call; (call = InterlockedDecrement(&calls_left)) >= 0;) calculate_again(call % formula_count);
    return 0;
}

static void recalculate_on_threads(int calls) {
    HANDLE threads[THREADS];
    calls_left = calls;
    for (int i = 0; i < THREADS; ++i) {
        threads[i] = CreateThread(NULL, 0, recalculate, NULL, 0, NULL);
        REQUIRE(threads[i], "cannot start a thread");
    }
    WaitForMultipleObjects(THREADS, threads, TRUE, INFINITE);
    for (int i = 0; i < THREADS; ++i) CloseHandle(threads[i]);
}

static void print_ledger_since(Ledger before) {
    const Ledger now = read_ledger();
    printf("{\"allocations\":%lld,\"leaked_blocks\":%lld,\"leaked_bytes\":%lld}\n", now.made - before.made,
           now.live - before.live, now.live_bytes - before.live_bytes);
}

static void repeat(int calls) {
    read_and_calculate_all();
    const Ledger before = read_ledger();
    recalculate_on_threads(calls);
    print_ledger_since(before);
}

static void reopen(const char *path, int rounds) {
    read_and_calculate_all();
    close_add_in();
    open_add_in(path);
    const Ledger before = read_ledger();
    for (int round = 0; round < rounds; ++round) {
        for (int i = 0; i < formula_count; ++i) calculate_again(i);
        close_add_in();
        open_add_in(path);
    }
    print_ledger_since(before);
}

int main(int count, char **arguments) {
    REQUIRE(count >= 3, "usage: host.exe ADD-IN MODE [COUNT]");
    const char *path = arguments[1], *mode = arguments[2];
    const int times = count > 3 ? atoi(arguments[3]) : 0;
    _setmode(_fileno(stdin), _O_BINARY);
    escape_is_down = strcmp(mode, "escape") == 0;
    results_are_kept = strcmp(mode, "forget") == 0;

    open_add_in(path);
    if (strcmp(mode, "list") == 0) {
        print_registrations();
    } else if (strcmp(mode, "calculate") == 0 || escape_is_down) {
        calculate_each();
    } else if (strcmp(mode, "wizard") == 0) {
        show_dialog(5, 1);
        calculate_each();
    } else if (strcmp(mode, "replace") == 0) {
        show_dialog(2, 0);
        calculate_each();
    } else if (strcmp(mode, "remove") == 0) {
        printf("%d\n", remove_add_in());
    } else if (strcmp(mode, "repeat") == 0 || results_are_kept) {
        repeat(times);
    } else {
        REQUIRE(strcmp(mode, "reopen") == 0, "unknown mode %s", mode);
        reopen(path, times);
    }
    close_add_in();
    return 0;
}
