# The migrator command. It needs libpq and its headers, and nothing of the server's.

PG_CONFIG ?= pg_config
pg_bindir := $(shell $(PG_CONFIG) --bindir)
includedir := $(shell $(PG_CONFIG) --includedir)
libdir := $(shell $(PG_CONFIG) --libdir)
VERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" ../../migrator.control)

# It goes beside the server's programs, and since those are often not on the PATH,
# also under prefix, with its manual page and completions.
bindir := $(pg_bindir)
prefix = /usr/local
zshdir = $(prefix)/share/zsh/site-functions
SHARED = $(prefix)/bin/migrator $(prefix)/share/man/man1/migrator.1 \
	$(prefix)/share/bash-completion/completions/migrator $(zshdir)/_migrator

CFLAGS ?= -O2 -g
RPATH = -Wl,-rpath,'$(libdir)'
WARNINGS = -Wall -Wmissing-prototypes -Wdeclaration-after-statement -Wformat-security
OBJS = $(patsubst %.c,%.o,$(wildcard *.c */*.c)) questions.o
DESCRIPTIONS = migrator.man migrator.bash migrator.zsh

all: migrator $(DESCRIPTIONS)

migrator: $(OBJS)
	$(CC) $(CFLAGS) $(COPT) $(OBJS) $(LDFLAGS) -L'$(libdir)' $(RPATH) -lpq -pthread -o $@

%.o: %.c $(wildcard *.h */*.h) ../../migrator.control
	$(CC) $(WARNINGS) $(CFLAGS) $(COPT) $(CPPFLAGS) -I. -I'$(includedir)' -D_GNU_SOURCE -pthread \
		-DPG_BINDIR='"$(pg_bindir)"' -DMIGRATOR_VERSION='"$(VERSION)"' -c $< -o $@

# What extension_question() sends to a database that does not offer these functions
questions.o: questions.awk ../../sql/migrator--0.2.0--0.3.0.sql
	awk -f $^ | $(CC) $(CFLAGS) $(COPT) -x c -c - -o $@

$(DESCRIPTIONS): migrator.%: migrator
	ASAN_OPTIONS=detect_leaks=0 ./migrator describe $* > $@

install: all
	mkdir -p '$(DESTDIR)$(bindir)'
	install -m 755 migrator '$(DESTDIR)$(bindir)/migrator'
	@if mkdir -p '$(DESTDIR)$(prefix)/bin' 2>/dev/null && test -w '$(DESTDIR)$(prefix)/bin'; \
	then $(MAKE) install-shared; \
	else echo 'migrator is in $(bindir). To have it on the PATH, install as root or with prefix=$$HOME/.local.'; fi

install-shared: all
	mkdir -p $(foreach file,$(SHARED),'$(DESTDIR)$(dir $(file))')
	install -m 755 migrator '$(DESTDIR)$(word 1,$(SHARED))'
	install -m 644 migrator.man '$(DESTDIR)$(word 2,$(SHARED))'
	install -m 644 migrator.bash '$(DESTDIR)$(word 3,$(SHARED))'
	install -m 644 migrator.zsh '$(DESTDIR)$(word 4,$(SHARED))'

uninstall:
	rm -f $(foreach file,$(bindir)/migrator $(SHARED),'$(DESTDIR)$(file)')

clean:
	rm -f migrator $(OBJS) $(DESCRIPTIONS)

.DELETE_ON_ERROR:
.PHONY: all install install-shared uninstall clean
