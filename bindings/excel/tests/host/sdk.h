/* Excel's side of the C API, after Microsoft's XLL SDK documentation. The add-in has declarations of its own, and
 * neither includes the other's: a wrong constant or layout in one shows as a disagreement. */
#ifndef SDK_H
#define SDK_H

#include <windows.h>

typedef struct xloper12 {
    union {
        double num;
        WCHAR *str;
        BOOL xbool;
        int err;
        int w;
        struct {
            WORD count;
            INT32 first_row, last_row, first_column, last_column;
        } sref;
        struct {
            struct xloper12 *lparray;
            INT32 rows, columns;
        } array;
        struct {
            DWORD_PTR sheet;
            INT32 row, column;
            BYTE kind;
        } flow;
    } val;
    DWORD xltype;
} XLOPER12;

enum {
    xltypeNum = 1 << 0,
    xltypeStr = 1 << 1,
    xltypeBool = 1 << 2,
    xltypeErr = 1 << 4,
    xltypeMulti = 1 << 6,
    xltypeMissing = 1 << 7,
    xltypeNil = 1 << 8,
    xltypeInt = 1 << 11,
    xlbitDLLFree = 1 << 14
};

enum { xlerrNull = 0, xlerrDiv0 = 7, xlerrValue = 15, xlerrRef = 23, xlerrName = 29, xlerrNum = 36, xlerrNA = 42 };

enum {
    xlSpecial = 1 << 14,
    xlFree = 0 | xlSpecial,
    xlAbort = 6 | xlSpecial,
    xlGetName = 9 | xlSpecial,
    xlfSetName = 88,
    xlfRegister = 149,
    xlfUnregister = 201
};

enum { xlretSuccess = 0 };

#endif
