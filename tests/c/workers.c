/* A batch's workers compute in the same floating-point environment as its caller. This also runs on Windows, where a
 * new thread's x87 unit rounds to 53 bits and `exp` depends on that. */

#include "book.h"

#define TRADES 40

int main(void) {
    hestondg_settings *settings = new_settings(1e-4);
    Book alone = new_book(TRADES), shared = new_book(TRADES);
    OK(hestondg_settings_set_number(settings, "threads", 1));
    OK(price_book(&alone, settings));
    OK(hestondg_settings_set_number(settings, "threads", 3));
    OK(price_book(&shared, settings));
    CHECK(same_bits(alone.price, shared.price, TRADES) && same_bits(alone.estimate, shared.estimate, TRADES));
    return 0;
}
