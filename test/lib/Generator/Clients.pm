package Generator::Clients;

# Sessions that use a case's tables while it is deployed, and check what they see.
#
# Each is the only writer of its rows, so it knows what they hold. It keeps that in the column
# "mark", which no migration touches. It takes turns at inserting, updating and deleting, and
# reads its rows back after each write.

use strict;
use warnings;

use IO::Select;
use POSIX  ();
use Socket ();

use Exporter          qw(import);
use Generator::Random qw(start_from pick between);
use Generator::Rows   qw(insert_rows);

our @EXPORT_OK = qw(start_clients stop_clients);

my @LEVELS = ('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE');
my $CLIENTS = 2;
my $IDS_EACH = 30;

# The statement for one write, and the mark that the row has after it
sub next_write
{
	my ($table, $id, $mark) = @_;

	return (insert_rows({ %$table, columns => [ @{ $table->{columns} }, { name => 'mark', type => { value => '1' } } ] }, $id, $id), 1)
	  if !defined $mark;
	return ("DELETE FROM $table->{name} WHERE id = $id", undef) if between(1, 4) == 1;
	return ("UPDATE $table->{name} SET mark = mark + 1 WHERE id = $id", $mark + 1);
}

# Dies unless the table has just these of the client's rows.
sub check_rows
{
	my ($session, $table, $first, $marks) = @_;
	my $expected = join q{ }, map { "$_=$marks->{$_}" } sort { $a <=> $b } grep { defined $marks->{$_} } keys %$marks;
	my ($found) = $session->selectrow_array("SELECT coalesce(string_agg(id || '=' || mark, ' ' ORDER BY id), '')
		FROM $table->{name} WHERE id >= $first AND id < $first + $IDS_EACH");

	die "read \"$found\" from $table->{name}, and not \"$expected\"\n" if $found ne $expected;
	return;
}

# A serialization failure is no fault: every program that asks for such a level tries again.
sub take_turn
{
	my ($session, $table, $first, $marks) = @_;
	my $id = $first + between(0, $IDS_EACH - 1);
	my ($sql, $mark) = next_write($table, $id, $marks->{$id});

	return if eval {
		my $count = $session->do($sql);

		$marks->{$id} = $mark;
		die "changed $count rows by: $sql\n" if $count != 1;
		check_rows($session, $table, $first, $marks);
		1;
	};
	die $@ if $session->state ne '40001';
	return;
}

sub work
{
	my ($session, $case, $number, $socket) = @_;
	my $first = 5000 + $number * $IDS_EACH;
	my %marks = map { $_->{name} => {} } @{ $case->{tables} };
	my $select = IO::Select->new($socket);

	start_from("$case->{seed} $number");
	$session->do('SET SESSION CHARACTERISTICS AS TRANSACTION ISOLATION LEVEL ' . pick(@LEVELS));
	for (my $turn = 0; !$select->can_read(0); $turn++)
	{
		my $table = pick(@{ $case->{tables} });

		take_turn($session, $table, $first, $marks{ $table->{name} });
		syswrite $socket, "\n" if $turn == 5;
	}
	$session->do('SET default_transaction_isolation TO DEFAULT');
	check_rows($session, $_, $first, $marks{ $_->{name} }) for @{ $case->{tables} };
	return;
}

# Returns once all are at work.
sub start_clients
{
	my ($server, $database, $schema, $case) = @_;
	my @clients;

	for my $number (1 .. $CLIENTS)
	{
		socketpair my $ours, my $theirs, Socket::AF_UNIX(), Socket::SOCK_STREAM(), 0 or die "could not make a socket: $!";
		my $pid = fork // die "could not fork: $!";

		if ($pid == 0)
		{
			close $_ for $ours, map { $_->{socket} } @clients;
			eval {
				my $session = $server->session($database);

				$session->do("SET search_path = $schema");
				work($session, $case, $number, $theirs);
				$session->disconnect;
				1;
			} or syswrite $theirs, "\n$@";
			POSIX::_exit(0);
		}
		close $theirs;
		sysread $ours, my $ready, 1;
		push @clients, { pid => $pid, socket => $ours };
	}
	return \@clients;
}

# What they have to complain of, as text
sub stop_clients
{
	my ($clients) = @_;
	my $complaints = q{};

	shutdown $_->{socket}, Socket::SHUT_WR() for @$clients;
	for my $client (@$clients)
	{
		$complaints .= join q{}, readline $client->{socket};
		waitpid $client->{pid}, 0;
	}
	return $complaints =~ s/\A\s+//r;
}

1;
