# The migrator command. It needs libpq and its headers, and nothing of the server's.

PG_CONFIG ?= pg_config
pg_bindir := $(shell $(PG_CONFIG) --bindir)
bindir := $(pg_bindir)
includedir := $(shell $(PG_CONFIG) --includedir)
libdir := $(shell $(PG_CONFIG) --libdir)
VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" ../../migrator.control)

CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wmissing-prototypes -Wdeclaration-after-statement -Wformat-security
OBJS = $(patsubst %.c,%.o,$(wildcard *.c */*.c))

all: migrator

migrator: $(OBJS)
	$(CC) $(CFLAGS) $(COPT) $(OBJS) $(LDFLAGS) -L'$(libdir)' -Wl,-rpath,'$(libdir)' -lpq -pthread -o $@

%.o: %.c $(wildcard *.h */*.h) ../../migrator.control
	$(CC) $(WARNINGS) $(CFLAGS) $(COPT) $(CPPFLAGS) -I. -I'$(includedir)' -D_GNU_SOURCE -pthread \
		-DPG_BINDIR='"$(pg_bindir)"' -DMIGRATOR_VERSION='"$(VERSION)"' -c $< -o $@

install: migrator
	mkdir -p '$(DESTDIR)$(bindir)'
	install -m 755 migrator '$(DESTDIR)$(bindir)/migrator'

uninstall:
	rm -f '$(DESTDIR)$(bindir)/migrator'

clean:
	rm -f migrator $(OBJS)

.PHONY: all install uninstall clean
