// What Excel calls: the add-in manager's entry points, and one export for each worksheet function.
// The add-in keeps no state, so any thread may call it at any time.

#include "functions.hpp"

#define EXPORT extern "C" __declspec(dllexport)

namespace {

using In = const excel::Value*;

const std::string prefix = "HESTONDG.";

// What Excel takes a registered name for.
enum EntryPoint { WorksheetFunction = 1, Command = 2 };

struct Entry {
    std::string procedure, name, help;
    std::vector<Argument> arguments;
};

std::vector<Entry> entries() {
    std::vector<Entry> all{{"xl_version", prefix + "VERSION", "The version of the hestondg library.", {}}};
    for (const Function& f : {price_function(), greeks_function(), boundary_function(), implied_volatility_function(),
                              chain_function(), chain_volatility_function(), calibrate_function(), risk_function(),
                              price_at_function()}) {
        const std::string procedure = std::string("xl_") + f.procedure, name = prefix + f.name;
        const std::string why = "Why " + name + " gives an error with the same arguments, or OK.";
        all.push_back({procedure, name, f.help, f.arguments});
        all.push_back({procedure + "_why", name + ".WHY", why, f.arguments});
    }
    return all;
}

// A view of `counted_text`, which must outlive it.
excel::Value text_value(std::wstring& counted_text) {
    excel::Value value{};
    value.tag = excel::Text;
    value.text = counted_text.data();
    return value;
}

// `texts` are xlfRegister's arguments after the module. Gives the registration's number.
std::optional<excel::Value> register_as(EntryPoint kind, excel::Value& module, const std::vector<std::string>& texts) {
    constexpr std::size_t place_of_kind = 4;
    std::vector<std::wstring> storage;
    for (const std::string& text : texts) storage.push_back(counted(text));
    std::vector<excel::Value> values;
    for (std::wstring& text : storage) values.push_back(text_value(text));
    values[place_of_kind].tag = excel::Number;
    values[place_of_kind].number = kind;

    std::vector<excel::Value*> pointers{&module};
    for (excel::Value& value : values) pointers.push_back(&value);
    const auto id = excel::call(excel::Function::Register, pointers);
    return id && id->type() == excel::Number ? id : std::nullopt;
}

// Registers a thread-safe ($) function that takes and returns values (Q).
bool add(excel::Value& module, const Entry& entry) {
    std::string names;
    for (const Argument& argument : entry.arguments) names += (names.empty() ? "" : ",") + std::string(argument.name);
    const std::string type = std::string(1 + entry.arguments.size(), 'Q') + "$";

    // The three empty places are the kind of entry point, a command's shortcut and a help file.
    std::vector<std::string> texts{entry.procedure, type, entry.name, names, "", "hestondg", "", "", entry.help};
    for (const Argument& argument : entry.arguments) texts.push_back(argument.help);
    // Microsoft's remedy for the Function Wizard cutting the last argument's help short.
    texts.push_back("");
    return register_as(WorksheetFunction, module, texts).has_value();
}

// Deleting a function's name leaves it in the Function Wizard, by a fault that Microsoft documents. The Wizard lists
// no commands, so the name is first given to one.
bool withdraw(excel::Value& module, const Entry& entry) {
    auto command = register_as(Command, module, {"xlAutoRemove", "J", entry.name, "", ""});
    std::wstring storage = counted(entry.name);
    excel::Value name = text_value(storage);
    excel::call(excel::Function::SetName, {&name});
    return command && excel::call(excel::Function::Unregister, {&*command});
}

// Whether `action` succeeded for every entry.
bool for_each_entry(bool (*action)(excel::Value& module, const Entry&)) noexcept {
    try {
        auto module = excel::call(excel::Function::GetName);
        if (!module) return false;
        bool succeeded = true;
        for (const Entry& entry : entries()) succeeded &= action(*module, entry);
        excel::call(excel::Function::Free, {&*module});
        return succeeded;
    } catch (...) {
        return false;
    }
}

// No exception may reach Excel. Only a lack of memory gets this far, and Excel shows null as #NUM!.
template <class Work>
excel::Value* guarded(Work work) noexcept {
    try {
        return hand_over(work());
    } catch (...) {
        return nullptr;
    }
}

template <class... Values>
excel::Value* respond(Grid (*view)(const Function&, const std::vector<Range>&), Function (*function)(),
                      Values... values) {
    return guarded([&] { return view(function(), {Range(values)...}); });
}

}  // namespace

EXPORT int xlAutoOpen() { return for_each_entry(add); }

// The user has unticked the add-in, and Excel is about to unload it.
EXPORT int xlAutoRemove() {
    for_each_entry(withdraw);
    return 1;
}

// Excel also calls this when the user starts to quit and then cancels, so the functions must go on working.
// When it really unloads the add-in, it unregisters them itself.
EXPORT int xlAutoClose() { return 1; }

EXPORT void xlAutoFree12(excel::Value* value) { release(value); }

EXPORT excel::Value* xlAddInManagerInfo12(In action) {
    return guarded([&] {
        const Cell asked = Range(action).at(0, 0);
        const bool wants_name = std::holds_alternative<double>(asked) && std::get<double>(asked) == 1;
        return wants_name ? Grid(std::string("hestondg ") + hestondg_version()) : Grid(Failure{excel::BadValue, {}});
    });
}

EXPORT excel::Value* xl_version() {
    return guarded([] { return Grid(std::string(hestondg_version())); });
}

// Excel passes each argument separately, and `Function::arguments` says which is which.
#define NINE(T) T a, T b, T c, T d, T e, T f, T g, T h, T i
#define THIRTEEN(T) NINE(T), T j, T k, T l, T m
#define FIFTEEN(T) THIRTEEN(T), T n, T o
#define TWENTY_TWO(T) FIFTEEN(T), T p, T q, T r, T s, T t, T u, T v
#define TWENTY_THREE(T) TWENTY_TWO(T), T w
#define TWENTY_FOUR(T) TWENTY_THREE(T), T x
#define EXPORT_WITH_REASONS(procedure, ARGUMENTS)                    \
    EXPORT excel::Value* xl_##procedure(ARGUMENTS(In)) {             \
        return respond(evaluate, procedure##_function, ARGUMENTS()); \
    }                                                                \
    EXPORT excel::Value* xl_##procedure##_why(ARGUMENTS(In)) {       \
        return respond(explain, procedure##_function, ARGUMENTS());  \
    }

EXPORT_WITH_REASONS(price, TWENTY_TWO)
EXPORT_WITH_REASONS(greeks, TWENTY_TWO)
EXPORT_WITH_REASONS(boundary, TWENTY_TWO)
EXPORT_WITH_REASONS(implied_volatility, NINE)
EXPORT_WITH_REASONS(chain, TWENTY_THREE)
EXPORT_WITH_REASONS(chain_volatility, THIRTEEN)
EXPORT_WITH_REASONS(calibrate, FIFTEEN)
EXPORT_WITH_REASONS(risk, TWENTY_FOUR)
EXPORT_WITH_REASONS(price_at, TWENTY_THREE)
