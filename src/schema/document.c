/*
 * document.c
 *	  A snapshot as JSON.
 *
 * A document may come from anywhere.  Once read, every reference in it leads to a
 * fact, a parent comes before its parts, and no chain of parents or origins is long
 * or circular.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "schema/document.h"

#define FORMAT "migrator snapshot"
#define VERSION "1"
#define LONGEST_CHAIN 100

/*
 * The values are built by hand and to size: pushJsonbValue() takes several times the
 * memory.
 */
static JsonbValue
string_value(const char *text)
{
	return (JsonbValue){jbvString,
						.val.string = {(int) strlen(text), unconstify(char *, text)}};
}

static JsonbValue
array_value(int count)
{
	return (JsonbValue){jbvArray,
						.val.array = {count, palloc(count * sizeof(JsonbValue))}};
}

static JsonbValue
object_value(int room)
{
	return (JsonbValue){jbvObject, .val.object = {0, palloc(room * sizeof(JsonbPair))}};
}

/* jsonb keeps the keys by length, and then by their bytes.  Each must be new. */
static void
add_member(JsonbValue *object, const char *key, JsonbValue value)
{
	JsonbPair *pairs = object->val.object.pairs;
	JsonbPair pair = {string_value(key), value};
	int length = pair.key.val.string.len;
	int place = object->val.object.nPairs++;

	for (; place > 0 && (pairs[place - 1].key.val.string.len > length ||
						 (pairs[place - 1].key.val.string.len == length &&
						  strcmp(pairs[place - 1].key.val.string.val, key) > 0));
		 place--)
		pairs[place] = pairs[place - 1];
	pairs[place] = pair;
}

static JsonbValue
attributes_value(const Fact *fact)
{
	JsonbValue object = object_value(list_length(fact->attributes));
	ListCell *cell;
	ListCell *item;

	foreach(cell, fact->attributes)
	{
		const Attribute *attribute = lfirst(cell);
		JsonbValue value = attribute->text != NULL
							   ? string_value(attribute->text)
							   : array_value(list_length(attribute->items));

		foreach(item, attribute->text != NULL ? NIL : attribute->items)
			value.val.array.elems[foreach_current_index(item)] =
				string_value(lfirst(item));
		add_member(&object, attribute->name, value);
	}
	return object;
}

/* "keys" has each fact's, by position. */
static JsonbValue
fact_value(const Fact *fact, char **keys)
{
	JsonbValue needs = array_value(list_length(fact->needs));
	int members = fact->needs != NIL ? 4 : 3;
	JsonbValue object;
	ListCell *cell;

	for (Tie tie = 0; tie < TIES; tie++)
		members += fact->ties[tie] != NULL;
	object = object_value(members);
	add_member(&object, "kind", string_value(fact->kind->name));
	add_member(&object, "identity", string_value(fact->identity));
	add_member(&object, "attributes", attributes_value(fact));
	for (Tie tie = 0; tie < TIES; tie++)
	{
		if (fact->ties[tie] != NULL)
			add_member(&object, fact_tie_names[tie],
					   string_value(keys[fact->ties[tie]->position]));
	}
	foreach(cell, fact->needs)
		needs.val.array.elems[foreach_current_index(cell)] =
			string_value(keys[((Fact *) lfirst(cell))->position]);
	if (fact->needs != NIL)
		add_member(&object, "needs", needs);
	return object;
}

Jsonb *
document_write(const SchemaSnapshot *snapshot)
{
	char **keys = palloc(list_length(snapshot->facts) * sizeof(char *));
	JsonbValue facts = array_value(list_length(snapshot->facts));
	JsonbValue document = object_value(4);
	ListCell *cell;

	foreach(cell, snapshot->facts)
		keys[foreach_current_index(cell)] = fact_key(lfirst(cell));
	foreach(cell, snapshot->facts)
	{
		CHECK_FOR_INTERRUPTS();
		facts.val.array.elems[foreach_current_index(cell)] =
			fact_value(lfirst(cell), keys);
	}
	add_member(&document, "format", string_value(FORMAT));
	add_member(&document, "version", string_value(VERSION));
	add_member(&document, "scope",
			   string_value(snapshot->is_partial ? "schemas" : "database"));
	add_member(&document, "facts", facts);
	return JsonbValueToJsonb(&document);
}

typedef struct Reader
{
	const char *argument;
	int number; /* of the fact that is being read, from 1; or 0 */
	NameMap *keys; /* to Fact * */
	NameMap *names; /* of attributes, to keep one copy of each */
} Reader;

static _Noreturn void
refuse(const Reader *reader, const char *fault)
{
	ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("%s is not a valid snapshot", reader->argument),
			reader->number > 0 ? errdetail("Fact %d %s.", reader->number, fault)
							   : errdetail("It %s.", fault),
			errhint("Pass the result of migrator.snapshot() unchanged."));
}

static bool
is_container(const JsonbValue *value, uint32 flag)
{
	return value->type == jbvBinary && (value->val.binary.data->header & flag) != 0 &&
		   !JsonContainerIsScalar(value->val.binary.data);
}

/* False if the object has no such member */
static bool
find_member(JsonbContainer *object, const char *key, JsonbValue *value)
{
	return getKeyJsonValueFromContainer(object, key, (int) strlen(key), value) != NULL;
}

static char *
read_string(const Reader *reader, const JsonbValue *value)
{
	if (value->type != jbvString)
		refuse(reader, "has a value that should be a string");
	return pnstrdup(value->val.string.val, value->val.string.len);
}

static char *
read_member(const Reader *reader, JsonbContainer *object, const char *key)
{
	JsonbValue value;

	if (!find_member(object, key, &value))
		refuse(reader, psprintf("has no \"%s\"", key));
	return read_string(reader, &value);
}

/* The values of an array, as a list of JsonbValue * */
static List *
read_elements(const Reader *reader, const JsonbValue *array)
{
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue value;
	List *elements = NIL;

	if (!is_container(array, JB_FARRAY))
		refuse(reader, "has a value that should be an array");
	iterator = JsonbIteratorInit(array->val.binary.data);
	while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
	{
		if (token == WJB_ELEM)
			elements =
				lappend(elements, memcpy(palloc(sizeof(value)), &value, sizeof(value)));
	}
	return elements;
}

static List *
read_strings(const Reader *reader, const JsonbValue *array)
{
	List *elements = read_elements(reader, array);
	ListCell *cell;

	foreach(cell, elements)
	{
		JsonbValue *value = lfirst(cell);

		lfirst(cell) = read_string(reader, value);
		pfree(value);
	}
	return elements;
}

static const char *
read_name(const Reader *reader, const JsonbValue *key)
{
	char *name = read_string(reader, key);
	void **known = fact_map_place(reader->names, name);

	if (*known != NULL)
		pfree(name);
	else
		*known = name;
	return *known;
}

static void
read_attributes(const Reader *reader, Fact *fact, JsonbContainer *object)
{
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue value;
	const char *name = "";

	if (!find_member(object, "attributes", &value) || !is_container(&value, JB_FOBJECT))
		refuse(reader, "has no \"attributes\"");
	iterator = JsonbIteratorInit(value.val.binary.data);
	while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
			name = read_name(reader, &value);
		else if (token == WJB_VALUE && value.type == jbvBinary &&
				 !kinds_list_has("name schema owner comment", name))
			fact_add(fact, name, NULL, read_strings(reader, &value));
		else if (token == WJB_VALUE)
			fact_add(fact, name, read_string(reader, &value), NIL);
	}
}

static Fact *
read_fact(const Reader *reader, const JsonbValue *value, const Fact *previous)
{
	Fact *fact = palloc0(sizeof(Fact));
	char *kind;
	void **place;

	if (!is_container(value, JB_FOBJECT))
		refuse(reader, "is not an object");
	kind = read_member(reader, value->val.binary.data, "kind");
	fact->kind = previous != NULL && strcmp(previous->kind->name, kind) == 0
					 ? previous->kind
					 : kinds_find(kind);
	if (fact->kind == NULL)
		refuse(reader, psprintf("is of the unknown kind \"%s\"", kind));
	pfree(kind);
	fact->identity = read_member(reader, value->val.binary.data, "identity");
	fact->position = reader->number - 1;
	read_attributes(reader, fact, value->val.binary.data);
	place = fact_map_place(reader->keys, fact_key(fact));
	if (*place != NULL)
		refuse(reader, "is there twice");
	*place = fact;
	return fact;
}

static Fact *
find_fact(const Reader *reader, const Fact *from, char *key)
{
	Fact *fact = fact_map_get(reader->keys, key);

	if (fact == NULL || fact == from)
		refuse(reader, psprintf("refers to \"%s\", which is no other fact", key));
	pfree(key);
	return fact;
}

static void
read_references(const Reader *reader, Fact *fact, JsonbContainer *object)
{
	JsonbValue value;
	ListCell *cell;

	for (Tie tie = 0; tie < TIES; tie++)
	{
		if (find_member(object, fact_tie_names[tie], &value))
			fact->ties[tie] = find_fact(reader, fact, read_string(reader, &value));
	}
	if (find_member(object, "needs", &value))
		fact->needs = read_strings(reader, &value);
	foreach(cell, fact->needs)
		lfirst(cell) = find_fact(reader, fact, lfirst(cell));
	if (fact_parent(fact) == NULL)
		return;
	if (fact_parent(fact)->kind->rank >= fact->kind->rank ||
		fact_parent(fact)->position > fact->position)
		refuse(reader, "comes before its parent");
	fact_parent(fact)->parts = lappend(fact_parent(fact)->parts, fact);
}

static void
check_origins(const Reader *reader, const Fact *fact)
{
	for (int length = 0; (fact = fact->ties[TIE_ORIGIN]) != NULL; length++)
	{
		if (length == LONGEST_CHAIN)
			refuse(reader, "inherits from itself");
	}
}

static List *
read_head(const Reader *reader, Jsonb *document, SchemaSnapshot *snapshot)
{
	JsonbValue facts;
	char *version;

	if (!JB_ROOT_IS_OBJECT(document) || !find_member(&document->root, "format", &facts) ||
		strcmp(read_string(reader, &facts), FORMAT) != 0)
		refuse(reader, "does not say that it is one");
	version = read_member(reader, &document->root, "version");
	if (strcmp(version, VERSION) != 0)
		refuse(reader,
			   psprintf("has version \"%s\", and this library reads version " VERSION,
						version));
	snapshot->is_partial =
		strcmp(read_member(reader, &document->root, "scope"), "database") != 0;
	if (!find_member(&document->root, "facts", &facts))
		refuse(reader, "has no \"facts\"");
	return read_elements(reader, &facts);
}

/* "argument" is for errors to name. */
SchemaSnapshot *
document_read(Jsonb *document, const char *argument)
{
	SchemaSnapshot *snapshot = palloc0(sizeof(SchemaSnapshot));
	Reader reader = {argument, .names = fact_map_create(0)};
	List *values = read_head(&reader, document, snapshot);
	ListCell *cell;

	reader.keys = fact_map_create(list_length(values));
	foreach(cell, values)
	{
		CHECK_FOR_INTERRUPTS();
		reader.number = foreach_current_index(cell) + 1;
		snapshot->facts =
			lappend(snapshot->facts,
					read_fact(&reader, lfirst(cell),
							  snapshot->facts != NIL ? llast(snapshot->facts) : NULL));
	}
	foreach(cell, snapshot->facts)
	{
		const JsonbValue *value = list_nth(values, foreach_current_index(cell));

		CHECK_FOR_INTERRUPTS();
		reader.number = foreach_current_index(cell) + 1;
		read_references(&reader, lfirst(cell), value->val.binary.data);
	}
	foreach(cell, snapshot->facts)
	{
		reader.number = foreach_current_index(cell) + 1;
		check_origins(&reader, lfirst(cell));
	}
	list_free_deep(values);
	return snapshot;
}
