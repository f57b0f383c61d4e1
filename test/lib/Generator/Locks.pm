package Generator::Locks;

# Finds, in the server's debug messages, a table that was read or rewritten under a lock
# that blocks writes.
#
# Those messages do not name locks. So an event trigger adds one at the end of each command,
# if the backend then holds such a lock on a table that was there before the migration.

use strict;
use warnings;

use Exporter qw(import);

our @EXPORT_OK = qw(lock_reporter watch_tables blocking_work);

sub lock_reporter
{
	return <<'END';
CREATE FUNCTION judge.report_locks() RETURNS event_trigger LANGUAGE plpgsql SET search_path = pg_catalog AS $$
DECLARE
	watched oid[] := nullif(current_setting('judge.tables', true), '');
BEGIN
	IF EXISTS (SELECT FROM pg_lock_status() l WHERE pid = pg_backend_pid() AND relation = ANY (watched)
		AND mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')) THEN
		-- The swap of an online rewrite runs the statement while the table is empty.
		watched := ARRAY(SELECT o FROM unnest(watched) o WHERE pg_relation_size(o) > 0);
		RAISE DEBUG 'writes are blocked; watched: %', ARRAY(SELECT relname FROM pg_class WHERE oid = ANY (watched)
			UNION ALL SELECT conname FROM pg_constraint WHERE conrelid = ANY (watched) AND contype = 'f');
	ELSE
		RAISE DEBUG 'writes go on';
	END IF;
END $$;
CREATE EVENT TRIGGER report_locks ON ddl_command_end EXECUTE FUNCTION judge.report_locks();
END
}

# The SQL that has the reporter watch those tables of a schema that hold rows
sub watch_tables
{
	my ($schema) = @_;

	return "SELECT set_config('judge.tables', ARRAY(SELECT c.oid FROM pg_depend d JOIN pg_class c ON c.oid = d.objid
		WHERE (refclassid, refobjid, classid) = ('pg_namespace'::regclass, '$schema'::regnamespace, 'pg_class'::regclass)
		AND relkind IN ('r', 'm') AND pg_relation_size(c.oid) > 0)::text, false)";
}

# The messages about such work
sub blocking_work
{
	my ($messages) = @_;
	my (@found, @pending, $is_copying);

	for (split /^DEBUG: +/m, $messages)
	{
		# A copy and its indexes have the names of the table's own.
		$is_copying = /copy the table/ if /\Arunning part: /;
		next if $is_copying && /\Abuilding index/;

		# Before version 17 a REINDEX fires no event trigger, so a concurrent one goes by its name.
		next if /\Abuilding index "\w+_ccnew\d*"/;
		if (/\A((?:rewriting table|verifying table|building index ".*" on table|validating foreign key constraint) "(.*?)")/)
		{
			push @pending, { message => $1, name => $2 };
		}
		elsif (/\Awrites are blocked; watched: \{(.*)\}/)
		{
			my %is_watched = map { $_ => 1 } split /,/, $1;

			push @found, grep { $is_watched{ $_->{name} } } splice @pending;
		}
		elsif (/\Awrites go on/)
		{
			@pending = ();
		}
	}

	# What no report follows is a plain REINDEX. The generator's old tables are t1, t2, ...
	return map { $_->{message} } @found, grep { $_->{name} =~ /^t\d/ } @pending;
}

1;
