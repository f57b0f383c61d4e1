/*
 * decode.c
 *	  From a file's bytes to text in the database's encoding.
 *
 * A byte-order mark says what a file is.  Without one, it is in the encoding
 * that the caller named.  We never guess a code page, since a wrong guess would
 * put wrong data in the database.
 */
#include "postgres.h"

#include "catalog/namespace.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "source/decode.h"
#include "syntax/script.h"

#define ENCODING_HINT \
	"Save it as UTF-8, or name its encoding, as in encoding => 'WIN1252' (--encoding)."

/* NULL means UTF-8. */
int
decode_find_encoding(const char *name)
{
	int encoding;

	if (name == NULL)
		return PG_UTF8;
	if (pg_strcasecmp(name, "UTF-16LE") == 0)
		return ENCODING_UTF16LE;
	if (pg_strcasecmp(name, "UTF-16BE") == 0)
		return ENCODING_UTF16BE;
	if (pg_strncasecmp(name, "cp", 2) == 0)
		encoding = pg_char_to_encoding(psprintf("win%s", name + 2));
	else
		encoding = pg_char_to_encoding(name);
	if (encoding < 0 || encoding == PG_SQL_ASCII)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			errmsg("invalid value for encoding: \"%s\"", name),
			errhint(
				"Use one of PostgreSQL's, such as WIN1252 or LATIN1, or UTF-16LE or UTF-16BE."),
			errtopic("option"));
	return encoding;
}

static int
line_at(const char *text, const char *at)
{
	return 1 + script_count_lines(text, at);
}

static bool
skip_mark(Span *bytes, const char *mark)
{
	int length = (int) strlen(mark);

	if (bytes->length < length || memcmp(bytes->start, mark, length) != 0)
		return false;
	bytes->start += length;
	bytes->length -= length;
	return true;
}

/* 0, which no text may hold, if the bytes have run out */
static pg_wchar
take_unit(Span *bytes, bool big_endian)
{
	const unsigned char *unit = (const unsigned char *) bytes->start;

	if (bytes->length < 2)
		return 0;
	bytes->start += 2;
	bytes->length -= 2;
	return big_endian ? unit[0] << 8 | unit[1] : unit[1] << 8 | unit[0];
}

static char *
from_utf16(const SourceFile *file, Span bytes, bool big_endian)
{
	char *text = palloc((Size) bytes.length / 2 * 3 + 1);
	char *end = text;

	*end = '\0';
	while (bytes.length > 0)
	{
		pg_wchar code = take_unit(&bytes, big_endian);

		CHECK_FOR_INTERRUPTS();
		if (is_utf16_surrogate_first(code))
		{
			pg_wchar second = take_unit(&bytes, big_endian);

			code = is_utf16_surrogate_second(second)
					   ? surrogate_pair_to_codepoint(code, second)
					   : 0;
		}
		if (code == 0 || is_utf16_surrogate_second(code))
			file_refuse(file, line_at(text, end), "Save it as UTF-8.",
						"the text is not valid UTF-16");
		unicode_to_utf8(code, (unsigned char *) end);
		end += pg_utf_mblen((unsigned char *) end);
		*end = '\0';
	}
	return text;
}

static char *
copy_verified(const SourceFile *file, Span bytes, int encoding)
{
	char *text = palloc(bytes.length + 1);
	int valid;

	memcpy(text, bytes.start, bytes.length);
	text[bytes.length] = '\0';
	valid = pg_encoding_verifymbstr(encoding, text, bytes.length);
	if (valid < bytes.length && text[valid] == '\0')
		file_refuse(
			file, line_at(text, text + valid),
			"If it is UTF-16 with no byte-order mark, save it as UTF-8, or use encoding => 'UTF-16LE' (--encoding).",
			"the text holds a zero byte");
	if (valid < bytes.length)
		file_refuse(file, line_at(text, text + valid), ENCODING_HINT,
					"byte 0x%02x is not valid in encoding %s",
					(unsigned char) text[valid], pg_encoding_to_char(encoding));
	return text;
}

/* Frees the text if it returns another. */
static char *
convert(const SourceFile *file, char *text, int from, int to)
{
	Oid conversion;
	char *result;
	int length;
	int room;
	int done;

	if (from == to || to == PG_SQL_ASCII)
		return text;
	conversion = FindDefaultConversionProc(from, to);
	if (!OidIsValid(conversion))
		file_refuse(file, 0, "Use a database whose encoding is UTF8.",
					"the server cannot convert from %s to %s", pg_encoding_to_char(from),
					pg_encoding_to_char(to));

	file_check_size(file->path, (int64) strlen(text));
	length = (int) strlen(text);
	room = length * MAX_CONVERSION_GROWTH + 1;
	result = MemoryContextAllocHuge(CurrentMemoryContext, room);
	done = pg_do_encoding_conversion_buf(conversion, from, to, (unsigned char *) text,
										 length, (unsigned char *) result, room, true);
	if (done < length)
		file_refuse(
			file, line_at(text, text + done),
			from == PG_UTF8
				? "Remove the character, or use a database whose encoding is UTF8."
				: ENCODING_HINT,
			"a character of encoding %s has no equivalent in %s",
			pg_encoding_to_char(from), pg_encoding_to_char(to));
	pfree(text);
	return repalloc_huge(result, strlen(result) + 1);
}

/*
 * Makes CRLF or CR line ends LF, so that a function's body is the same from any
 * checkout.  Where a file has lines that end in LF alone, a CR may be data, as
 * in a string that pg_dump wrote, so that file is left as it is.
 */
static void
unify_line_ends(char *text)
{
	char *to = strchr(text, '\r');

	if (to == NULL)
		return;
	for (const char *lf = text; (lf = strchr(lf, '\n')) != NULL; lf++)
	{
		if (lf == text || lf[-1] != '\r')
			return;
	}
	for (const char *from = to; *from != '\0'; from++)
	{
		if (*from != '\r')
			*to++ = *from;
		else if (from[1] != '\n')
			*to++ = '\n';
	}
	*to = '\0';
}

char *
decode_file(const SourceFile *file, int encoding)
{
	Span bytes = {file->bytes, file->size};
	char *text;

	if (file->bytes == NULL)
		file_refuse(file, 0, "Give its bytes in contents.", "its contents are null");
	if (bytes.length >= 4 && (memcmp(bytes.start, "\xFF\xFE\0\0", 4) == 0 ||
							  memcmp(bytes.start, "\0\0\xFE\xFF", 4) == 0))
		file_refuse(file, 0, "Save it as UTF-8.", "the text is in UTF-32");

	if (skip_mark(&bytes, "\xFF\xFE"))
		encoding = ENCODING_UTF16LE;
	else if (skip_mark(&bytes, "\xFE\xFF"))
		encoding = ENCODING_UTF16BE;
	while (encoding >= 0 && skip_mark(&bytes, "\xEF\xBB\xBF"))
		encoding = PG_UTF8;

	if (encoding < 0)
		text = from_utf16(file, bytes, encoding == ENCODING_UTF16BE);
	else
		text = convert(file, copy_verified(file, bytes, encoding), encoding, PG_UTF8);
	text = convert(file, text, PG_UTF8, GetDatabaseEncoding());
	unify_line_ends(text);
	return text;
}
