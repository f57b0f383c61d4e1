/*
 * json.c
 *	  Definitions from the JSON that sync() takes.
 *
 * An unknown key is an error, since a misspelt "down" or "serial" would
 * otherwise pass for a different migration.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

#include "source/definition.h"
#include "source/json.h"

static void
refuse_shape(const char *what, const char *shape)
{
	ereport(
		ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
		errmsg("%s must be %s", what, shape),
		errhint(
			"Give an array of objects, keyed as the arguments of register() or register_repeatable()."));
}

static void
expect(bool holds, const char *what, const char *shape)
{
	if (!holds)
		refuse_shape(what, shape);
}

static bool
is_array(JsonbContainer *container)
{
	return JsonContainerIsArray(container) && !JsonContainerIsScalar(container);
}

static bool
has_key(const JsonbValue *object, const char *key)
{
	return getKeyJsonValueFromContainer(object->val.binary.data, key, (int) strlen(key),
										NULL) != NULL;
}

static char *
read_string(const char *key, const JsonbValue *value)
{
	expect(value->type == jbvString, key, "a string");
	return pnstrdup(value->val.string.val, value->val.string.len);
}

static char *
read_serial(const JsonbValue *value)
{
	if (value->type == jbvNumeric)
		return DatumGetCString(
			DirectFunctionCall1(numeric_out, NumericGetDatum(value->val.numeric)));
	expect(value->type == jbvString, "serial", "a number or a string");
	return read_string("serial", value);
}

static List *
read_strings(const char *key, const JsonbValue *value)
{
	List *result = NIL;

	expect(value->type == jbvBinary && is_array(value->val.binary.data), key,
		   "an array of strings");
	for (uint32 i = 0; i < JsonContainerSize(value->val.binary.data); i++)
	{
		JsonbValue *element = getIthJsonbValueFromContainer(value->val.binary.data, i);

		expect(element->type == jbvString, key, "an array of strings");
		result = lappend(result, read_string(key, element));
	}
	return result;
}

/* False if the key is not one that both kinds of migration have */
static bool
read_common_key(Definition *definition, const char *key, const JsonbValue *value)
{
	bool given = value->type != jbvNull;

	if (strcmp(key, "name") == 0)
		definition->id.name = read_string(key, value);
	else if (strcmp(key, "up") == 0)
		definition->up.text = read_string(key, value);
	else if (strcmp(key, "down") == 0)
		definition->down.text = given ? read_string(key, value) : NULL;
	else if (strcmp(key, "depends_on") == 0)
		definition->depends_on = given ? read_strings(key, value) : NIL;
	else if (strcmp(key, "namespace") == 0)
		expect(strcmp(read_string(key, value), definition->id.ns) == 0, key,
			   "the one that is being declared");
	else
		return false;
	return true;
}

static bool
read_versioned_key(Definition *definition, const char *key, const JsonbValue *value)
{
	bool given = value->type != jbvNull;

	if (strcmp(key, "condition") == 0)
		definition->condition = given ? read_string(key, value) : NULL;
	else if (strcmp(key, "tags") == 0)
		definition->tags = given ? read_strings(key, value) : NIL;
	else if (strcmp(key, "transactional") != 0)
		return strcmp(key, "serial") == 0;
	else if (given)
	{
		expect(value->type == jbvBool, key, "true, false or null");
		definition->up.transactional =
			value->val.boolean ? TRANSACTIONAL_YES : TRANSACTIONAL_NO;
		definition->down.transactional = definition->up.transactional;
	}
	return true;
}

static void
read_key(Definition *definition, const char *key, const JsonbValue *value)
{
	bool versioned = definition->id.serial != NULL;

	if (read_common_key(definition, key, value) ||
		(versioned && read_versioned_key(definition, key, value)))
		return;
	if (versioned || strcmp(key, "run") != 0)
		ereport(
			ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
			errmsg("a %s migration has no key \"%s\"", migration_kind(&definition->id),
				   key),
			versioned
				? errhint(
					  "Its keys are serial, name, up, down, depends_on, transactional, condition and tags.")
				: errhint(
					  "Its keys are name, up, down, run and depends_on. A versioned migration needs a serial, which migrator.chain() gives by position."));
	definition->run_always = definition_parse_run(read_string(key, value));
}

static Definition *
read_definition(const char *ns, const JsonbValue *object)
{
	Definition *definition = palloc0(sizeof(Definition));
	JsonbIterator *iterator;
	JsonbIteratorToken token;
	JsonbValue value;
	char *key = NULL;

	expect(object->type == jbvBinary && JsonContainerIsObject(object->val.binary.data),
		   "a definition", "an object");
	definition->id.ns = ns;
	if (getKeyJsonValueFromContainer(object->val.binary.data, "serial", strlen("serial"),
									 &value) != NULL)
		definition->id.serial = read_serial(&value);

	iterator = JsonbIteratorInit(object->val.binary.data);
	while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_DONE)
	{
		if (token == WJB_KEY)
			key = read_string("a key", &value);
		else if (token == WJB_VALUE && key != NULL)
			read_key(definition, key, &value);
	}
	definition_finish(definition);
	return definition;
}

static void
report_element(void *number)
{
	errcontext("element %u of definitions", *(uint32 *) number);
}

/* A list of finished definitions, in the document's order */
List *
json_read_definitions(const char *ns, Jsonb *document)
{
	uint32 number = 1;
	ErrorContextCallback callback = {error_context_stack, report_element, &number};
	List *result = NIL;

	if (document == NULL || !is_array(&document->root))
		refuse_shape("definitions", "a JSON array");
	error_context_stack = &callback;
	for (; number <= JsonContainerSize(&document->root); number++)
	{
		CHECK_FOR_INTERRUPTS();
		result = lappend(result, read_definition(ns, getIthJsonbValueFromContainer(
														 &document->root, number - 1)));
	}
	error_context_stack = callback.previous;
	return result;
}

/*
 * A list that has no serials, and is not in the order of its names, is likely a mistake.
 */
void
json_check_order(List *definitions)
{
	const char *previous = "";
	bool in_order = true;
	ListCell *cell;

	foreach(cell, definitions)
	{
		const Definition *definition = lfirst(cell);

		if (definition->id.serial != NULL || definition->depends_on != NIL ||
			definition->run_always)
			return;
		in_order &= strcmp(previous, definition->id.name) < 0;
		previous = definition->id.name;
	}
	if (!in_order)
		ereport(
			WARNING,
			errmsg(
				"migrations without serials are repeatable, and run in the order of their names"),
			errhint(
				"To run them once each and in the order given, pass the list through migrator.chain()."));
}

/*
 * Gives each definition its position as its serial.  One with "run" stays a repeatable.
 */
Jsonb *
json_chain(Jsonb *document)
{
	JsonbValue serial_key = {jbvString, .val.string = {(int) strlen("serial"), "serial"}};
	JsonbParseState *state = NULL;
	int64 position = 0;

	if (document == NULL || !is_array(&document->root))
		refuse_shape("definitions", "a JSON array");
	pushJsonbValue(&state, WJB_BEGIN_ARRAY, NULL);
	for (uint32 i = 0; i < JsonContainerSize(&document->root); i++)
	{
		JsonbValue *object = getIthJsonbValueFromContainer(&document->root, i);
		JsonbIterator *iterator;
		JsonbIteratorToken token;
		JsonbValue value;

		CHECK_FOR_INTERRUPTS();
		expect(object->type == jbvBinary &&
				   JsonContainerIsObject(object->val.binary.data),
			   "a definition", "an object");
		expect(!has_key(object, "serial"), "a definition in a chain", "without a serial");
		iterator = JsonbIteratorInit(object->val.binary.data);
		while ((token = JsonbIteratorNext(&iterator, &value, true)) != WJB_END_OBJECT)
			pushJsonbValue(&state, token, token != WJB_BEGIN_OBJECT ? &value : NULL);
		if (!has_key(object, "run"))
		{
			pushJsonbValue(&state, WJB_KEY, &serial_key);
			pushJsonbValue(
				&state, WJB_VALUE,
				&(JsonbValue){jbvNumeric, .val.numeric = int64_to_numeric(++position)});
		}
		pushJsonbValue(&state, WJB_END_OBJECT, NULL);
	}
	return JsonbValueToJsonb(pushJsonbValue(&state, WJB_END_ARRAY, NULL));
}
