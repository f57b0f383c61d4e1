# A history that differs from the migrations gets one SQLSTATE from up, from the script, and from verify().
use strict;
use warnings;

use Migrator qw(new_server);
use MigratorCommand qw(use_database folder migrator);
use Test::More;

my $node = new_server('main', 'client_min_messages = warning');
use_database($node, 'writer');
my $managed = use_database($node, 'managed');
my $extended = use_database($node, 'extended');

# Each word is a file's name. With "*" the file is edited, and with "!" it commits and then fails.
# With "+" that failure is mended. The serial "R" makes a repeatable.
sub files
{
	my ($words) = @_;
	my %sql = (q{} => 'SELECT 1', q{*} => 'SELECT 2', q{!} => 'SELECT 1; COMMIT; SELECT 1 / 0', q{+} => 'SELECT 1; COMMIT; SELECT 1');

	return folder(map { /(.*)_(\w+)([*!+]?)/ ? (($1 eq 'R' ? q{} : 'V') . "$1__$2.sql" => $sql{$3}) : () } split q{ }, $words);
}

sub sqlstate_of
{
	my ($database, $sql) = @_;
	my (undef, undef, $errors) = $node->psql($database, $sql, extra_params => [qw(-v VERBOSITY=verbose)]);

	return $errors =~ /ERROR:  (\w{5}):/ ? $1 : $errors || 'ok';
}

sub by_script
{
	my ($folder) = @_;
	my $run = migrator('script', '--scratch', $node->connstr('writer'), $folder);

	return $run->{code} eq '0' ? sqlstate_of('managed', $run->{out}) : $run->{err};
}

sub by_up
{
	my ($folder) = @_;
	my $run = migrator('up', '--json', $folder);

	return $run->{out} =~ /"sqlstate": *"(\w{5})"/ ? $1 : $run->{code} || 'ok';
}

# The SQLSTATE, the files, the case, and verify()'s answer where names alone give another
sub agree
{
	my ($expected, $words, $case, $by_names) = @_;
	my $folder = files($words);
	my $names = join q{,}, $words =~ /\d_(\w+)/g;

	return is_deeply(
		{ verify => sqlstate_of('extended', "SELECT migrator.verify('app', '{$names}')"), up => by_up($folder), script => by_script($folder) },
		{ verify => $by_names // $expected, up => $expected, script => $expected }, $case);
}

$extended->('CREATE EXTENSION migrator');
agree('ok', '1_a 1.9_b 1.10_c 10_d', 'the history is made');
agree('MG012', '1_a 1.9_b', 'an older set');
agree('MG013', '1_a 1.10_c 10_d', 'a missing middle migration');
agree('MG013', '1.9_b 1.10_c 10_d', 'a missing first one');
agree('MG013', '1_a 1.10_c 10_d 11_e', 'a missing one, and a new one');
agree('MG013', '1_a 1.9_b 1.10_c 11_e', 'a missing last one, and a later one');
agree('MG012', '1_a 1.9_b 1.10_c 9_e', 'a missing last one, and an earlier one', 'MG013');
agree('MG013', '1_a 1.9_x 1.10_c 10_d', 'a renamed one');
agree('MG013', '1_b 1.9_a 1.10_c 10_d', 'two that changed places');
agree('MG012', '1_a 1.9_x 1.10_c', 'an older set comes before a renamed migration');
agree('MG012', '1_a 1.10_c', 'and before a missing one');
agree('MG013', '1_a* 1.10_c 10_d', 'a missing one comes before an edit');
agree('MG006', '1_a* 1.9_b 1.10_c 2_late 10_d', 'an edit comes before a latecomer', 'MG013');
agree('22012', '1_a 1.9_b 1.10_c 10_d R_r!', 'a repeatable stops half way', 'ok');
agree('55000', '1_a 1.9_b 1.10_c 10_d', 'that must not go missing', 'ok');
agree('ok', '1_a 1.9_b 1.10_c 10_d R_r+', 'it is mended');
agree('ok', '1_a 1.9_b 1.10_c 10_d', 'and then it may go');
agree('22012', '1_a 1.9_b 1.10_c 10_d 11_e!', 'a migration stops half way', 'ok');
agree('55000', '1_a 1.9_b 1.10_c 10_d', 'it must not go missing', 'ok');
agree('22012', '1_a 1.9_b 1.10_c 10_d 11_x!', 'but it resumes under another name', 'ok');

is($extended->(q{SELECT string_agg(serial, ' ') FROM migrator.applied}), '1 1.9 1.10 10', 'no refused set has run anything');
is($managed->(q{SELECT string_agg(key, ' ' ORDER BY position) FROM migrator_history WHERE statements_done IS NULL AND NOT is_repeatable}), '1 1.9 1.10 10', 'by the script either');

done_testing();
