# usage: relay.pl LISTEN TARGET COUNT_FILE
# Passes one Unix socket on to another, a millisecond late in each direction,
# and writes to COUNT_FILE how many round trips the latest client made.
use strict;
use warnings;

use Bench qw(write_file);
use IO::Select;
use IO::Socket::UNIX;
use Time::HiRes qw(time);

my ($listen, $target, $count_file) = @ARGV;
my $delay = 0.001;
my $listener = IO::Socket::UNIX->new(Local => $listen, Listen => 16) or die "$listen: $!";

sub serve
{
	my ($client) = @_;
	my $server = IO::Socket::UNIX->new(Peer => $target) or die "$target: $!";
	my $open = IO::Select->new($client, $server);
	my ($trips, $server_spoke, @queue) = (0, 1);

	while ($open->count == 2 || @queue)
	{
		my $wait = @queue ? $queue[0]{due} - time : undef;

		for my $from ($open->can_read(defined $wait && $wait < 0 ? 0 : $wait))
		{
			sysread $from, my $bytes, 1 << 20 or $open->remove($from), next;
			$trips++ if $from == $client && $server_spoke;
			$server_spoke = $from == $server;
			push @queue, { due => time + $delay, to => $from == $client ? $server : $client, bytes => $bytes };
		}
		while (@queue && $queue[0]{due} <= time)
		{
			my $packet = shift @queue;
			print { $packet->{to} } $packet->{bytes};
		}
	}
	return write_file($count_file, $trips);
}

local $SIG{CHLD} = 'IGNORE';
local $SIG{PIPE} = 'IGNORE';
while (my $client = $listener->accept)
{
	next if fork;
	serve($client);
	exit;
}
