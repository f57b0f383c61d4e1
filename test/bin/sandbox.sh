# shellcheck shell=bash
# A throwaway PostgreSQL with migrator installed in it.
#
# The server finds its libraries and extensions relative to its own binary, so
# a copy of that binary in a temporary folder gives an installation that needs
# no privilege to write and that no existing cluster can see.
#
# SANDBOX=DIR keeps the folder, and so the compiled objects, between runs.
# DEBS=DIR installs the packages in that folder instead of building.
# IN_PLACE=1 installs into the server's own folders, which suits a throwaway
#   copy of a build that cannot be moved, as conda-forge's cannot.
# ASAN_RUNTIME=LIBRARY is preloaded into the server, and into nothing else.

PG_CONFIG=${PG_CONFIG:-pg_config}
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

# shellcheck source=test/bin/packages.sh
source "$checkout/test/bin/packages.sh"

# The server refuses to run as root.
unprivileged() {
	if ((EUID == 0)); then
		HOME=$sandbox setpriv --reuid=nobody --regid="$(id -g nobody)" --clear-groups "$@"
	else
		"$@"
	fi
}

sandbox_remove() {
	local pidfile
	while IFS= read -r pidfile; do
		unprivileged "$bindir/pg_ctl" stop -s -m immediate -D "${pidfile%/*}" || true
	done < <(find "$sandbox" -name postmaster.pid)
	rm -rf "$sandbox/data"
	[[ -n ${SANDBOX:-} ]] || rm -rf "$sandbox"
}

# asan_preload RUNTIME: LD_PRELOAD for a server that was not built with AddressSanitizer.
# Left to itself, that starts inside some library's gettext call, and deadlocks there.
asan_preload() {
	gcc -shared -fPIC -Wl,-z,initfirst -o "$sandbox/asan-first.so" -x c - <<<'
		void __asan_init(void);
		__attribute__((constructor)) static void start(void) { __asan_init(); }'
	echo "$1 $sandbox/asan-first.so"
}

sandbox_copy_server() {
	local option dir
	[[ -e $bindir/postgres ]] && return
	for option in --bindir --sharedir --pkglibdir; do
		dir=$("$PG_CONFIG" $option)
		if [[ -n ${IN_PLACE:-} ]]; then
			mkdir -p "$sandbox/install${dir%/*}"
			ln -s "$dir" "$sandbox/install$dir"
		else
			mkdir -p "$sandbox/install$dir"
			find "$dir" -mindepth 1 -maxdepth 1 ! -name bitcode \
				-exec cp -RL -t "$sandbox/install$dir" {} +
		fi
	done
	[[ -z ${IN_PLACE:-} ]] || return 0
	find "$sandbox/install" -name 'migrator*' -delete
	if [[ $("$bindir/pg_config" --sharedir) == "$("$PG_CONFIG" --sharedir)" ]]; then
		echo "This server cannot be copied: it would still read its own folders." >&2
		echo "Set IN_PLACE=1 to install migrator into them." >&2
		rm -rf "$sandbox/install"
		exit 1
	fi

	[[ -n ${ASAN_RUNTIME:-} ]] || return 0
	mv "$bindir/postgres" "$bindir/postgres.real"
	cat >"$bindir/postgres" <<-END
		#!/usr/bin/env bash
		LD_PRELOAD='$(asan_preload "$ASAN_RUNTIME")' exec -a "\$0" '$bindir/postgres.real' "\$@"
	END
	chmod 755 "$bindir/postgres"
}

# Builds a copy of the checkout, which so holds no object of another version.
sandbox_build() {
	local file
	mkdir -p "$tree/src"
	# A sandbox that is used again must not build a source that has since moved.
	while read -r file; do
		[[ -e $checkout/src/$file ]] || rm "$tree/src/$file"
	done < <(find "$tree/src" -name '*.[ch]' -printf '%P\n')
	rm -rf "$tree/test" "$tree/expected"
	tar -C "$checkout" -c --exclude='*.o' --exclude='*.so' --exclude=src/cli/migrator \
		Makefile migrator.control META.json README.md docs examples expected sql src test |
		tar -C "$tree" -x
	if [[ -n ${DEBS:-} ]]; then
		for file in "$DEBS"/*.deb; do dpkg-deb --extract "$file" "$sandbox/install"; done
		return
	fi
	MAKEFLAGS='' make -s -C "$tree" -j"$(getconf _NPROCESSORS_ONLN)" \
		PG_CONFIG="$PG_CONFIG" COPT="${COPT:-}" DESTDIR="$sandbox/install" install
}

# Leaves the shell in the copy of the checkout, with the sandbox's programs first on PATH.
sandbox_create() {
	local variable
	PG_CONFIG=$(command -v "$PG_CONFIG")
	sandbox=${SANDBOX:-$(mktemp -d "${TMPDIR:-/tmp}/migrator.XXXXXX")}
	tree=$sandbox/tree
	bindir=$sandbox/install$("$PG_CONFIG" --bindir)
	mkdir -p "$sandbox"
	trap sandbox_remove EXIT

	echo "Building for $("$PG_CONFIG" --version)"
	sandbox_copy_server
	sandbox_build
	((EUID != 0)) || chown -R nobody "$sandbox"

	for variable in $(compgen -e PG) DATABASE_URL; do
		[[ $variable == PG_CONFIG || $variable == PG_TEST_* ]] || unset "$variable"
	done
	export PATH=$bindir:$sandbox/install/usr/bin:$PATH:/usr/sbin
	cd "$tree" || exit
}

# sandbox_start [OPTION...]: starts a server that listens only on a socket in the sandbox.
sandbox_start() {
	export PGHOST=$sandbox PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	unprivileged initdb -D "$sandbox/data" -U postgres -A trust -E UTF8 --no-locale -N >/dev/null
	rm -f "$sandbox/server.log"
	unprivileged pg_ctl start -s -D "$sandbox/data" -l "$sandbox/server.log" \
		-o "-k '$sandbox' -c listen_addresses= $*"
}
