\echo Use "ALTER EXTENSION migrator UPDATE" to load this file. \quit

-- The library also serves a database that is still at an earlier version, so no
-- table of those changes shape here.

SELECT migrator.apply_stored_access();
