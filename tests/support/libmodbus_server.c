/* A Modbus server on libmodbus, so that tests have a peer that shares no code with ours.
 *
 * Usage: server tcp | server rtu PORT. It prints its TCP port (0 for RTU), then obeys lines on
 * standard input until that closes, answering each with one line:
 *   set TABLE ADDRESS VALUE
 *   dump TABLE ADDRESS COUNT
 * TABLE is the first letter of holding, input, coil or discrete.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <modbus.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { UNIT = 1, SIZE = 0x8000 };

static modbus_mapping_t *memory;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static void fail(const char *what) {
    fprintf(stderr, "%s: %s\n", what, modbus_strerror(errno));
    exit(1);
}

static int answer(modbus_t *link) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int length = modbus_receive(link, request);
    if (length > 0) {
        pthread_mutex_lock(&lock);
        modbus_reply(link, request, length, memory);
        pthread_mutex_unlock(&lock);
    }
    return length;
}

static void *serve_line(void *link) {
    while (answer(link) >= 0 || errno == ETIMEDOUT || errno >= MODBUS_ENOBASE) {}
    return NULL;
}

static void *serve_client(void *link) {
    while (answer(link) >= 0) {}
    modbus_close(link);
    modbus_free(link);
    return NULL;
}

static void spawn(void *(*job)(void *), void *argument) {
    pthread_t thread;
    if ((errno = pthread_create(&thread, NULL, job, argument))) fail("thread");
    pthread_detach(thread);
}

static void *accept_clients(void *listener) {
    for (;;) {
        modbus_t *link = modbus_new_tcp("127.0.0.1", 0);
        modbus_set_socket(link, accept(*(int *)listener, NULL, NULL));
        spawn(serve_client, link);
    }
    return NULL;
}

static int start_tcp(void) {
    static int listener;
    struct sockaddr_in address;
    socklen_t size = sizeof address;
    listener = modbus_tcp_listen(modbus_new_tcp("127.0.0.1", 0), 16);
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&address, &size)) fail("listen");
    spawn(accept_clients, &listener);
    return ntohs(address.sin_port);
}

static int start_rtu(const char *port) {
    modbus_t *link = modbus_new_rtu(port, 9600, 'N', 8, 1);
    if (modbus_set_slave(link, UNIT) || modbus_connect(link)) fail(port);
    spawn(serve_line, link);
    return 0;
}

static void obey(const char *verb, char table, unsigned address, unsigned number) {
    int holds_bits = table == 'c' || table == 'd';
    uint8_t *bits = table == 'c' ? memory->tab_bits : memory->tab_input_bits;
    uint16_t *words = table == 'h' ? memory->tab_registers : memory->tab_input_registers;
    if (strcmp(verb, "dump") == 0) {
        for (unsigned at = address; at < address + number; at++)
            printf("%u ", holds_bits ? bits[at] : words[at]);
    } else if (holds_bits) {
        bits[address] = number != 0;
    } else {
        words[address] = number;
    }
}

int main(int argc, char **argv) {
    char verb[8], table;
    unsigned address, number;
    signal(SIGPIPE, SIG_IGN);
    setvbuf(stdout, NULL, _IOLBF, 0);
    memory = modbus_mapping_new(SIZE, SIZE, SIZE, SIZE);
    printf("%d\n", argc > 2 ? start_rtu(argv[2]) : start_tcp());
    while (scanf("%7s %c %u %u", verb, &table, &address, &number) == 4) {
        pthread_mutex_lock(&lock);
        obey(verb, table, address, number);
        pthread_mutex_unlock(&lock);
        puts("");
    }
    return 0;
}
