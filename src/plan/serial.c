/*
 * serial.c
 *	  Serials and the keys that order them.
 *
 * A serial is unsigned integers of any size, joined by dots.  Its canonical
 * form has no leading zeros and no trailing zero parts, so equal serials are
 * equal strings.  Sort keys compare with strcmp().
 */
#include "postgres.h"

#include <ctype.h>

#include "migrator.h"
#include "plan/serial.h"

#define DIGITS "0123456789"

/* The length of the longest serial that text starts with */
static size_t
serial_span(const char *text)
{
	size_t length = strspn(text, DIGITS);

	while (length > 0 && text[length] == '.' && isdigit((unsigned char) text[length + 1]))
		length += 1 + strspn(text + length + 1, DIGITS);
	return length;
}

/* The canonical form of the number that an identity starts with, or NULL */
char *
serial_leading_number(const char *identity)
{
	const char *end = identity + serial_span(identity);
	char *result;
	size_t length = 0;
	size_t significant = 1;

	if (end == identity)
		return NULL;

	result = palloc(end - identity + 1);
	for (const char *part = identity; part < end;)
	{
		size_t digits = strspn(part, DIGITS);
		size_t zeros = Min(strspn(part, "0"), digits - 1);

		memcpy(result + length, part + zeros, digits - zeros);
		length += digits - zeros;
		if (part[zeros] != '0')
			significant = length;
		result[length++] = '.';
		part += digits + 1;
	}
	result[significant] = '\0';
	return result;
}

/* The canonical form of text, or NULL if it is not a serial */
char *
serial_canonical(const char *text)
{
	return text[serial_span(text)] == '\0' ? serial_leading_number(text) : NULL;
}

/* The canonical form of text, or an error */
char *
serial_require(const char *text)
{
	char *canonical = serial_canonical(text);

	if (canonical == NULL)
		ereport(
			ERROR, errcode(ERRCODE_MG_INVALID_DEFINITION),
			errmsg("invalid serial \"%s\"", text),
			errhint(
				"Use an integer of 0 or more, or several joined by dots, such as '1.10.3'."));
	return canonical;
}

/*
 * Each part is prefixed with its length, so that more digits sort later: "a"
 * for one digit up to "y" for 25, then "z" and the length in ten digits.
 * These keys are stored, so the encoding can never change.
 */
char *
serial_sort_key(const char *canonical)
{
	size_t size = strlen(canonical) * 2 + 2;
	char *key = palloc(size);
	size_t length = 0;

	for (const char *part = canonical;; part++)
	{
		size_t digits = strspn(part, DIGITS);

		if (digits <= 25)
			key[length++] = (char) ('a' + digits - 1);
		else
			length += snprintf(key + length, size - length, "z%010zu", digits);
		memcpy(key + length, part, digits + 1);
		length += digits + 1;
		part += digits;
		if (*part == '\0')
			return key;
	}
}
