package Generator::Server;

# Connections to a throwaway server, on which the generator makes and drops databases.

use strict;
use warnings;

use DBI;
use Time::HiRes qw(sleep);

my $SECONDS_TO_RESTART = 120;

# The arguments are the folder of its socket, its port, and a superuser.
sub new
{
	my ($class, $host, $port, $user) = @_;

	return bless { conninfo => "host=$host port=$port" . ($user ? " user=$user" : q{}) }, $class;
}

# Waits if the server is recovering from a crash.
sub session
{
	my ($self, $database) = @_;
	my $deadline = time + $SECONDS_TO_RESTART;

	while (1)
	{
		my $session = DBI->connect("dbi:Pg:$self->{conninfo} dbname=$database options='-c client_min_messages=error -c TimeZone=UTC'",
			undef, undef, { RaiseError => 0, PrintError => 0, PrintWarn => 1, AutoInactiveDestroy => 1, pg_server_prepare => 0 });

		if ($session)
		{
			$session->{RaiseError} = 1;
			return $session;
		}
		die DBI->errstr if time > $deadline || DBI->errstr =~ /does not exist/;
		sleep 0.1;
	}
	return;
}

# Makes a database in place of any of that name, and returns a session in it.
sub copy_database
{
	my ($self, $name, $template) = @_;
	my $session = $self->session('postgres');

	$session->do("DROP DATABASE IF EXISTS $name (FORCE)");
	$session->do("CREATE DATABASE $name TEMPLATE $template STRATEGY file_copy");
	$session->disconnect;
	return $self->session($name);
}

sub pg_dump
{
	my ($self, $database, @options) = @_;

	open my $pipe, '-|', 'pg_dump', '--no-sync', @options, "$self->{conninfo} dbname=$database" or die "could not run pg_dump: $!";
	my $dump = do { local $/ = undef; <$pipe> };
	close $pipe or die "pg_dump failed\n";
	return $dump;
}

# Runs SQL that may fail. Returns { state, error, messages }, and dies if the connection is lost.
sub attempt
{
	my ($session, $sql) = @_;
	my %result = (state => '00000', error => q{}, messages => q{});

	local $SIG{__WARN__} = sub { $result{messages} .= $_[0] };
	return \%result if eval { $session->do($sql); 1 };
	@result{qw(state error)} = ($session->state, $session->errstr);
	die "lost the connection: $result{error}\n" if $session->pg_ping < 0 && !eval { $session->do('ROLLBACK'); 1 };
	return \%result;
}

1;
