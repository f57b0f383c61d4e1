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

# want_extension SUFFIX NAME: another project's extension, if the server is Debian's.
# With any other server, the tests that need it are skipped.
want_extension() {
	local shared
	shared=$("$PG_CONFIG" --sharedir 2>/dev/null) || return 0
	[[ $shared == /usr/share/postgresql/[0-9]* ]] || return 0
	want "postgresql-${shared##*/}-$1" in_pg_dir --sharedir "extension/$2.control"
	[[ $2 != postgis ]] || want "postgresql-${shared##*/}-$1-scripts" in_pg_dir --sharedir "extension/$2.control"
}

# pinned PACKAGE: a development package at the version of what it belongs to, if
# that can be had. A newer one would bring a newer server with it.
pinned() {
	local partner version
	case $1 in
	postgresql-server-dev-[0-9]*) partner=postgresql-${1##*-} ;;
	libpq-dev) partner=libpq5 ;;
	*) echo "$1" && return ;;
	esac
	version=$(dpkg-query -W -f '${Version}' "$partner" 2>/dev/null) || true
	if [[ -n $version && $(apt-cache madison "$1") == *" $version "* ]]; then
		echo "$1=$version"
	else
		echo "$1"
	fi
}

# An upgrade of a server's package restarts its clusters, which is not ours to decide.
would_restart_cluster() {
	[[ $(pg_lsclusters -h 2>/dev/null) == *online* ]] &&
		grep -qE '^Inst postgresql-[0-9]+ \[' <(apt-get -s "$@")
}

install_missing() {
	((${#missing_packages[@]})) || return 0
	if ! command -v apt-get >/dev/null; then
		echo "Install these (Debian's names), then try again: ${missing_packages[*]}" >&2
		exit 1
	fi
	local sudo=() install=(install -y -qq --no-upgrade --no-install-recommends) package
	((EUID == 0)) || sudo=(sudo)
	echo "Installing with apt-get: ${missing_packages[*]}"
	"${sudo[@]}" apt-get update -qq || true
	for package in "${missing_packages[@]}"; do install+=("$(pinned "$package")"); done

	if would_restart_cluster "${install[@]}"; then
		echo "That would upgrade PostgreSQL and restart its clusters, so nothing was installed." >&2
	elif "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get "${install[@]}" >/dev/null; then
		missing_packages=()
		return
	fi
	echo "Ask an administrator to run: apt-get install ${missing_packages[*]}" >&2
	exit 1
}
