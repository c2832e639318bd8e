// C functions that hand their call to Python, for cuda_api.py to put in place of CuPy's own.
// Unlike ctypes callbacks, they let an exception through, and are safe while Python shuts down.
#include <array>
#include <utility>

#include "machine.h"

extern "C" {
extern char _Py_NoneStruct;
int Py_IsInitialized();
void Py_IncRef(void*), Py_DecRef(void*);
void* PyObject_CallFunction(void*, const char*, ...);
i64 PyLong_AsLongLong(void*);
}

namespace {

constexpr int MOST_HOOKS = 64;

struct Handler {
    void* function;
    bool returns_object;
} handlers[MOST_HOOKS];

// Every argument is an integer or a pointer, and reading more than were passed does no harm.
template <int SLOT>
i64 hook(i64 a, i64 b, i64 c, i64 d, i64 e, i64 f, i64 g, i64 h, i64 i, i64 j, i64 k) {
    const auto [function, returns_object] = handlers[SLOT];
    if (!Py_IsInitialized()) {  // the last arrays and modules are being freed
        Py_IncRef(&_Py_NoneStruct);
        return returns_object ? (i64)&_Py_NoneStruct : 0;
    }
    void* result = PyObject_CallFunction(function, "LLLLLLLLLLL", a, b, c, d, e, f, g, h, i, j, k);
    if (!result || returns_object) return (i64)result;
    const i64 value = PyLong_AsLongLong(result);
    Py_DecRef(result);
    return value;
}

template <int... SLOTS>
auto all_hooks(std::integer_sequence<int, SLOTS...>) {
    return std::array{hook<SLOTS>...};
}

}  // namespace

extern "C" void* make_hook(void* function, bool returns_object) {
    static int used = 0;
    const auto made = all_hooks(std::make_integer_sequence<int, MOST_HOOKS>{}).at(used);
    Py_IncRef(function);
    handlers[used++] = {function, returns_object};
    return (void*)made;
}
