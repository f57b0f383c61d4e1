# shellcheck shell=bash
# Finds what the build and the tests need, and installs what is missing.

missing_packages=()

# want PACKAGE COMMAND...: PACKAGE is missing unless COMMAND succeeds.
want() {
	local package=$1
	shift
	"$@" >/dev/null 2>&1 || missing_packages+=("$package")
}

# in_pg_dir OPTION FILE: whether FILE is in the folder that pg_config OPTION names.
in_pg_dir() {
	[[ -e $("$PG_CONFIG" "$1")/$2 ]]
}

want_server() {
	local major
	major=$("$PG_CONFIG" --version 2>/dev/null | sed -E 's/^[^0-9]*([0-9]+).*/\1/') || true
	want gcc command -v gcc
	want libc6-dev test -e /usr/include/stdio.h -o "$(uname)" != Linux
	want "postgresql${major:+-$major}" in_pg_dir --bindir initdb
	want "postgresql-server-dev-${major:-all}" in_pg_dir --includedir-server postgres.h
	want libpq-dev in_pg_dir --includedir libpq-fe.h
}

install_missing() {
	((${#missing_packages[@]})) || return 0
	if ! command -v apt-get >/dev/null; then
		echo "Install these (Debian's names), then try again: ${missing_packages[*]}" >&2
		exit 1
	fi
	local sudo=()
	((EUID == 0)) || sudo=(sudo)
	echo "Installing with apt-get: ${missing_packages[*]}"
	# --no-upgrade, since an upgrade of a server package restarts its clusters.
	if ! { "${sudo[@]}" apt-get update -qq &&
		"${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
			--no-upgrade --no-install-recommends "${missing_packages[@]}" >/dev/null; }; then
		echo "Ask an administrator to run: apt-get install ${missing_packages[*]}" >&2
		exit 1
	fi
	missing_packages=()
}
