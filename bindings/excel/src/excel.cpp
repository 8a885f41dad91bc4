#include "excel.hpp"

#include <windows.h>

#include <cstring>

namespace excel {

namespace {

int count_children(HWND window, const wchar_t* kind) {
    int count = 0;
    for (HWND child = nullptr; (child = FindWindowExW(window, child, kind, nullptr));) ++count;
    for (HWND child = nullptr; (child = FindWindowExW(window, child, nullptr, nullptr));) {
        count += count_children(child, kind);
    }
    return count;
}

// Find and Replace has the same class, and its results go into cells. Titles differ by language, so the Wizard is told
// by its five boxes for arguments and their scroll bar.
bool is_function_wizard(HWND window) {
    constexpr char dialog[] = "bosa_sdm_XL";
    char kind[sizeof dialog] = "";
    GetClassNameA(window, kind, sizeof kind);
    return _stricmp(kind, dialog) == 0 && IsWindowVisible(window) && count_children(window, L"EDTBX") == 5 &&
           count_children(window, L"ScrollBar") == 1;
}

BOOL CALLBACK look_for_function_wizard(HWND window, LPARAM found) {
    return !(*reinterpret_cast<bool*>(found) = is_function_wizard(window));
}

}  // namespace

std::optional<Value> call(Function function, std::vector<Value*> arguments) {
    using Callback = int (*)(int function, int count, Value** arguments, Value* result);
    const auto address = GetProcAddress(GetModuleHandleW(nullptr), "MdCallBack12");
    if (!address) return std::nullopt;
    const auto callback = reinterpret_cast<Callback>(reinterpret_cast<void (*)()>(address));
    Value result{};
    const int status =
        callback(static_cast<int>(function), static_cast<int>(arguments.size()), arguments.data(), &result);
    if (status != 0) return std::nullopt;
    return result;
}

bool escape_pressed() {
    const auto pressed = call(Function::Abort);
    return pressed && pressed->type() == Boolean && pressed->integer != 0;
}

bool in_function_wizard() {
    bool found = false;
    EnumThreadWindows(GetCurrentThreadId(), look_for_function_wizard, reinterpret_cast<LPARAM>(&found));
    return found;
}

}  // namespace excel
