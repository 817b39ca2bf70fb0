CORE := node.c downlink.c outbox.c uplink.c
CFLAGS ?= -O2 -Wall -Wextra

host: host.c $(CORE) $(wildcard *.h)
	$(CC) -std=c99 $(CFLAGS) host.c $(CORE) -o $@ -lm
