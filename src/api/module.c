/*
 * module.c
 *	  Module start-up and settings.
 *
 * The library is loaded by the first call in a session, and needs no
 * preloading.
 */
#include "postgres.h"

#include <limits.h>

#include "fmgr.h"
#include "drift/settle.h"
#include "lint/gate.h"
#include "analysis/location.h"
#include "source/redact.h"
#include "utils/guc.h"

#include "compat.h"
#include "migrator.h"
#include "online/online.h"
#include "plan/tags.h"
#include "run/hooks.h"
#include "trial/derive.h"

MIGRATOR_MODULE_MAGIC;

#define FIVE_MINUTES (5 * 60 * 1000)

bool migrator_out_of_order = false;
int migrator_wait_timeout = FIVE_MINUTES;
int migrator_lock_timeout = 2000;
int migrator_retry_timeout = FIVE_MINUTES;

static void
define_timeout(const char *name, const char *description, const char *zero, int *variable)
{
	DefineCustomIntVariable(name, description, zero, variable, *variable, 0, INT_MAX,
							PGC_USERSET, GUC_UNIT_MS, NULL, NULL, NULL);
}

void
_PG_init(void)
{
	DefineCustomBoolVariable(
		"migrator.out_of_order", "Allows a pending serial below an applied one.", NULL,
		&migrator_out_of_order, false, PGC_USERSET, 0, NULL, NULL, NULL);
	define_timeout("migrator.wait_timeout", "Sets how long to wait for another run.",
				   "0 waits without limit.", &migrator_wait_timeout);
	define_timeout("migrator.lock_timeout",
				   "Sets how long one attempt may wait for locks before it lets go.",
				   "0 waits without limit.", &migrator_lock_timeout);
	define_timeout("migrator.retry_timeout",
				   "Sets how long to keep retrying after a lock timeout.",
				   "0 turns retries off.", &migrator_retry_timeout);
	tags_define_settings();
	location_define_setting();
	online_install();
	gate_install();
	settle_install();
	derive_install();
	MarkGUCPrefixReserved("migrator");

	hooks_install();
	redact_install();
}
