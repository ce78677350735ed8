// Applies the release binary's packed relocations, which musl does by itself only from 1.2.4.
//
// The linker puts this in front of `__libc_start_main`. Until it is done no pointer in the data is right, and there is
// no thread-local storage, so it calls nothing.

#include <stddef.h>

#pragma GCC visibility push(hidden)

enum { DT_RELRSZ = 35, DT_RELR = 36, PAGE = 4096, WORD_BITS = 8 * sizeof(size_t) };

struct dynamic_entry {
    size_t tag;
    size_t value;
};

extern struct dynamic_entry _DYNAMIC[];
extern char __ehdr_start[], __init_array_start[], _edata[];
int main(int, char **, char **);
int __real___libc_start_main(int (*)(int, char **, char **), int, char **);

// It holds its own address once the relocations are applied.
static volatile void *volatile witness = &witness;

// Nearly every page of the data gets a pointer, and copying them in one call is quicker than a fault for each.
// Before Linux 5.14 the call fails, to no harm.
static void copy_data_pages(void) {
#ifdef __x86_64__
    enum { SYS_MADVISE = 28, MADV_POPULATE_WRITE = 23 };
    size_t start = (size_t)__init_array_start / PAGE * PAGE;
    size_t call = SYS_MADVISE;
    __asm__ volatile("syscall"
                     : "+a"(call)
                     : "D"(start), "S"((size_t)_edata - start), "d"((size_t)MADV_POPULATE_WRITE)
                     : "rcx", "r11", "memory");
#endif
}

static size_t dynamic_value(size_t tag) {
    struct dynamic_entry *entry = _DYNAMIC;
    while (entry->tag != 0 && entry->tag != tag) {
        entry++;
    }
    return entry->tag == 0 ? 0 : entry->value;
}

// An even word is the offset of a pointer. An odd one has a bit for each of the words that follow the last one covered.
static void relocate(void) {
    size_t base = (size_t)__ehdr_start;
    const size_t *table = (const size_t *)(base + dynamic_value(DT_RELR));
    size_t length = dynamic_value(DT_RELRSZ) / sizeof *table;
    size_t *next = NULL;
    for (size_t at = 0; at < length; at++) {
        if (table[at] % 2 == 0) {
            next = (size_t *)(base + table[at]);
            *next++ += base;
            continue;
        }
        for (size_t bits = table[at] >> 1; bits != 0; bits &= bits - 1) {
            next[__builtin_ctzl(bits)] += base;
        }
        next += WORD_BITS - 1;
    }
}

// The caller may have taken `main` from a table that was not yet relocated. musl ignores the later arguments.
int __wrap___libc_start_main(void *callers_main, int count, char **arguments) {
    (void)callers_main;
    if (witness != &witness) {
        copy_data_pages();
        relocate();
    }
    return __real___libc_start_main(main, count, arguments);
}
