/*
 * status.c
 *	  How far the rewrite of one table has come.
 *
 * Anything may happen to the table between two steps, so each step loads this afresh. The
 * locks that it takes in doing so keep the answer true until its transaction ends.
 */
#include "postgres.h"

#include "rewrite/rowmap.h"
#include "rewrite/status.h"

static Condition
read_state(Rewrite *rewrite)
{
	State *state = &rewrite->state;
	uint64 fingerprint = shadow_fingerprint(&rewrite->shadow, &rewrite->original);

	if (!OidIsValid(rewrite->shadow.schema))
		return CONDITION_ABSENT;
	if (fingerprint == 0 ||
		!rowmap_read_state(rewrite->shadow.map, state, sizeof(State)) ||
		state->version != STATE_VERSION || state->counters.count > MOST_COUNTERS)
		return CONDITION_LOST;
	return state->fingerprint == fingerprint ? CONDITION_SOUND : CONDITION_OUTDATED;
}

Rewrite *
status_load(const char *schema, const char *sql, const char *preceding)
{
	Rewrite *rewrite = palloc0(sizeof(Rewrite));

	rewrite->schema = schema;
	rewrite->original = original_find(sql, preceding);
	rewrite->shadow = shadow_find(schema);
	rewrite->condition = read_state(rewrite);
	if (rewrite->condition != CONDITION_SOUND)
		rewrite->state = (State){.version = STATE_VERSION, .stage = STAGE_COPY};
	return rewrite;
}

void
status_save(Rewrite *rewrite)
{
	rewrite->state.fingerprint = shadow_fingerprint(&rewrite->shadow, &rewrite->original);
	rowmap_write_state(rewrite->shadow.map, &rewrite->state, sizeof(State));
}
