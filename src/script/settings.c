/*
 * settings.c
 *	  Following what a script does to the connection's settings.
 *
 * Within one transaction a GUC nest level undoes everything.  This file is for
 * scripts with a COMMIT, which a nest level cannot span.  It reads the server's
 * own table of variables, so it also sees set_config() and a SET in a DO block.
 * The role is a variable like the others.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/guc_tables.h"

#include "compat.h"
#include "script/settings.h"

typedef struct Setting
{
	const char *name;
	const char *value; /* NULL unless it was SET */
	GucContext context;
} Setting;

/* Setting the session user resets the role, so they go in this order. */
static const char *const identities[] = {"session_authorization", "role"};

static bool
is_identity(const char *name)
{
	return strcmp(name, identities[0]) == 0 || strcmp(name, identities[1]) == 0;
}

/* The variables that belong to the session rather than to a transaction */
static List *
session_variables(void)
{
	int count;
	struct config_generic **variables = compat_guc_variables(&count);
	List *result = NIL;

	for (int i = 0; i < count; i++)
	{
		if ((variables[i]->flags & GUC_NO_RESET_ALL) == 0 ||
			is_identity(variables[i]->name))
			result = lappend(result, variables[i]);
	}
	return result;
}

static const char *
stacked_text(struct config_generic *variable, const union config_var_val *value)
{
	switch (variable->vartype)
	{
		case PGC_BOOL:
			return value->boolval ? "on" : "off";
		case PGC_INT:
			return psprintf("%d", value->intval);
		case PGC_REAL:
			return psprintf("%.17g", value->realval);
		case PGC_ENUM:
			return config_enum_lookup_by_value((struct config_enum *) variable,
											   value->enumval);
		case PGC_STRING:
			break;
	}
	return pstrdup(value->stringval != NULL ? value->stringval : "");
}

static const char *
current_text(const struct config_generic *variable)
{
	const char *text = GetConfigOption(variable->name, false, false);

	return pstrdup(text != NULL ? text : "");
}

static bool
is_local(const struct config_generic *variable)
{
	return variable->stack != NULL && (variable->stack->state == GUC_LOCAL ||
									   variable->stack->state == GUC_SET_LOCAL);
}

/* A variable as a commit would leave it, with any SET LOCAL ended */
static Setting
lasting(struct config_generic *variable)
{
	const GucStack *stack = variable->stack;
	Setting setting = {variable->name, NULL, PGC_SUSET};

	if (!is_local(variable))
	{
		if (variable->source == PGC_S_SESSION)
			setting =
				(Setting){variable->name, current_text(variable), variable->scontext};
	}
	else if (stack->state == GUC_SET_LOCAL)
		setting = (Setting){variable->name, stacked_text(variable, &stack->masked.val),
							stack->masked_scontext};
	else if (stack->source == PGC_S_SESSION)
		setting = (Setting){variable->name, stacked_text(variable, &stack->prior.val),
							stack->scontext};
	return setting;
}

static const Setting *
find(List *settings, const char *name)
{
	ListCell *cell;

	foreach(cell, settings)
	{
		if (pg_strcasecmp(((Setting *) lfirst(cell))->name, name) == 0)
			return lfirst(cell);
	}
	return NULL;
}

static bool
same_value(const char *a, const char *b)
{
	return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static List *
add(List *settings, Setting setting)
{
	Setting *copy = palloc(sizeof(Setting));

	*copy = setting;
	copy->name = pstrdup(setting.name);
	return lappend(settings, copy);
}

static Setting
captured_or_unset(List *captured, const char *name)
{
	const Setting *setting = find(captured, name);

	return setting != NULL ? *setting : (Setting){name, NULL, PGC_SUSET};
}

static bool
assign(const Setting *setting, int elevel)
{
	return set_config_option(setting->name, setting->value, setting->context,
							 PGC_S_SESSION, GUC_ACTION_SET, true, elevel, false) != 0;
}

/*
 * Assigns the identities last, so that the others are set with the rights that we
 * began with.
 */
static List *
assign_all(List *settings, int elevel)
{
	List *refused = NIL;
	ListCell *cell;

	foreach(cell, settings)
	{
		if (!is_identity(((Setting *) lfirst(cell))->name) &&
			!assign(lfirst(cell), elevel))
			refused = lappend(refused, lfirst(cell));
	}
	for (size_t i = 0; i < lengthof(identities); i++)
	{
		const Setting *setting = find(settings, identities[i]);

		if (setting != NULL)
			assign(setting, ERROR);
	}
	return refused;
}

/* All that has been SET on this connection */
List *
settings_capture(void)
{
	List *captured = NIL;
	ListCell *cell;

	foreach(cell, session_variables())
	{
		Setting setting = lasting(lfirst(cell));

		if (setting.value != NULL)
			captured = add(captured, setting);
	}
	return captured;
}

/*
 * Puts back what was captured.  A few cannot go back, such as temp_buffers; those
 * warn.
 */
void
settings_restore(List *captured)
{
	List *wanted = NIL;
	ListCell *cell;

	foreach(cell, session_variables())
	{
		struct config_generic *variable = lfirst(cell);
		Setting before = captured_or_unset(captured, variable->name);

		if (is_local(variable) || !same_value(before.value, lasting(variable).value))
			wanted = add(wanted, before);
	}
	if (find(wanted, identities[0]) != NULL && find(wanted, identities[1]) == NULL)
		wanted = add(wanted, captured_or_unset(captured, identities[1]));
	assign_all(wanted, WARNING);
}

static List *
parse_changes(List *changes)
{
	List *settings = NIL;
	ListCell *cell;

	foreach(cell, changes)
	{
		const char *change = lfirst(cell);
		size_t length = strcspn(change, "=");

		settings =
			add(settings, (Setting){pnstrdup(change, length),
									change[length] == '=' ? change + length + 1 : NULL,
									PGC_USERSET});
	}
	return settings;
}

/*
 * What a script has set, as a list of "name=value", or "name" for a RESET.  It
 * includes a SET to the value that the caller happened to have, because the
 * caller that resumes the script may have another.
 */
List *
settings_changes(List *captured, List *earlier_changes)
{
	List *earlier = parse_changes(earlier_changes);
	List *changes = NIL;
	ListCell *cell;

	foreach(cell, session_variables())
	{
		struct config_generic *variable = lfirst(cell);
		Setting now = lasting(variable);
		bool just_set = variable->stack != NULL && variable->stack->state != GUC_LOCAL;

		if (just_set || find(earlier, now.name) != NULL ||
			!same_value(now.value, captured_or_unset(captured, now.name).value))
			changes = lappend(changes, now.value != NULL
										   ? psprintf("%s=%s", now.name, now.value)
										   : pstrdup(now.name));
	}
	return changes;
}

/* Makes a script's changes again, with no more right than the script had. */
void
settings_apply(List *changes)
{
	List *settings = parse_changes(changes);
	ListCell *cell;

	foreach(cell, settings)
		((Setting *) lfirst(cell))->context = superuser() ? PGC_SUSET : PGC_USERSET;

	/* What the caller may not set, the script's role may. */
	settings = assign_all(settings, DEBUG5);
	foreach(cell, settings)
	{
		((Setting *) lfirst(cell))->context = superuser() ? PGC_SUSET : PGC_USERSET;
		assign(lfirst(cell), ERROR);
	}
}

/* Ends each SET LOCAL of one nest level, for a COMMIT that is not a real one. */
void
settings_end_local(int nest_level)
{
	List *ended = NIL;
	ListCell *cell;

	foreach(cell, session_variables())
	{
		struct config_generic *variable = lfirst(cell);

		if (is_local(variable) && variable->stack->nest_level == nest_level)
			ended = add(ended, lasting(variable));
	}
	assign_all(ended, ERROR);
}
