#include <stdio.h>

int main(void) {
    puts("hello from sinew");
    return 0;
}
