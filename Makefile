EXTENSION = migrator
EXTVERSION := $(shell sed -n "s/^default_version = '\(.*\)'/\1/p" migrator.control)

MODULE_big = migrator
SOURCES := $(filter-out src/cli/%,$(wildcard src/*.c src/*/*.c src/*/*/*.c))
OBJS = $(SOURCES:.c=.o) kinds_text.o prologue_text.o

# In the order in which a diff creates them, where nothing else decides
KINDS = $(patsubst %,src/schema/kinds/%.sql,schemas text types routines operators foreign \
	tables views columns sequences indexes triggers replication access events)
UPDATES = $(sort $(wildcard sql/migrator--*--*.sql))
DATA = sql/migrator--0.1.0.sql $(UPDATES)
DATA_built = sql/migrator--$(EXTVERSION).sql
PGFILEDESC = "migrator - schema migrations inside the database"

PG_CPPFLAGS = -Isrc -DMIGRATOR_VERSION='"$(EXTVERSION)"'
PG_CFLAGS = -fvisibility=hidden

# Each regression test first empties the database, so any one runs alone.
REGRESS = $(sort $(basename $(notdir $(wildcard test/sql/*.sql))))
REGRESS_OPTS = --inputdir=test --encoding=UTF8 --no-locale
ISOLATION = $(sort $(basename $(notdir $(wildcard test/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test --outputdir=. --load-extension=migrator
EXTRA_CLEAN = kinds_text.c prologue_text.c test-output migrator-*.zip *.deb

# Nothing here gains from JIT inlining, and bitcode would need clang to build.
override with_llvm = no

PG_CONFIG ?= pg_config

# These goals install what is missing, so they have to work before PGXS is there.
STANDALONE_GOALS = test demo lint bench soak sanitize coverage fuzz dist deb distcheck postgischeck upgradecheck
ifneq ($(filter-out $(STANDALONE_GOALS),$(or $(MAKECMDGOALS),all)),)
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)

$(OBJS): $(filter-out src/cli/%,$(wildcard src/*.h src/*/*.h src/*/*/*.h)) migrator.control

# The library carries these files as arrays of their lines.
kinds_text.c: $(KINDS)
prologue_text.c: src/export/prologue.sql
kinds_text.c prologue_text.c: Makefile
	{ echo 'extern const char *const $(basename $@)[];'; \
	  echo 'const char *const $(basename $@)[] = {'; \
	  sed 's/[\\"?]/\\&/g; s/.*/"&",/' $(filter %.sql,$^); echo '0};'; } > $@

$(DATA_built): sql/first_install.sql $(DATA)
	cat $^ > $@

# The command line has a Makefile of its own, for machines with no server headers.
WITH_COMMAND = $(wildcard src/cli/Makefile)
ifneq ($(WITH_COMMAND),)
all install uninstall clean: %: cli-%
cli-install: cli-all
cli-all cli-install cli-uninstall cli-clean: cli-%:
	$(MAKE) -C src/cli PG_CONFIG='$(PG_CONFIG)' $*
.PHONY: cli-all cli-install cli-uninstall cli-clean
endif
endif

export PG_CONFIG

test:
	@test/bin/run-tests $(TESTS)

demo:
	@test/bin/run-demo

lint:
	@test/bin/run-linters

bench:
	@test/bin/run-bench $(CASES)

soak:
	@test/bin/run-soak

sanitize:
	@test/bin/run-sanitized $(TESTS)

coverage:
	@test/bin/run-coverage $(TESTS)

fuzz:
	@test/bin/run-fuzzers $(TARGETS)

# A source archive of the last commit, as PGXN takes it
dist:
	git archive --prefix=migrator-$(EXTVERSION)/ -o migrator-$(EXTVERSION).zip HEAD

deb:
	@packaging/build-deb $(EXTVERSION)

postgischeck:
	@WITH_POSTGIS=1 test/bin/run-tests likeness

upgradecheck:
	@test/bin/check-upgrade

distcheck:
	@test/bin/check-packages

.PHONY: $(STANDALONE_GOALS)
