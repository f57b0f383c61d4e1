/*
 * text.h
 *	  Strings that grow, and the ways to quote one.
 */
#ifndef MIGRATOR_CLI_TEXT_H
#define MIGRATOR_CLI_TEXT_H

#include <stdbool.h>
#include <stddef.h>

#define lengthof(array) ((int) (sizeof(array) / sizeof((array)[0])))
#define smaller(a, b) ((a) < (b) ? (a) : (b))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/* All zeros is an empty one. */
typedef struct Text
{
	char *data;
	size_t length;
	size_t room;
} Text;

typedef struct Strings
{
	const char **items;
	int count;
} Strings;

extern void *text_allocate(void *old, size_t size);
extern char *text_reserve(Text *text, size_t more);
extern void text_add_bytes(Text *text, const char *bytes, size_t length);
extern void text_add(Text *text, const char *string);
extern void text_add_json(Text *text, const char *string);
extern char *text_format(const char *format, ...) PRINTF_LIKE(1);
extern bool text_equals(const char *a, const char *b);
extern bool text_starts_with(const char *string, const char *prefix);
extern int text_character_length(const char *string, size_t available);
extern bool text_is_utf8(const char *string, size_t length);
extern int text_width(const char *string);
extern int text_distance(const char *a, const char *b);
extern char *text_quote_conninfo(const char *value);
extern char *text_quote_literal(const char *value);
extern char *text_quote_name(const char *name);

extern void strings_add(Strings *strings, const char *item);
extern bool strings_contain(const Strings *strings, const char *item);
extern char *strings_as_array(const Strings *strings);
extern char *strings_join(const Strings *strings, const char *separator);
extern const char *strings_nearest(const Strings *words, const char *mistyped);

#endif /* MIGRATOR_CLI_TEXT_H */
