#!/usr/bin/env bash
# usage: lint-vs-squawk.sh
# Counts the false alarms and misses of lint() and of squawk, with rehearse() as
# the judge, on a throwaway server. docs/benchmarks.md has the method.
set -euo pipefail

# shellcheck source=test/bin/sandbox.sh
source "$(dirname "$0")/../bin/sandbox.sh"

# Its rules about blocking a table for a time that grows with its size
blocking='adding-field-with-default|adding-foreign-key-constraint|adding-not-nullable-field'
blocking+='|adding-serial-primary-key-field|ban-alter-domain-with-add-constraint'
blocking+='|changing-column-type|constraint-missing-not-valid|disallowed-unique-constraint'
blocking+='|prefer-repack|require-concurrent-index-creation|require-concurrent-reindex'

want_server
want npm command -v npm
install_missing

sandbox_create
npm install --silent --no-audit --no-fund --prefix "$sandbox/squawk" squawk-cli@2.74.0
squawk=$sandbox/squawk/node_modules/.bin/squawk
sandbox_start -c fsync=off

sql() {
	psql -Xq -v ON_ERROR_STOP=1 "$@"
}

sql -c 'CREATE EXTENSION migrator' -f test/sql/lint_cases.psql \
	-c 'CREATE TABLE results AS SELECT *, false AS squawk FROM verdicts' >/dev/null
major=$(sql -Atc "SELECT current_setting('server_version_num')::int / 10000")

sql -Atc 'SELECT number, up FROM results' | while IFS='|' read -r number up; do
	# It exits with 1 when it has anything to say.
	report=$("$squawk" --pg-version="$major.0" --assume-in-transaction --reporter=json <<<"$up;") ||
		(($? == 1))
	if grep -qE "\"rule_name\":\"($blocking)\"" <<<"$report"; then
		sql -c "UPDATE results SET squawk = true WHERE number = $number"
	fi
done

"$squawk" --version
sql <<'SQL'
CREATE VIEW alarms AS
SELECT tool, alarm, blocks, number, up
FROM results, LATERAL (VALUES ('migrator', rules IS NOT NULL), ('squawk', squawk)) t (tool, alarm);

SELECT tool, CASE WHEN alarm THEN 'false alarm' ELSE 'miss' END AS fault, up
FROM alarms WHERE alarm <> blocks ORDER BY 1, 2, number;

SELECT tool, count(*) AS cases, count(*) FILTER (WHERE blocks) AS blocking,
	count(*) FILTER (WHERE alarm AND NOT blocks) AS false_alarms,
	count(*) FILTER (WHERE blocks AND NOT alarm) AS misses
FROM alarms GROUP BY tool ORDER BY tool;
SQL
