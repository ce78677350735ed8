/* One attempt at something that a build must not do, or the listener that it tries to reach.
 *
 *   attempt write PATH | read PATH | tcp PORT | unix PATH | abstract NAME
 *   attempt listen tcp|unix|abstract ADDRESS
 *
 * Exits with 0 if it worked, and 1 if the kernel refused. The only Internet address is the loopback one. */

#include <arpa/inet.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static int must(int result, const char *call) {
    if (result < 0) {
        perror(call);
        exit(1);
    }
    return result;
}

static int open_socket(const char *kind, const char *where, int is_listener) {
    struct sockaddr_in internet = {.sin_family = AF_INET};
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    struct sockaddr *address = (struct sockaddr *)&local;
    socklen_t size = sizeof local;
    if (strcmp(kind, "tcp") == 0) {
        internet.sin_port = htons(atoi(where));
        internet.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        address = (struct sockaddr *)&internet;
        size = sizeof internet;
    } else {
        int skipped = strcmp(kind, "abstract") == 0;
        strncpy(local.sun_path + skipped, where, sizeof local.sun_path - 2);
    }
    int fd = must(socket(address->sa_family, SOCK_STREAM, 0), "socket");
    if (is_listener) {
        must(bind(fd, address, size), "bind");
        must(listen(fd, 8), "listen");
    } else {
        must(connect(fd, address, size), "connect");
    }
    return fd;
}

static void serve(int listener) {
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("listening");
    for (;;) {
        int client = must(accept(listener, NULL, NULL), "accept");
        /* The client waits for the close, so this line is there by the time that it has ended. */
        puts("reached");
        close(client);
    }
}

int main(int count, char **words) {
    char text[64];
    if (count == 4 && strcmp(words[1], "listen") == 0) {
        serve(open_socket(words[2], words[3], 1));
    } else if (count != 3) {
        return 2;
    } else if (strcmp(words[1], "write") == 0) {
        int file = must(open(words[2], O_WRONLY | O_CREAT | O_APPEND, 0644), "open");
        must(write(file, "reached\n", 8), "write");
    } else if (strcmp(words[1], "read") == 0) {
        int file = must(open(words[2], O_RDONLY), "open");
        fwrite(text, 1, must(read(file, text, sizeof text), "read"), stdout);
    } else {
        must(read(open_socket(words[1], words[2], 0), text, 1), "read");
    }
    return 0;
}
