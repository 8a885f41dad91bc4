#include "reading.hpp"

#include <hestondg.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace {

// Past these a number is more likely a slip of units than meant: a date or a count of days, 5 for 5%, or a
// volatility in points. Text with a percent sign says what it means, and so may exceed all but the first.
constexpr double longest_time = 100;
constexpr double suspect_rate = 1;
constexpr double suspect_variance = 10;
constexpr double suspect_discount = 10;

// How much of a user's text a reason repeats.
constexpr std::size_t longest_quotation = 40;

struct Word {
    Kind kind;
    const char* spellings;
    std::int32_t constant;
};

constexpr Word words[] = {
    {Kind::Payoff, "call|c", HESTONDG_CALL},
    {Kind::Payoff, "put|p", HESTONDG_PUT},
    {Kind::Payoff, "digitalcall|binarycall|dc", HESTONDG_DIGITAL_CALL},
    {Kind::Payoff, "digitalput|binaryput|dp", HESTONDG_DIGITAL_PUT},
    {Kind::Payoff, "assetcall|assetornothingcall", HESTONDG_ASSET_CALL},
    {Kind::Payoff, "assetput|assetornothingput", HESTONDG_ASSET_PUT},
    {Kind::Exercise, "european|euro|eu|e", HESTONDG_EUROPEAN},
    {Kind::Exercise, "american|amer|am|a", HESTONDG_AMERICAN},
    {Kind::Exercise, "bermudan|bermuda|berm|b", HESTONDG_BERMUDAN},
    {Kind::Knock, "out|knockout|ko", HESTONDG_KNOCK_OUT},
    {Kind::Knock, "in|knockin|ki", HESTONDG_KNOCK_IN},
    {Kind::Quantity, "price", HESTONDG_PRICE},
    {Kind::Quantity, "delta", HESTONDG_DELTA},
    {Kind::Quantity, "gamma", HESTONDG_GAMMA},
    {Kind::Quantity, "theta", HESTONDG_THETA},
    {Kind::Quantity, "vega", HESTONDG_VEGA},
    {Kind::Quantity, "vanna", HESTONDG_VANNA},
    {Kind::Quantity, "volga", HESTONDG_VOLGA},
    {Kind::Quantity, "byrd", HESTONDG_BY_RD},
    {Kind::Quantity, "byrf", HESTONDG_BY_RF},
    {Kind::Quantity, "bykappa", HESTONDG_BY_KAPPA},
    {Kind::Quantity, "bytheta", HESTONDG_BY_THETA},
    {Kind::Quantity, "bysigma", HESTONDG_BY_SIGMA},
    {Kind::Quantity, "byrho", HESTONDG_BY_RHO},
    {Kind::RiskQuantity, "bydividendcash", HESTONDG_BY_DIVIDEND_CASH},
    {Kind::RiskQuantity, "bydividendproportional", HESTONDG_BY_DIVIDEND_PROPORTIONAL},
    {Kind::RiskQuantity, "byleverage", HESTONDG_BY_LEVERAGE},
    {Kind::RiskQuantity, "byrdzerorate|byrdzero", HESTONDG_BY_RD_ZERO_RATE},
    {Kind::RiskQuantity, "byrfzerorate|byrfzero", HESTONDG_BY_RF_ZERO_RATE},
    {Kind::Parameter, "v0", 0},
    {Kind::Parameter, "kappa|κ", 1},
    {Kind::Parameter, "theta|θ", 2},
    {Kind::Parameter, "sigma|σ|volofvol", 3},
    {Kind::Parameter, "rho|ρ|correlation", 4},
};

// Null for a kind that is a number.
const char* allowed_words(Kind kind) {
    switch (kind) {
        case Kind::Payoff: return "Call, Put, Digital call, Digital put, Asset call or Asset put";
        case Kind::Exercise: return "European, American or Bermudan";
        case Kind::Knock: return "In or Out";
        case Kind::Quantity:
            return "Price, Delta, Gamma, Theta, Vega, Vanna, Volga, By rd, By rf, By kappa, By theta, By sigma or By "
                   "rho";
        case Kind::RiskQuantity:
            return "Price, Delta, Gamma, Theta, Vega, Vanna, Volga, By rd, By rf, By kappa, By theta, By sigma, By "
                   "rho, By dividend cash, By dividend proportional, By leverage, By rd zero rate or By rf zero rate";
        case Kind::Parameter: return "v0, kappa, theta, sigma or rho";
        default: return nullptr;
    }
}

const Word* find_word(const Cell& cell, Kind kind) {
    for (const Word& word : words) {
        if (word.kind == kind && is_spelled(cell, word.spellings)) return &word;
    }
    return kind == Kind::RiskQuantity ? find_word(cell, Kind::Quantity) : nullptr;
}

// The keyboard's character for one that a web page, a word processor or an input method put in its place.
wchar_t as_typed(wchar_t c) {
    const bool space = c <= L' ' || c == 0x00A0 || (c >= 0x2000 && c <= 0x200F) || (c >= 0x202A && c <= 0x202F) ||
                       c == 0x2060 || c == 0x3000 || c == 0xFEFF;
    const bool minus = c == 0x2212 || (c >= 0x2010 && c <= 0x2014);
    if (space) return L' ';
    if (minus) return L'-';
    if (c >= 0xFF01 && c <= 0xFF5E) c -= 0xFF01 - L'!';  // Full-width forms.
    return c >= L'A' && c <= L'Z' ? c - L'A' + L'a' : c;
}

std::string trimmed(const std::string& text) {
    const auto first = text.find_first_not_of(' ');
    return first == std::string::npos ? "" : text.substr(first, text.find_last_not_of(' ') + 1 - first);
}

// A cell's text in lower case, in the keyboard's characters and trimmed; empty if it is not text.
std::string plain(const Cell& cell) {
    const auto* text = std::get_if<std::string>(&cell);
    if (!text) return {};
    std::wstring wide = widen(*text);
    std::transform(wide.begin(), wide.end(), wide.begin(), as_typed);
    return trimmed(narrow(wide));
}

bool is_digit(char c) { return c >= '0' && c <= '9'; }

bool strip_prefix(std::string& text, char c) {
    if (text.empty() || text.front() != c) return false;
    text = trimmed(text.substr(1));
    return true;
}

bool strip_suffix(std::string& text, char c) {
    if (text.empty() || text.back() != c) return false;
    text = trimmed(text.substr(0, text.size() - 1));
    return true;
}

struct Typed {
    double value;
    bool is_percentage;
};

// Reads 1.5, +1.5e-3, '1.5, 6.25% and the accountant's (0.7), the same in every locale.
std::optional<Typed> parse_number(std::string text) {
    strip_prefix(text, '\'');
    const bool bracketed = strip_prefix(text, '(');
    if (bracketed && !strip_suffix(text, ')')) return std::nullopt;
    const bool is_percentage = strip_suffix(text, '%');
    const bool negative = bracketed || (!strip_prefix(text, '+') && strip_prefix(text, '-'));
    if (text.empty() || !(is_digit(text[0]) || text[0] == '.')) return std::nullopt;
    // Moving the point gives the same bits as typing the fraction, which dividing by 100 would not.
    if (is_percentage) text += "e-2";
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
    return Typed{negative ? -value : value, is_percentage};
}

std::string error_name(std::int32_t code) {
    switch (code) {
        case 0: return "#NULL!";
        case 7: return "#DIV/0!";
        case excel::BadValue: return "#VALUE!";
        case 23: return "#REF!";
        case 29: return "#NAME?";
        case excel::BadNumber: return "#NUM!";
        case excel::NotAvailable: return "#N/A";
        default: return "an error";
    }
}

// One cell being read, which every refusal names and quotes.
struct Reader {
    const Cell& cell;
    Kind kind;
    const std::string& name;

    [[noreturn]] void refuse(const std::string& why, std::int32_t code = excel::BadValue) const {
        throw Failure{code, name + " is " + describe(cell) + ", " + why};
    }

    Typed number() const {
        if (const auto* value = std::get_if<double>(&cell)) return {*value, false};
        const std::string text = plain(cell);
        if (const auto typed = parse_number(text)) return *typed;
        if (text.find(',') != std::string::npos) {
            refuse("which is ambiguous: a comma may mark decimals or thousands. Enter a number, or text with a point");
        }
        refuse(kind == Kind::Time ? "but must be a number of years from today" : "but must be a number");
    }

    void check(Typed typed) const {
        const auto [value, is_percentage] = typed;
        const bool has_units = kind == Kind::Level || kind == Kind::Amount || kind == Kind::Time;
        if (!std::isfinite(value)) refuse("but must be finite", excel::BadNumber);
        if (is_percentage && has_units) refuse("which is ambiguous: it does not say what it is a percentage of");
        const bool positive = kind == Kind::Level || kind == Kind::Factor || kind == Kind::Discount;
        if (positive && value <= 0) refuse("but must be above 0", excel::BadNumber);
        if ((has_units || kind == Kind::Variance) && value < 0) refuse("but must be at least 0", excel::BadNumber);
        if (kind == Kind::Time && value > longest_time) {
            refuse("which looks like a date or a count of days, but must be in years from today, up to " +
                   describe(longest_time) + ". Use (date - valuation date) / 365");
        }
        const bool suspect = (kind == Kind::Rate && std::abs(value) >= suspect_rate) ||
                             (kind == Kind::Variance && value >= suspect_variance) ||
                             (kind == Kind::Discount && value >= suspect_discount);
        if (suspect && !is_percentage) {
            refuse(
                "which is ambiguous: it looks like a percentage. Enter a fraction, such as 0.05 for 5%, or if so "
                "large a value is meant, text such as \"" +
                describe(std::round(100 * value)) + "%\"");
        }
    }
};

}  // namespace

double read(const Cell& cell, Kind kind, const std::string& name) {
    const Reader reader{cell, kind, name};
    if (const auto* error = std::get_if<Failure>(&cell)) reader.refuse("which is passed on", error->code);
    if (is_blank(cell)) reader.refuse("but is required");
    if (const char* allowed = allowed_words(kind)) {
        const Word* word = find_word(cell, kind);
        if (!word) reader.refuse(std::string("but must be ") + allowed);
        return word->constant;
    }
    const Typed typed = reader.number();
    reader.check(typed);
    return typed.value;
}

bool is_blank(const Cell& cell) {
    return std::holds_alternative<Blank>(cell) || (std::holds_alternative<std::string>(cell) && plain(cell).empty());
}

bool row_is_blank(const Range& range, std::size_t row) {
    for (std::size_t column = 0; column < range.columns(); ++column) {
        if (!is_blank(range.at(row, column))) return false;
    }
    return true;
}

std::size_t used_rows(const Range& range) {
    std::size_t rows = range.rows();
    while (rows > 0 && row_is_blank(range, rows - 1)) --rows;
    return rows;
}

bool is_heading(const Cell& cell, Kind kind) {
    std::string text = plain(cell);
    if (text.empty() || find_word(cell, kind)) return false;
    // A digit marks a value, such as 1O0 or Mar-27, except as the subscript of today's spot or variance.
    for (const char* symbol : {"s0", "v0"}) {
        if (const auto at = text.find(symbol); at != std::string::npos) text.erase(at + 1, 1);
    }
    const auto is_letter = [](unsigned char c) { return (c >= 'a' && c <= 'z') || c > 0x7F; };
    return std::any_of(text.begin(), text.end(), is_letter) && std::none_of(text.begin(), text.end(), is_digit);
}

bool is_spelled(const Cell& cell, std::string_view spellings) {
    std::string word = plain(cell);
    const auto is_filler = [](char c) { return c == ' ' || c == '-' || c == '_' || c == ':'; };
    word.erase(std::remove_if(word.begin(), word.end(), is_filler), word.end());
    if (word.find('|') != std::string::npos) return false;
    return ("|" + std::string(spellings) + "|").find("|" + word + "|") != std::string::npos;
}

std::string describe(const Cell& cell) {
    if (is_blank(cell)) return "blank";
    if (const auto* error = std::get_if<Failure>(&cell)) return error_name(error->code);
    if (const auto* flag = std::get_if<bool>(&cell)) return *flag ? "TRUE" : "FALSE";
    if (const auto* number = std::get_if<double>(&cell)) {
        char digits[32];
        return {digits, std::to_chars(digits, std::end(digits), *number, std::chars_format::general, 10).ptr};
    }
    const std::wstring text = widen(std::get<std::string>(cell));
    return '"' + narrow(text.substr(0, longest_quotation)) + (text.size() > longest_quotation ? "...\"" : "\"");
}
