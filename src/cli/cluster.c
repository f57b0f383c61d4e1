/*
 * cluster.c
 *	  A private PostgreSQL server that lasts as long as a pipe is open.
 *
 * This runs in the keeper, a process of its own, which gives up root before it touches a
 * file.  The server is set to die with the keeper, and the keeper holds a lock on its
 * folder, so a later run can tell a folder that SIGKILL has left from one in use.
 */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <grp.h>
#include <limits.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

#include <libpq-fe.h>

#include "cluster.h"
#include "files.h"

#ifdef __linux__
#include <sys/prctl.h>
#endif

#define FOLDER_PREFIX "migrator-scratch-"
#define LONGEST_PARENT 60 /* a socket's path has about 100 bytes */
#define START_SECONDS 60

static char *folder;
static pid_t server;

/* The first line that pg_config prints, or NULL */
static char *
ask_pg_config(const char *bindir, const char *option)
{
	char line[PATH_MAX] = "";
	int ends[2];
	pid_t child;

	if (pipe(ends) != 0)
		return NULL;
	child = fork();
	if (child == 0)
	{
		dup2(ends[1], STDOUT_FILENO);
		execl(text_format("%s/pg_config", bindir), text_format("%s/pg_config", bindir),
			  option, (char *) NULL);
		_exit(EXIT_FAILURE);
	}
	close(ends[1]);
	if (child < 0 || read(ends[0], line, sizeof(line) - 1) <= 0)
		*line = '\0';
	close(ends[0]);
	if (child > 0)
		waitpid(child, NULL, 0);
	return *line != '\0' ? text_format("%.*s", (int) strcspn(line, "\n"), line) : NULL;
}

static void
add_bindir(Strings *bindirs, const char *program)
{
	char *real = realpath(program, NULL);

	if (real == NULL)
		return;
	*strrchr(real, '/') = '\0';
	if (!strings_contain(bindirs, real) &&
		access(text_format("%s/postgres", real), X_OK) == 0)
		strings_add(bindirs, real);
	else
		free(real);
}

/* The folders that have a server, the nearest first */
Strings
cluster_find_bindirs(void)
{
	static const char *const usual[] = {
		"/usr/lib/postgresql/*/bin/initdb", "/usr/pgsql-*/bin/initdb",
		"/usr/local/pgsql/bin/initdb", "/opt/homebrew/opt/postgresql*/bin/initdb"};
	char *path = text_format("%s", getenv("PATH") != NULL ? getenv("PATH") : "");
	Strings bindirs = {0};
	glob_t found;

	if (getenv("MIGRATOR_BINDIR") != NULL)
	{
		add_bindir(&bindirs, text_format("%s/initdb", getenv("MIGRATOR_BINDIR")));
		return bindirs;
	}
	add_bindir(&bindirs, "/proc/self/exe");
	for (const char *entry; (entry = strsep(&path, ":")) != NULL;)
	{
		if (*entry == '/')
			add_bindir(&bindirs, text_format("%s/initdb", entry));
	}
	add_bindir(&bindirs, PG_BINDIR "/initdb");
	for (int i = 0; i < lengthof(usual); i++)
	{
		if (glob(usual[i], 0, NULL, &found) != 0)
			continue;
		for (size_t j = 0; j < found.gl_pathc; j++)
			add_bindir(&bindirs, found.gl_pathv[j]);
		globfree(&found);
	}
	return bindirs;
}

/* Its major version, or 0 if it lacks this version of the extension */
int
cluster_version(const char *bindir)
{
	const char *shared = ask_pg_config(bindir, "--sharedir");
	const char *version;

	if (shared == NULL ||
		access(text_format("%s/extension/migrator--" MIGRATOR_VERSION ".sql", shared),
			   F_OK) != 0)
		return 0;
	version = ask_pg_config(bindir, "--version");
	return version != NULL
			   ? (int) strtol(version + strcspn(version, "0123456789"), NULL, 10)
			   : 0;
}

static int
remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
	remove(path);
	return 0;
}

/* A backend can still be making a file as its postmaster dies. */
static void
remove_folder(const char *path)
{
	for (int tries = 0;
		 tries < 50 &&
		 nftw(path, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT) == 0 &&
		 access(path, F_OK) == 0;
		 tries++)
		poll(NULL, 0, 20);
}

/* One with no log may be another run's, made a moment ago and not yet locked. */
static void
remove_abandoned(const char *parent)
{
	Strings paths = files_list(parent);

	for (int i = 0; i < paths.count; i++)
	{
		int descriptor = text_starts_with(files_name(paths.items[i]), FOLDER_PREFIX)
							 ? open(paths.items[i], O_RDONLY | O_DIRECTORY | O_NOFOLLOW)
							 : -1;
		struct stat status;

		if (descriptor < 0)
			continue;
		if (fstat(descriptor, &status) == 0 && status.st_uid == geteuid() &&
			faccessat(descriptor, "log", F_OK, 0) == 0 &&
			flock(descriptor, LOCK_EX | LOCK_NB) == 0)
			remove_folder(paths.items[i]);
		close(descriptor);
	}
}

/* These return what went wrong, or NULL. */
static const char *
give_up_root(void)
{
	const struct passwd *user = geteuid() == 0 ? getpwnam("nobody") : NULL;

	if (geteuid() == 0 && (user == NULL || setgroups(0, NULL) != 0 ||
						   setgid(user->pw_gid) != 0 || setuid(user->pw_uid) != 0))
		return "the server does not run as root, and there is no way to become user \"nobody\"";
	return NULL;
}

static const char *
make_folder(void)
{
	const char *parent = getenv("TMPDIR");
	int descriptor;

	/* libpq would take a comma for the start of a second host. */
	if (parent == NULL || *parent != '/' || strlen(parent) > LONGEST_PARENT ||
		strpbrk(parent, ",\"'\\") != NULL ||
		(access(parent, W_OK | X_OK) != 0 && errno == EACCES))
		parent = "/tmp";
	remove_abandoned(parent);
	folder = mkdtemp(text_format("%s/" FOLDER_PREFIX "XXXXXX", parent));
	descriptor = folder != NULL ? open(folder, O_RDONLY | O_CLOEXEC) : -1;
	if (descriptor < 0 || flock(descriptor, LOCK_EX) != 0 || chdir(folder) != 0)
		return text_format("cannot make a folder in \"%s\": %s", parent, strerror(errno));
	descriptor = open("log", O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
	if (descriptor < 0 || dup2(descriptor, STDOUT_FILENO) < 0)
		return text_format("cannot write in \"%s\": %s", parent, strerror(errno));
	return NULL;
}

/* Its messages go to a descriptor, and its signals are the usual ones again. */
static pid_t
spawn(const char *const *arguments, int messages)
{
	pid_t child = fork();

	if (child != 0)
		return child;
#ifdef __linux__
	prctl(PR_SET_PDEATHSIG, SIGQUIT);
#endif
	setpgid(0, 0);
	signal(SIGINT, SIG_DFL);
	signal(SIGTERM, SIG_DFL);
	signal(SIGQUIT, SIG_DFL);
	dup2(messages, STDERR_FILENO);
	execv(arguments[0], (char *const *) arguments);
	fprintf(stderr, "cannot run \"%s\": %s\n", arguments[0], strerror(errno));
	_exit(EXIT_FAILURE);
}

/* Its errors come through a pipe, since on a full disk no log would hold them. */
static const char *
initialize(const char *bindir, const char *superuser)
{
	Text messages = {0};
	int status = 1;
	int ends[2];
	ssize_t got;
	pid_t child;

	if (pipe2(ends, O_CLOEXEC) != 0)
		return strerror(errno);
	child = spawn((const char *[]){text_format("%s/initdb", bindir), "-D", "data", "-U",
								   superuser, "-A", "trust", "-E", "UTF8", "--no-locale",
								   "--no-sync", NULL},
				  ends[1]);
	close(ends[1]);
	while ((got = read(ends[0], text_reserve(&messages, BUFSIZ), BUFSIZ)) > 0)
		messages.length += got;
	close(ends[0]);
	text_add(&messages, "");
	if (child > 0)
		waitpid(child, &status, 0);
	return status == 0 ? NULL : text_format("initdb failed: %s", messages.data);
}

/* Of two values for one setting, the server takes the later. */
static const char *const *
server_arguments(const char *bindir, const Strings *settings)
{
	static const char *const usual[] = {"-D",
										"data",
										"-p",
										"5432",
										"--listen_addresses=",
										"--fsync=off",
										"--full_page_writes=off",
										"--synchronous_commit=off",
										"--autovacuum=off",
										"--jit=off",
										"--max_locks_per_transaction=1024",
										"--dynamic_shared_memory_type=mmap",
										"--log_min_messages=fatal"};
	Strings arguments = {0};

	strings_add(&arguments, text_format("%s/postgres", bindir));
	for (int i = 0; i < lengthof(usual); i++)
		strings_add(&arguments, usual[i]);
	strings_add(&arguments, text_format("--unix_socket_directories=\"%s\"", folder));
	for (int i = 0; i < settings->count; i++)
	{
		strings_add(&arguments, "-c");
		strings_add(&arguments, settings->items[i]);
	}
	strings_add(&arguments, NULL);
	return arguments.items;
}

static const char *
launch(const char *bindir, const Strings *settings, const char *conninfo)
{
	Text log = {0};

	server = spawn(server_arguments(bindir, settings), STDOUT_FILENO);
	for (int waited = 0; server > 0 && waited < START_SECONDS * 1000; waited += 5)
	{
		if (PQping(conninfo) == PQPING_OK)
			return NULL;
		if (waitpid(server, NULL, WNOHANG) == server)
			server = 0;
		poll(NULL, 0, 5);
	}
	files_read("log", &log);
	return text_format("the server did not start: %s",
					   log.data != NULL && strstr(log.data, "FATAL") != NULL
						   ? strstr(log.data, "FATAL")
						   : "its log gives no cause, so the disk may be full");
}

/* Returns what went wrong, or else sets the connection string. */
const char *
cluster_start(const char *bindir, const char *superuser, const Strings *settings,
			  const char **conninfo)
{
	const char *fault = give_up_root();

	fault = fault != NULL ? fault : make_folder();
	fault = fault != NULL ? fault : initialize(bindir, superuser);
	if (fault != NULL)
		return fault;

	/* All that the PG* variables could use to send a connection elsewhere, or fail it */
	*conninfo = text_format(
		"host='%s' hostaddr='' port=5432 user=%s dbname=template1 sslmode=disable "
		"gssencmode=disable channel_binding=disable requirepeer='' target_session_attrs=any",
		folder, superuser);
	return launch(bindir, settings, *conninfo);
}

void
cluster_remove(void)
{
	if (server > 0 && kill(server, SIGQUIT) == 0)
		waitpid(server, NULL, 0);
	if (folder != NULL)
		remove_folder(folder);
}
