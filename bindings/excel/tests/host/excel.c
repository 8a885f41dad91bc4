/* What Excel does for an add-in: loads it, answers its callbacks, and calls what it registered. */
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "host.h"

/* The places of xlfRegister's arguments. */
enum { MODULE, PROCEDURE, TYPE, NAME, ARGUMENTS, MACRO_TYPE, CATEGORY, SHORTCUT, TOPIC, HELP, ARGUMENT_HELP };

enum { MOST_FUNCTIONS = 32 };

typedef struct {
    char text[3 * LONGEST_NAME + 1];
} Text;

typedef struct {
    Text name, arguments, category;
    int count;
    void *address;
    /* The Function Wizard lists a name until it has been given to a command, deleted and unregistered. */
    enum { LISTED, COMMAND, DELETED, GONE } state;
} Registration;

int escape_is_down, results_are_kept;

static HMODULE add_in;
static Registration registered[MOST_FUNCTIONS];
static int functions;
static DWORD opening_thread; /* 0 outside xlAutoOpen and xlAutoRemove. */
static WCHAR module_name[1 + MAX_PATH];
static int names_lent;

static void *exported(const char *name) {
    void *address = (void *)GetProcAddress(add_in, name);
    REQUIRE(address, "the add-in does not export %s", name);
    return address;
}

static Text text_of(const XLOPER12 *value) {
    Text text = {""};
    REQUIRE(value->xltype == xltypeStr, "xlfRegister was given the type 0x%lx in place of a string", value->xltype);
    REQUIRE(value->val.str[0] <= LONGEST_NAME, "xlfRegister was given a string of %d characters", value->val.str[0]);
    WideCharToMultiByte(CP_UTF8, 0, value->val.str + 1, value->val.str[0], text.text, sizeof text.text - 1, NULL, NULL);
    return text;
}

static Registration *find(const char *name) {
    for (int i = 0; i < functions; ++i) {
        if (_stricmp(registered[i].name.text, name) == 0) return &registered[i];
    }
    return NULL;
}

static void register_function(int count, XLOPER12 **given) {
    REQUIRE(count > HELP && count <= 255 && functions < MOST_FUNCTIONS, "xlfRegister was given %d arguments", count);
    Registration entry = {text_of(given[NAME]), text_of(given[ARGUMENTS]), text_of(given[CATEGORY]), 0,
                          exported(text_of(given[PROCEDURE]).text), LISTED};
    const char *name = entry.name.text;
    REQUIRE(given[MODULE]->xltype == xltypeStr && !wmemcmp(given[MODULE]->val.str, module_name, 1 + module_name[0]),
            "%s names another module", name);
    REQUIRE(*name && !name[strspn(name, "ABCDEFGHIJKLMNOPQRSTUVWXYZ.")] && !find(name), "bad or repeated name %s",
            name);

    const Text type = text_of(given[TYPE]);
    entry.count = (int)strspn(type.text, "Q") - 1;
    REQUIRE(entry.count >= 0 && entry.count <= MOST_ARGUMENTS && strcmp(type.text + 1 + entry.count, "$") == 0,
            "%s has the type text %s, but must take and return values and be thread-safe", name, type.text);
    int names = *entry.arguments.text != '\0';
    for (const char *c = entry.arguments.text; *c; ++c) names += *c == ',';
    REQUIRE(names == entry.count, "%s names %d of its %d arguments", name, names, entry.count);

    const XLOPER12 *kind = given[MACRO_TYPE];
    REQUIRE(kind->xltype == xltypeNum ? kind->val.num == 1 : kind->xltype == xltypeInt && kind->val.w == 1,
            "%s is not a worksheet function", name);
    REQUIRE(!*text_of(given[SHORTCUT]).text && !*text_of(given[TOPIC]).text, "%s has a shortcut or a help file", name);
    REQUIRE(count == ARGUMENT_HELP + entry.count + 1 && !*text_of(given[count - 1]).text,
            "%s must have help for each argument, then an empty string", name);
    for (int i = HELP; i < count - 1; ++i) REQUIRE(*text_of(given[i]).text, "%s lacks some help", name);
    registered[functions++] = entry;
}

/* Gives the number of the new registration. */
static int register_command(XLOPER12 **given) {
    Registration *entry = find(text_of(given[NAME]).text);
    REQUIRE(entry && entry->state == LISTED, "a command does not take the name of a listed function");
    exported(text_of(given[PROCEDURE]).text);
    entry->state = COMMAND;
    return MOST_FUNCTIONS + 1 + (int)(entry - registered);
}

static void delete_name(const XLOPER12 *name) {
    Registration *entry = find(text_of(name).text);
    REQUIRE(entry, "xlfSetName was given an unknown name");
    if (entry->state == COMMAND) entry->state = DELETED;
}

static void unregister_command(const XLOPER12 *id) {
    const int i = (int)id->val.num - MOST_FUNCTIONS - 1;
    REQUIRE(id->xltype == xltypeNum && i >= 0 && i < functions, "xlfUnregister was not given a command's number");
    if (registered[i].state == DELETED) registered[i].state = GONE;
}

__declspec(dllexport) int PASCAL MdCallBack12(int function, int count, XLOPER12 **given, XLOPER12 *result) {
    XLOPER12 answer = {.xltype = xltypeNil};
    /* Of what the add-in needs, a calculation may only ask about Esc, and must not clear the break. */
    REQUIRE((function == xlAbort && count == 0) || GetCurrentThreadId() == opening_thread,
            "the callback %d came from outside xlAutoOpen and xlAutoRemove", function);
    if (function == xlAbort) {
        answer = (XLOPER12){.val.xbool = escape_is_down, .xltype = xltypeBool};
    } else if (function == xlGetName) {
        module_name[0] = (WCHAR)GetModuleFileNameW(add_in, module_name + 1, MAX_PATH);
        answer = (XLOPER12){.val.str = module_name, .xltype = xltypeStr};
        ++names_lent;
    } else if (function == xlFree) {
        REQUIRE(count == 1 && given[0]->val.str == module_name && names_lent-- > 0,
                "xlFree was given what is not Excel's");
    } else if (function == xlfSetName && count == 1) {
        delete_name(given[0]);
    } else if (function == xlfUnregister && count == 1) {
        unregister_command(given[0]);
    } else if (function == xlfRegister && count == MACRO_TYPE + 1 && given[MACRO_TYPE]->val.num == 2) {
        answer = (XLOPER12){.val.num = register_command(given), .xltype = xltypeNum};
    } else {
        REQUIRE(function == xlfRegister, "the callback %d is not one that the stand-in knows", function);
        register_function(count, given);
        answer = (XLOPER12){.val.num = functions, .xltype = xltypeNum};
    }
    if (result) *result = answer;
    return xlretSuccess;
}

static char *take(XLOPER12 *result) {
    REQUIRE(result && (result->xltype & xlbitDLLFree), "a result is null, or not the calling thread's to free");
    char *json = render(result);
    if (!results_are_kept) ((void(WINAPI *)(XLOPER12 *))exported("xlAutoFree12"))(result);
    return json;
}

static char *manager_info(int action) {
    XLOPER12 asked = {.val.w = action, .xltype = xltypeInt};
    return take(((XLOPER12 * (WINAPI *)(XLOPER12 *)) exported("xlAddInManagerInfo12"))(&asked));
}

void open_add_in(const char *path) {
    add_in = LoadLibraryA(path);
    REQUIRE(add_in, "cannot load %s: error %lu", path, GetLastError());
    watch_allocations(add_in);
    opening_thread = GetCurrentThreadId();
    REQUIRE(((int(WINAPI *)(void))exported("xlAutoOpen"))() == 1, "xlAutoOpen failed");
    opening_thread = 0;
    REQUIRE(names_lent == 0, "the result of xlGetName was not freed");
}

/* As when the user starts to quit, cancels, goes on working and then quits. */
void close_add_in(void) {
    int(WINAPI * auto_close)(void) = exported("xlAutoClose");
    REQUIRE(auto_close() == 1, "xlAutoClose failed");
    for (int i = 0; i < functions; ++i) {
        Formula without_arguments = {.count = 0};
        strcpy(without_arguments.name, registered[i].name.text);
        free(calculate(&without_arguments));
    }
    REQUIRE(auto_close() == 1, "a second xlAutoClose failed");
    functions = 0;
    REQUIRE(FreeLibrary(add_in), "cannot unload the add-in");
}

int remove_add_in(void) {
    int listed = 0;
    opening_thread = GetCurrentThreadId();
    REQUIRE(((int(WINAPI *)(void))exported("xlAutoRemove"))() == 1, "xlAutoRemove failed");
    opening_thread = 0;
    REQUIRE(names_lent == 0, "the result of xlGetName was not freed");
    for (int i = 0; i < functions; ++i) listed += registered[i].state != GONE;
    return listed;
}

static HWND new_window(const char *kind, DWORD style, HWND parent) {
    WNDCLASSA class = {.lpfnWndProc = DefWindowProcA, .lpszClassName = kind}, known;
    if (!GetClassInfoA(NULL, kind, &known)) RegisterClassA(&class);
    HWND window = CreateWindowA(kind, "", style | WS_VISIBLE, 0, 0, 10, 10, parent, NULL, NULL, NULL);
    REQUIRE(window, "cannot make a window of the class %s: error %lu", kind, GetLastError());
    return window;
}

void show_dialog(int boxes, int scroll_bars) {
    HWND dialog = new_window("bosa_sdm_XL9", WS_POPUP, NULL);
    for (int i = 0; i < boxes; ++i) new_window("EDTBX", WS_CHILD, dialog);
    for (int i = 0; i < scroll_bars; ++i) new_window("ScrollBar", WS_CHILD, dialog);
}

void print_registrations(void) {
    char *title = manager_info(1), *other = manager_info(2);
    printf("{\"title\":%s,\"other_info\":%s,\"functions\":{", title, other);
    free(title);
    free(other);
    for (int i = 0; i < functions; ++i) {
        printf("%s\"%s\":{\"category\":\"%s\",\"arguments\":\"%s\"}", i ? "," : "", registered[i].name.text,
               registered[i].category.text, registered[i].arguments.text);
    }
    puts("}}");
}

char *calculate(const Formula *formula) {
    static const XLOPER12 missing = {.xltype = xltypeMissing};
    const Registration *function = find(formula->name);
    REQUIRE(function, "%s is not registered", formula->name);
    REQUIRE(formula->count <= function->count, "%s takes only %d arguments", formula->name, function->count);

    /* On x64 the caller removes the arguments, so one signature serves for any count. Those beyond the type text
     * point at nothing, and a function that takes more than it registered crashes on them. */
    typedef const XLOPER12 *Q;
    Q a[MOST_ARGUMENTS];
    for (int i = 0; i < MOST_ARGUMENTS; ++i) {
        a[i] = i < formula->count ? &formula->arguments[i] : i < function->count ? &missing : (Q)8;
    }
    XLOPER12 *(WINAPI * call)(Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q, Q) =
        function->address;
    return take(call(a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7], a[8], a[9], a[10], a[11], a[12], a[13], a[14],
                     a[15], a[16], a[17], a[18], a[19], a[20], a[21], a[22], a[23]));
}
