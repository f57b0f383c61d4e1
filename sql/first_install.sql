\echo Use "CREATE EXTENSION migrator" to load this file. \quit

-- The Makefile makes the install script of this file, the first version's script
-- and each update in turn, so a new database and an updated one cannot differ.

-- CREATE EXTENSION has just made the schema, to which default privileges applied.
DO $$
DECLARE
	grantee text;
BEGIN
	FOR grantee IN
		SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::pg_catalog.regrole::pg_catalog.text END
		FROM pg_catalog.pg_namespace n, pg_catalog.aclexplode(n.nspacl) a
		WHERE n.nspname = 'migrator' AND a.grantee <> n.nspowner AND pg_catalog.age(n.xmin) <= 0
			AND pg_catalog.pg_get_userbyid(n.nspowner) = current_user
			AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend d
				WHERE (d.refclassid, d.refobjid) = (n.tableoid, n.oid)
					AND d.classid <> 'pg_catalog.pg_extension'::pg_catalog.regclass)
	LOOP
		EXECUTE pg_catalog.format('REVOKE ALL ON SCHEMA migrator FROM %s', grantee);
	END LOOP;
END
$$;

CREATE FUNCTION migrator.announce_install()
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME', 'migrator_announce_install';
SELECT migrator.announce_install();
DROP FUNCTION migrator.announce_install();

