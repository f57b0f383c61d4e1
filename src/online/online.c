/*
 * online.c
 *	  The settings for online forms and batches.
 */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "online/group.h"
#include "online/online.h"
#include "rewrite/rewrite.h"
#include "script/pace.h"

#define ONE_MEGABYTE (1024 * 1024 / BLCKSZ)
#define TEN_SECONDS 10000

/* To be called when the library is loaded */
void
online_install(void)
{
	DefineCustomBoolVariable(
		"migrator.online", "Runs blocking statements in a form that does not block.",
		"A migration that has one then commits in parts.", &transaction_map_online, false,
		PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"migrator.online_split_blocks",
		"Lets online forms and batches commit between BEGIN and COMMIT.",
		"This is for files that a tool wraps in those as a matter of course.",
		&transaction_map_splits_blocks, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("migrator.online_min_size",
							"Sets the size of table from which online forms are used.",
							NULL, &group_least_size, ONE_MEGABYTE, 0, INT_MAX,
							PGC_USERSET, GUC_UNIT_BLOCKS, NULL, NULL, NULL);
	DefineCustomIntVariable(
		"migrator.batch_max_lag",
		"Sets how far a standby may lag before batches and copies pause.",
		"0 never pauses.", &pace_max_lag, TEN_SECONDS, 0, INT_MAX, PGC_USERSET,
		GUC_UNIT_MS, NULL, NULL, NULL);
	DefineCustomIntVariable("migrator.online_max_rate",
							"Sets how many bytes a second a batch or a copy may write.",
							"0 is no limit.", &pace_max_rate, 0, 0, INT_MAX, PGC_USERSET,
							GUC_UNIT_BYTE, NULL, NULL, NULL);
	rewrite_install();
}
