package Generator::Judge;

# Runs cases online and plainly, and says whether the two agree.
#
# Many cases share a pair of databases, each in a schema of its own, since a database and a
# dump cost far more than a case does. The online run comes first. If it has failed and left
# the statements above the failure, the plain run commits just those.
#
# A verdict is { outcome, reason, detail, is_online, lint_objects }. The outcome is one of
# "same", "same failure", "refused", "wrong" and "crashed".

use strict;
use warnings;

use Generator::Case    qw(script_of);
use Generator::Clients qw(start_clients stop_clients);
use Generator::Locks   qw(lock_reporter watch_tables blocking_work);
use Generator::Server;
use Generator::State qw(state_of difference corruption_in strays_in);

my $SUCCESS = '00000';
my $REFUSAL = 'MG017';

# The statements at the start of a block that a commit may follow, as they leave nothing
my $PREAMBLE = qr/\A(BEGIN\z|SET )/;

# The names of its databases begin with the prefix.
sub new
{
	my ($class, $server, $prefix) = @_;
	my $session = $server->copy_database("${prefix}_empty", 'template0');

	Generator::Server::attempt($session, 'CREATE ROLE author');
	$session->do(q{CREATE EXTENSION migrator; SELECT migrator.grant_access('author', 'migrate');
		CREATE SCHEMA judge; CREATE EXTENSION amcheck SCHEMA judge;} . lock_reporter() . 'ALTER EVENT TRIGGER report_locks DISABLE');
	$session->disconnect;
	return bless { server => $server, map { $_ => "${prefix}_$_" } qw(empty plain online) }, $class;
}

sub entry_to
{
	my ($trial) = @_;

	return "SET search_path = $trial->{schema}; SET ROLE " . ($trial->{case}{role} // 'NONE') . ';';
}

sub set_up
{
	my ($self, @trials) = @_;
	my $session = $self->{server}->copy_database($self->{plain}, $self->{empty});

	for my $trial (@trials)
	{
		$trial->{setup} = Generator::Server::attempt($session,
			"RESET ROLE; CREATE SCHEMA $trial->{schema} AUTHORIZATION author;" . entry_to($trial) . script_of(@{ $trial->{case}{setup} }));
	}
	$session->disconnect;
	return grep { $_->{setup}{state} eq $SUCCESS } @trials;
}

# A migration that lint objects to is deployed again without lint, since it must still end right.
sub deploy
{
	my ($session, $trial) = @_;
	my $call = "CALL migrator.deploy('$trial->{schema}')";

	$session->do('SET migrator.lint = error; SET client_min_messages = debug1');
	$trial->{online} = Generator::Server::attempt($session, $call);
	if ($trial->{online}{state} eq $REFUSAL && $trial->{online}{error} !~ /cannot run the statement/)
	{
		$trial->{lint_objects} = 1;
		$session->do('SET migrator.lint = off');
		$trial->{online} = Generator::Server::attempt($session, $call);
	}
	$session->do('SET client_min_messages = error; RESET ROLE');
	return;
}

sub run_online
{
	my ($self, $session, $trial) = @_;
	my ($case, $schema) = @{$trial}{qw(case schema)};

	$session->do(entry_to($trial) . watch_tables($schema) . "; SELECT migrator.register('$schema', 1, 'm', " . $session->quote(script_of(@{ $case->{up} })) . ')');
	my $clients = $case->{is_busy} && start_clients($self->{server}, $self->{online}, $schema, $case);
	my $is_alive = eval { deploy($session, $trial); 1 };
	my $error = $@;

	$trial->{complaints} = stop_clients($clients) if $clients;
	die $error if !$is_alive;
	return if $trial->{online}{state} eq $SUCCESS;
	@{$trial}{qw(done is_begun)} = $session->selectrow_array(
		"SELECT statements_done, f.parts IS NOT NULL FROM migrator.partial LEFT JOIN migrator.partial_form f USING (namespace) WHERE namespace = '$schema'");
	$session->do("SELECT migrator.abandon('$schema', 1)") if defined $trial->{done};
	$session->do("SELECT migrator.unregister('$schema', 1)");
	return;
}

# The server takes several statements in one message as one transaction, just as a plain
# deploy does. With "as_psql", each one outside BEGIN and COMMIT commits by itself.
sub run_plainly
{
	my ($session, $trial) = @_;
	my @rest = @{ $trial->{case}{up} };
	my @done = splice @rest, 0, $trial->{done} // 0;

	unshift @rest, pop @done while @done && $done[-1] =~ $PREAMBLE;
	$trial->{plain} = { state => $SUCCESS };
	return if $trial->{online}{state} eq $REFUSAL;
	$session->do(entry_to($trial));
	my @messages = $trial->{as_psql} ? (@done, $trial->{online}{state} eq $SUCCESS ? @rest : script_of(@rest)) : map { script_of(@$_, 'SELECT') } \@done, \@rest;

	for my $sql (grep { $_ ne q{} } @messages)
	{
		$trial->{plain} = Generator::Server::attempt($session, $sql);
		last if $trial->{plain}{state} ne $SUCCESS;
	}
	$session->do('ROLLBACK; RESET ROLE');
	return;
}

# Whether a failed deploy has committed some of what is between BEGIN and COMMIT
sub has_split_block
{
	my ($trial) = @_;
	my @up = @{ $trial->{case}{up} };
	my @done = @up[ 0 .. ($trial->{done} // 0) - 1 + ($trial->{is_begun} // 0) ];

	pop @done while @done && $done[-1] =~ $PREAMBLE;
	return ((grep { /\A(BEGIN|COMMIT)\z/ } @done)[-1] // q{}) eq 'BEGIN';
}

# A bad row and a second fault in one migration may be met in either order, as long work moves.
sub fail_alike
{
	my ($plain, $online) = @_;

	return $plain eq $online || ($plain ne $SUCCESS && $online =~ /^2[23]/) || ($plain =~ /^2[23]/ && $online =~ /^(42|2B|0A)/);
}

sub difference_of
{
	my ($trial) = @_;
	my @states = @{$trial}{qw(plain_state online_state)};

	# What has committed of a batch, or before work that had to wait, is meant to stay.
	return join "\n", grep { /_migrator|^invalid index/ } @{ $states[1] } if $trial->{is_begun};

	# A sequence does not go back after an error.
	@states = map { [ grep { !/^SELECT pg_catalog.setval/ } @$_ ] } @states if $trial->{online}{state} ne $SUCCESS;
	return difference(@states);
}

# The reason why the online run is wrong, and the details; nothing if it is right
sub fault_of
{
	my ($trial) = @_;
	my ($plain, $online) = @{$trial}{qw(plain online)};
	my @blocking = $trial->{lint_objects} || $online->{state} ne $SUCCESS ? () : blocking_work($online->{messages});

	return ('refused after it had begun', $online->{error}) if $online->{state} eq $REFUSAL && defined $trial->{done};
	return ('BEGIN ... COMMIT was committed in part', $online->{error}) if has_split_block($trial);
	return ("$online->{state} online, $plain->{state} plainly", join "\n", map { $_->{error} || () } $online, $plain)
	  if $online->{state} ne $REFUSAL && !fail_alike($plain->{state}, $online->{state});
	return ('a helper is left', $trial->{strays}) if $trial->{strays};
	return ('amcheck objects', $trial->{corruption}) if $trial->{corruption};

	# The server's own rewrite, which lint objects to, hides rows from older snapshots.
	return ('a client objects', $trial->{complaints}) if $trial->{complaints} && !$trial->{lint_objects};
	return ('another schema or other rows', $_) for difference_of($trial) || ();
	return ('a silent lock: ' . $blocking[0] =~ s/ ".*//r, join "\n", @blocking) if @blocking;
	return;
}

# The last sentence of the detail, without what differs from one case to the next
sub reason_of_refusal
{
	my ($error) = @_;
	my ($detail) = $error =~ /^DETAIL: +(.*)/m;

	return ($detail // $error) =~ s/^A commit between lines .*?\. (?=[A-Z])//r =~ s/^What is between BEGIN.*?\./In a block:/r =~ s/".*?"/X/gr =~ s/\d+/N/gr;
}

sub verdict_of
{
	my ($trial) = @_;
	my $online = $trial->{online} // return { outcome => 'wrong', reason => "the generator made a bad schema ($trial->{setup}{state})", detail => $trial->{setup}{error} };
	my %verdict = (is_online => scalar($online->{messages} =~ /^DEBUG: +running part/m), lint_objects => $trial->{lint_objects});
	my ($reason, $detail) = fault_of($trial);

	return { %verdict, outcome => 'wrong', reason => $reason, detail => $detail } if $reason;
	return { %verdict, outcome => 'same' } if $online->{state} eq $SUCCESS;
	return { %verdict, outcome => 'refused', reason => reason_of_refusal($online->{error}), detail => $online->{error} } if $online->{state} eq $REFUSAL;
	return { %verdict, outcome => 'same failure', detail => $online->{error},
		reason => $online->{state} eq $trial->{plain}{state} ? 'the same SQLSTATE' : 'another of its faults came first' };
}

sub inspect
{
	my ($self, $sessions, @trials) = @_;
	my @options = $trials[0]{case}{is_busy} ? '--schema-only' : ();
	my %states = map { $_ => state_of($self->{server}, $self->{$_}, $sessions->{$_}, @options) } qw(plain online);
	my $corruption = corruption_in($sessions->{online}, map { $_->{schema} } grep { $_->{online}{messages} =~ /running part/ } @trials);
	my $strays = join ', ', strays_in($sessions->{online});

	for my $trial (@trials)
	{
		$trial->{"${_}_state"} = $states{$_}{ $trial->{schema} } // [] for qw(plain online);
		@{$trial}{qw(corruption strays)} = ($corruption->{ $trial->{schema} }, $strays);
	}
	return;
}

sub run_together
{
	my ($self, $as_psql, @cases) = @_;
	my @trials = map { { case => $cases[$_], schema => "s$_", as_psql => $as_psql } } 0 .. $#cases;
	my @ready = $self->set_up(@trials);
	my %sessions = (online => $self->{server}->copy_database($self->{online}, $self->{plain}), plain => $self->{server}->session($self->{plain}));

	$sessions{online}->do('ALTER EVENT TRIGGER report_locks ENABLE; SET migrator.online = on; SET migrator.online_min_size = 0; SET statement_timeout = 60000');
	for my $trial (@ready)
	{
		$self->run_online($sessions{online}, $trial);
		run_plainly($sessions{plain}, $trial);
	}
	$self->inspect(\%sessions, @ready) if @ready;
	$_->disconnect for values %sessions;
	return map { verdict_of($_) } @trials;
}

# A crash or a stray helper may come of any case, so then each half is tried by itself.
sub run_apart_if_needed
{
	my ($self, $as_psql, @cases) = @_;
	my @verdicts = eval { $self->run_together($as_psql, @cases) };

	return @verdicts if @verdicts && (@cases == 1 || !grep { ($_->{reason} // q{}) eq 'a helper is left' } @verdicts);
	return { outcome => 'crashed', reason => 'the run broke off', detail => $@ } if @cases == 1;
	my $error = $@;
	my @half = splice @cases, 0, @cases / 2;

	@verdicts = map { $self->run_apart_if_needed($as_psql, @$_) } \@half, \@cases;
	$verdicts[0] = { outcome => 'crashed', reason => 'the run broke off, but only among other cases', detail => $error }
	  if $error && !grep { $_->{outcome} eq 'crashed' } @verdicts;
	return @verdicts;
}

# A verdict for each case. An online run commits in parts, and so may get past a check that
# only one transaction fails, as for pending trigger events. It is then held against psql's way.
sub verdicts
{
	my ($self, @cases) = @_;
	my @verdicts = $self->run_apart_if_needed(0, @cases);
	my @doubted = grep { ($verdicts[$_]{reason} // q{}) =~ /online, (?!$SUCCESS)\w+ plainly/ } 0 .. $#cases;
	my @again = @doubted ? $self->run_apart_if_needed(1, @cases[@doubted]) : ();

	$again[$_]{outcome} =~ /^same/ and $verdicts[ $doubted[$_] ] = $again[$_] for 0 .. $#doubted;
	return @verdicts;
}

1;
