/*
 * privileges.c
 *	  From one list of privileges to another.
 *
 * Roles are known by name, and need not exist here.  A new object starts with the default
 * privileges of whoever creates it.  The statements are right for any such role: they
 * revoke all that it may have got, and grant all that it is not sure to have.
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "utils/acl.h"
#include "utils/builtins.h"

#include "diff/privileges.h"

#define PUBLIC "PUBLIC"

typedef struct Right
{
	const char *grantee;
	const char *grantor;
	uint32 privileges; /* a bit for each letter of LETTERS */
	uint32 options; /* those that it may pass on */
} Right;

/* As the server has them, with those of later versions */
#define LETTERS "arwdDxtXUCTcsAm"

static const char *const privilege_names[] = {
	"INSERT",	  "SELECT",	 "UPDATE",	"DELETE",		"TRUNCATE",
	"REFERENCES", "TRIGGER", "EXECUTE", "USAGE",		"CREATE",
	"TEMPORARY",  "CONNECT", "SET",		"ALTER SYSTEM", "MAINTAIN"};

/* By the letters of acldefault() */
static const struct
{
	char type;
	uint32 all;
	uint32 of_public;
} types[] = {
	{'r', ACL_ALL_RIGHTS_RELATION},
	{'s', ACL_ALL_RIGHTS_SEQUENCE},
	{'c', ACL_ALL_RIGHTS_COLUMN},
	{'n', ACL_ALL_RIGHTS_SCHEMA},
	{'F', ACL_ALL_RIGHTS_FDW},
	{'S', ACL_ALL_RIGHTS_FOREIGN_SERVER},
	{'L', ACL_ALL_RIGHTS_LARGEOBJECT},
	{'f', ACL_ALL_RIGHTS_FUNCTION, ACL_EXECUTE},
	{'l', ACL_ALL_RIGHTS_LANGUAGE, ACL_USAGE},
	{'T', ACL_ALL_RIGHTS_TYPE, ACL_USAGE},
};

/* Its place in that table, or -1 */
static int
type_of(const Fact *fact)
{
	const char *letter = template_of(fact->kind->acl, fact);

	for (int i = 0; letter != NULL && i < lengthof(types); i++)
	{
		if (types[i].type == *letter)
			return i;
	}
	return -1;
}

static const char *
owner_of(const Fact *fact)
{
	for (; fact != NULL; fact = fact_parent(fact))
	{
		if (fact_text(fact, "owner") != NULL)
			return fact_text(fact, "owner");
		if (fact_text(fact, "_owner") != NULL)
			return fact_text(fact, "_owner");
	}
	return "";
}

static Right
find_right(List *rights, const Right *like)
{
	Right found = {like->grantee, like->grantor};
	ListCell *cell;

	foreach(cell, rights)
	{
		const Right *right = lfirst(cell);

		if (strcmp(right->grantee, like->grantee) == 0 &&
			strcmp(right->grantor, like->grantor) == 0)
		{
			found.privileges |= right->privileges;
			found.options |= right->options;
		}
	}
	return found;
}

static List *
add_right(List *rights, Right right)
{
	return lappend(rights, memcpy(palloc(sizeof(Right)), &right, sizeof(Right)));
}

/* A role as an aclitem spells it, up to "end".  If it is "from", the result is "to". */
static const char *
read_role(const char **at, char end, const char *from, const char *to)
{
	StringInfoData name;
	const char *role;

	initStringInfo(&name);
	for (bool quoted = false; **at != '\0' && (quoted || **at != end); (*at)++)
	{
		if (**at != '"' || (quoted && (*at)[1] == '"' && (*at)++))
			appendStringInfoChar(&name, **at);
		else
			quoted = !quoted;
	}
	*at += **at != '\0';
	role = name.len > 0 ? pstrdup(quote_identifier(name.data)) : PUBLIC;
	pfree(name.data);
	return strcmp(role, from) == 0 ? to : role;
}

/* The rights on an object, as they are once it belongs to "owner" */
static List *
read_rights(const Fact *fact, int type, const char *owner)
{
	const Attribute *acl = fact_has(fact, "grants") ? fact_attribute(fact, "grants")
													: fact_attribute(fact, "_initial");
	List *rights = NIL;
	ListCell *cell;

	if (acl == NULL && types[type].type != 'c')
		return add_right(add_right(NIL, (Right){PUBLIC, owner, types[type].of_public}),
						 (Right){owner, owner, types[type].all});
	foreach(cell, acl != NULL ? acl->items : NIL)
	{
		const char *at = lfirst(cell);
		Right right = {read_role(&at, '=', owner_of(fact), owner)};

		for (; *at != '\0' && *at != '/'; at++)
		{
			const char *letter = strchr(LETTERS, *at);
			uint32 bit = letter != NULL ? 1U << (strlen(LETTERS) - strlen(letter)) : 0;

			right.privileges |= bit;
			right.options |= at[1] == '*' ? bit : 0;
		}
		at += *at != '\0';
		right.grantor = read_role(&at, '\0', owner_of(fact), owner);
		rights = add_right(rights, right);
	}
	return rights;
}

/*
 * What a list of rights still has after the others are revoked, or has in common with
 * them
 */
static List *
mask_rights(List *rights, List *others, bool in_common)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, rights)
	{
		Right right = *(Right *) lfirst(cell);
		Right other = find_right(others, &right);

		right.privileges &= in_common ? other.privileges : ~other.privileges;
		right.options &= in_common ? other.options : ~(other.privileges | other.options);
		result = add_right(result, right);
	}
	return result;
}

typedef struct Granting
{
	Output *output;
	const Fact *fact;
	int type;
	const char *owner;
} Granting;

static char *
name_privileges(const Granting *granting, uint32 privileges)
{
	static const int order[] = {1, 0, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14};
	const char *column = types[granting->type].type == 'c'
							 ? template_of("[ ({name})]", granting->fact)
							 : "";
	const char *space = *column != '\0' ? " " : "";
	StringInfoData text;

	if (privileges == types[granting->type].all && (privileges & (privileges - 1)) != 0)
		return psprintf("ALL%s%s", space, column);
	initStringInfo(&text);
	for (int i = 0; i < lengthof(order); i++)
	{
		if ((privileges & (1U << order[i])) != 0)
			appendStringInfo(&text, "%s%s%s%s", text.len > 0 ? ", " : "",
							 privilege_names[order[i]], space, column);
	}
	return text.data;
}

/* Only the role that has granted a right can revoke it. */
static void
write_statement(const Granting *granting, const Right *right, uint32 privileges,
				const char *verb, const char *ending)
{
	const Fact *fact = granting->fact;
	Filling filling = {fact, .role = granting->output->role};
	const char *before = template_fill(fact->kind->before_grant, &filling);
	const char *object = template_of(fact->kind->grant_on, fact);
	bool is_of_other = strcmp(right->grantor, granting->owner) != 0;

	if (privileges == 0 || object == NULL)
		return;
	if (is_of_other)
		output_add_aspect(granting->output, fact, "grant",
						  psprintf("SET ROLE %s", right->grantor));
	output_add_aspect(granting->output, fact, "grant",
					  psprintf("%s%s%s %s ON %s %s %s%s", before != NULL ? before : "",
							   before != NULL ? " " : "", verb,
							   name_privileges(granting, privileges), object,
							   *verb == 'G' ? "TO" : "FROM", right->grantee, ending));
	if (is_of_other)
		output_add_aspect(granting->output, fact, "grant", "RESET ROLE");
}

/* A right that was passed on comes after the one that it rests on, and so goes first. */
static void
write_revokes(const Granting *granting, List *possible, List *wanted)
{
	List *done = NIL;

	for (int i = list_length(possible) - 1; i >= 0; i--)
	{
		Right had = find_right(possible, list_nth(possible, i));
		Right kept = find_right(wanted, &had);

		if (find_right(done, &had).privileges != 0)
			continue;
		done = add_right(done, had);
		write_statement(granting, &had, had.privileges & ~kept.privileges, "REVOKE", "");
		write_statement(granting, &had, had.options & kept.privileges & ~kept.options,
						"REVOKE GRANT OPTION FOR", "");
	}
}

static void
write_grants(const Granting *granting, List *certain, List *wanted, bool of_owner)
{
	ListCell *cell;

	foreach(cell, wanted)
	{
		const Right *right = lfirst(cell);
		Right had = find_right(certain, right);

		if ((strcmp(right->grantor, granting->owner) == 0) != of_owner)
			continue;
		write_statement(granting, right,
						right->privileges & ~right->options & ~had.privileges, "GRANT",
						"");
		write_statement(granting, right, right->options & ~had.options, "GRANT",
						" WITH GRANT OPTION");
	}
}

static void
apply_defaults(const Granting *granting, List **possible, List **certain)
{
	const char *schema = fact_text(fact_root(granting->fact), "schema");
	ListCell *cell;

	foreach(cell, granting->output->default_privileges)
	{
		const Fact *defaults = lfirst(cell);
		const char *only_in = fact_text(defaults, "_in");
		List *rights;

		if (type_of(defaults) != granting->type ||
			(only_in != NULL && (schema == NULL || strcmp(only_in, schema) != 0)))
			continue;
		rights = read_rights(defaults, granting->type, granting->owner);
		*possible = list_concat(*possible, rights);
		if (only_in == NULL)
			*certain = mask_rights(*certain, rights, true);
	}
}

/* To revoke a privilege on a table revokes it on each column too. */
static List *
after_table_revokes(const Granting *granting, List *rights, const Fact *old_table)
{
	const Fact *table = fact_parent(granting->fact);
	int type = table != NULL ? type_of(table) : -1;

	if (type < 0 || rights == NIL || old_table == NULL)
		return rights;
	return mask_rights(rights,
					   mask_rights(read_rights(old_table, type, granting->owner),
								   read_rights(table, type, granting->owner), false),
					   false);
}

/* With no old one, the object has just been created.  The old parent may be NULL too. */
void
privileges_write(Output *output, const Fact *old, const Fact *new, const Fact *old_parent)
{
	Granting granting = {output, new, -1, owner_of(new)};
	Fact blank = *new;
	List *possible;
	List *certain;
	List *wanted;

	if (new->kind->acl == NULL ||
		(!fact_has(old, "grants") && !fact_has(new, "grants") &&
		 (old != NULL || output->default_privileges == NIL)) ||
		(granting.type = type_of(new)) < 0)
		return;
	blank.attributes = NIL;
	possible = read_rights(old != NULL ? old : &blank, granting.type, granting.owner);
	certain = list_copy(possible);
	if (old == NULL)
		apply_defaults(&granting, &possible, &certain);
	if (types[granting.type].type == 'c')
		certain = after_table_revokes(&granting, certain, old_parent);

	wanted = read_rights(new, granting.type, granting.owner);
	write_revokes(&granting, possible, wanted);
	write_grants(&granting, certain, wanted, true);
	write_grants(&granting, certain, wanted, false);
}
