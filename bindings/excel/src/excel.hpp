// The few parts of Excel's C API that the add-in needs, as Microsoft's XLL SDK defines them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace excel {

enum Type : std::uint32_t {
    Number = 0x0001,
    Text = 0x0002,
    Boolean = 0x0004,
    Error = 0x0010,
    Array = 0x0040,
    Missing = 0x0080,
    Empty = 0x0100,
    Integer = 0x0800,
};

// Set beside the type of a result, so that Excel hands it back to xlAutoFree12.
constexpr std::uint32_t freed_by_add_in = 0x4000;

enum ErrorCode : std::int32_t { BadValue = 15, BadNumber = 36, NotAvailable = 42 };

enum class Function { SetName = 88, Register = 149, Unregister = 201, Free = 0x4000, Abort = 0x4006, GetName = 0x4009 };

// An XLOPER12.
struct Value {
    union {
        double number;
        wchar_t* text;         // UTF-16. The first element is the length, and nothing ends it.
        std::int32_t integer;  // Also a Boolean, and an error's code.
        struct {
            Value* cells;  // Row by row.
            std::int32_t rows, columns;
        } array;
        char widest_unused_member[24];
    };
    std::uint32_t tag;

    // The tag without the bits that say who frees the value.
    Type type() const { return static_cast<Type>(tag & 0x0FFF); }
};

static_assert(sizeof(void*) == 8, "only 64-bit Excel is supported");
static_assert(sizeof(Value) == 32 && offsetof(Value, tag) == 24);

// Calls Excel. Gives nothing if Excel refuses, or if the host is not Excel. Text in the result is Excel's,
// and goes back through Function::Free.
std::optional<Value> call(Function function, std::vector<Value*> arguments = {});

// Whether the user has pressed Esc. Allowed on any calculation thread, because it leaves the break pending.
bool escape_pressed();

// Whether this thread shows the Function Wizard's dialog for a function of more than five arguments.
bool in_function_wizard();

}  // namespace excel
