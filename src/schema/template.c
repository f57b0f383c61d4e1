/*
 * template.c
 *	  Filling in the templates of a kind from a fact.
 *
 * A template fails where it names a value that is not there.  Brackets make a part
 * optional, or with bars offer alternatives, of which one must work.  Values are
 * inserted and never read again, so nothing in a name can act as a template.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/builtins.h"

#include "schema/template.h"

#define LONGEST_FIELD 64

const char *const template_hazard_names[] = {[HAZARD_BLOCKS] = "blocks",
											 [HAZARD_MAY_FAIL] = "may_fail",
											 [HAZARD_LOSES_DATA] = "loses_data"};

static char *
join(List *items, const char *before, const char *between, const char *after)
{
	StringInfoData text;
	ListCell *cell;

	if (items == NIL)
		return NULL;
	initStringInfo(&text);
	foreach(cell, items)
		appendStringInfo(&text, "%s%s", cell == list_head(items) ? before : between,
						 (char *) lfirst(cell));
	appendStringInfoString(&text, after);
	return text.data;
}

/* Options are stored as "key=value". */
static char *
key_of(const char *option)
{
	return pnstrdup(option, strcspn(option, "="));
}

static const char *
value_of(const char *option)
{
	return strchr(option, '=') != NULL ? strchr(option, '=') + 1 : "";
}

static const char *
find_option(List *options, const char *other)
{
	ListCell *cell;

	foreach(cell, options)
	{
		if (strncmp(lfirst(cell), other, strcspn(other, "=") + 1) == 0)
			return lfirst(cell);
	}
	return NULL;
}

static const char *
setting_name(const char *option)
{
	const char *key = key_of(option);

	return strncmp(key, "toast.", 6) == 0
			   ? psprintf("toast.%s", quote_identifier(key + 6))
			   : quote_identifier(key);
}

/* The server stores a value as it is spelled, so only these can do without quotes. */
static const char *
setting_value(const char *value)
{
	bool is_number = *value >= '1' && *value <= '9' && strlen(value) < 10 &&
					 value[strspn(value, "0123456789")] == '\0';

	return is_number || strcmp(value, "true") == 0 || strcmp(value, "false") == 0
			   ? value
			   : quote_literal_cstr(value);
}

/* One option in one of the styles; NULL if the style leaves it out */
static char *
write_option(const char *style, const char *option, List *before)
{
	const char *earlier = find_option(before, option);

	if (strcmp(style, "settings") == 0)
		return psprintf("%s = %s", setting_name(option), setting_value(value_of(option)));
	if (strcmp(style, "removed") == 0 ||
		(strcmp(style, "changes") == 0 && earlier != NULL &&
		 strcmp(earlier, option) == 0))
		return NULL;
	return psprintf("%s%s %s",
					strcmp(style, "generic") == 0 ? ""
					: earlier != NULL			  ? "SET "
												  : "ADD ",
					quote_identifier(key_of(option)),
					quote_literal_cstr(value_of(option)));
}

static char *
write_options(const char *style, List *options, List *before)
{
	List *items = NIL;
	ListCell *cell;

	foreach(cell, options)
	{
		char *item = write_option(style, lfirst(cell), before);

		items = item != NULL ? lappend(items, item) : items;
	}
	foreach(cell, before)
	{
		if (find_option(options, lfirst(cell)) != NULL)
			continue;
		if (strcmp(style, "removed") == 0)
			items = lappend(items, pstrdup(setting_name(lfirst(cell))));
		else if (strcmp(style, "changes") == 0)
			items = lappend(items,
							psprintf("DROP %s", quote_identifier(key_of(lfirst(cell)))));
	}
	return join(items, "", ", ", "");
}

static List *
items_of(const Fact *fact, const char *name)
{
	return fact_has(fact, name) ? fact_attribute(fact, name)->items : NIL;
}

/* NOLINTBEGIN(misc-no-recursion): templates nest, and are our own */
/* What is no attribute, or else the attribute */
static const char *
find_text(Filling *filling, const Fact *fact, const char *name)
{
	if (strcmp(name, "identity") == 0)
		return fact->identity;
	if (strcmp(name, "parent") == 0)
		return fact_parent(fact) != NULL ? fact_parent(fact)->identity : NULL;
	if (strcmp(name, "object") == 0)
		return template_of(fact->kind->object, fact);
	if (strcmp(name, "create") == 0)
		return template_fill(fact->kind->create, filling);
	if (strcmp(name, "inline") == 0)
		return template_fill(fact->kind->inline_part, filling);
	if (strcmp(name, "parts") == 0)
		return join(filling->parts, "", " ", "");
	if (strcmp(name, "item") == 0)
		return filling->item;
	if (strcmp(name, "next") == 0)
		return filling->next;
	if (strcmp(name, "schema") == 0)
		fact = fact_root(fact);
	return fact_text(fact, name) != NULL ? fact_text(fact, name)
										 : join(items_of(fact, name), "", ", ", "");
}

static const char *
apply_style(Filling *filling, const Fact *fact, const char *name, const char *style)
{
	const char *text;

	if (strcmp(style, "using") == 0)
		return filling->conversion != NULL ? filling->conversion(filling) : NULL;
	if (strcmp(style, "lines") == 0)
		return join(strcmp(name, "parts") == 0 ? filling->parts : items_of(fact, name),
					"(\n    ", ",\n    ", "\n)");
	if (kinds_list_has("settings removed generic changes", style))
		return write_options(style, items_of(fact, name), items_of(filling->old, name));

	text = find_text(filling, fact, name);
	if (text == NULL)
		return NULL;
	if (strcmp(style, "other") == 0)
		return filling->role == NULL || strcmp(text, filling->role) != 0 ? text : NULL;
	if (strcmp(style, "body") == 0 && strchr(text, '$') == NULL)
		return psprintf("$$ %s $$", text);
	return quote_literal_cstr(text);
}

/*
 * A name, with "old." or "parent." before it and a style after; NULL if it has no value
 */
static const char *
find_value(Filling *filling, char *field)
{
	const Fact *fact = filling->fact;
	char *style = strchr(field, ':');

	if (style != NULL)
		*style++ = '\0';
	for (; fact != NULL && strchr(field, '.') != NULL; field = strchr(field, '.') + 1)
		fact = *field == 'o' ? filling->old : fact_parent(fact);
	if (fact == NULL)
		return NULL;
	return style != NULL ? apply_style(filling, fact, field, style)
						 : find_text(filling, fact, field);
}

static bool
any_has_changed(const Filling *filling, char *names)
{
	char *rest = NULL;

	for (char *name = strtok_r(names, " ", &rest); name != NULL;
		 name = strtok_r(NULL, " ", &rest))
	{
		if (fact_differs_in(filling->old, filling->fact, name))
			return true;
	}
	return false;
}

/* What stands between braces: a value, a test that writes nothing, or a hazard */
static const char *
evaluate(Filling *filling, char *field)
{
	switch (*field)
	{
		case '?':
		case '!':
			return (find_value(filling, field + 1) != NULL) == (*field == '?') ? ""
																			   : NULL;
		case '~':
		case '=':
			return any_has_changed(filling, field + 1) == (*field == '~') ? "" : NULL;
		case '@':
			for (Hazard hazard = filling->hazard + 1; hazard <= HAZARD_LOSES_DATA;
				 hazard++)
			{
				if (strcmp(field + 1, template_hazard_names[hazard]) == 0)
					filling->hazard = hazard;
			}
			return "";
		default:
			return find_value(filling, field);
	}
}

/* The bar or bracket that ends the alternative in which "at" stands */
static const char *
end_of_alternative(const char *at)
{
	for (int depth = 0; *at != '\0' && (depth > 0 || (*at != '|' && *at != ']')); at++)
		depth += (*at == '[') - (*at == ']');
	return at;
}

static bool fill_alternative(StringInfo out, const char *at, Filling *filling);

/* Moves from the opening bracket to the closing one. */
static bool
fill_group(StringInfo out, const char **at, Filling *filling)
{
	int length = out->len;
	Hazard hazard = filling->hazard;
	int alternatives = 0;
	bool done = false;

	do
	{
		if (!done && !(done = fill_alternative(out, *at + 1, filling)))
		{
			out->data[out->len = length] = '\0';
			filling->hazard = hazard;
		}
		*at = end_of_alternative(*at + 1);
		alternatives++;
	} while (**at == '|');
	if (**at != ']')
		elog(ERROR, "a template of kind \"%s\" lacks a bracket",
			 filling->fact->kind->name);
	return done || alternatives == 1;
}

static bool
fill_alternative(StringInfo out, const char *at, Filling *filling)
{
	for (; *at != '\0' && *at != '|' && *at != ']'; at++)
	{
		char field[LONGEST_FIELD];
		const char *value;

		if (*at == '[')
		{
			if (!fill_group(out, &at, filling))
				return false;
		}
		else if (*at == '{')
		{
			strlcpy(field, at + 1, Min(strcspn(at, "}"), sizeof(field)));
			at += strcspn(at, "}");
			if (*at == '\0' || (value = evaluate(filling, field)) == NULL)
				return false;
			appendStringInfoString(out, value);
		}
		else if (*at == '\\')
		{
			int indent = (int) strspn(at + 2, " ");

			appendStringInfo(out, "\n%*s", indent, "");
			at += 1 + indent;
		}
		else if (*at != ' ' || (out->len > 0 && out->data[out->len - 1] != ' '))
			appendStringInfoChar(out, *at);
	}
	return true;
}

/* NULL if there is no template, or it fails */
char *
template_fill(const char *template, Filling *filling)
{
	StringInfoData out;
	char *result = NULL;

	if (template == NULL)
		return NULL;
	check_stack_depth();
	initStringInfo(&out);
	if (fill_alternative(&out, template, filling))
		result =
			pnstrdup(out.data, out.len - (out.len > 0 && out.data[out.len - 1] == ' '));
	pfree(out.data);
	return result;
}

char *
template_of(const char *template, const Fact *fact)
{
	return template_fill(template, &(Filling){fact});
}
/* NOLINTEND(misc-no-recursion) */
