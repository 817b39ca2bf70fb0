# msgpack-c changed its pkg-config name in version 6.
PACKAGES := libzmq $(shell pkg-config --exists msgpack-c && echo msgpack-c || echo msgpack)
CFLAGS ?= -O2 -Wall -Wextra

client: client.c
	$(CC) -std=c11 $(CFLAGS) $< -o $@ $(shell pkg-config --cflags --libs $(PACKAGES))
