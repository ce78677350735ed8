# Tells each command where its modules are, has Perl compile it, and reports the distribution's name and version.
use strict;
use warnings;
use CPAN::Meta;

my ($prefix, $report) = @ARGV;
my @folders = ("$prefix/lib/perl5", grep { m{^/} } split /:/, $ENV{PERL5LIB} // '');
my $use_lib = 'use lib ' . join(', ', map { "'" . s/([\\'])/\\$1/gr . "'" } @folders) . ";\n#line 2\n";
delete @ENV{qw(PERL5LIB PERL_USE_UNSAFE_INC)};

sub write_to {
    my ($mode, $path, $text) = @_;
    open my $file, $mode, $path or die "$path: $!\n";
    print {$file} $text;
    close $file or die "$path: $!\n";
}

my (@commands, @broken);
for my $path (grep { -f && !-l } glob "$prefix/bin/*") {
    open my $file, '<', $path or die "$path: $!\n";
    my ($first, @rest) = <$file>;
    next unless defined $first && $first =~ /^#!.*perl/;
    chmod 0755, $path;
    write_to '>', $path, join '', $first, $use_lib, @rest;
    push @commands, $path;
    my @taint = $first =~ /\s-\w*T/ ? ('-T') : ();
    push @broken, $path if system($^X, @taint, '-c', $path) != 0;
}
die "none of its commands compiles\n" if @commands && @broken == @commands;
write_to '>>', $report, "note=bin/" . s{.*/}{}r . " does not compile, and so cannot start\n" for @broken;

if (-f 'MYMETA.json') {
    my $meta = CPAN::Meta->load_file('MYMETA.json');
    write_to '>>', $report, 'name=' . $meta->name . "\nversion=" . $meta->version . "\n";
}
