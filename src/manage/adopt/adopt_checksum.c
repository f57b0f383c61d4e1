/*
 * adopt_checksum.c
 *	  Other tools' checksums.
 *
 * A tool hashed the bytes of some checkout, which may have had other line ends
 * or a byte-order mark.  Those are no edit, so each spelling is tried.
 */
#include "postgres.h"

#include "common/cryptohash.h"
#include "common/sha1.h"
#include "common/sha2.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/pg_crc.h"

#include "manage/adopt/adopt_checksum.h"

#define UTF8_BOM "\xEF\xBB\xBF"

/* With NULL for the line end, each stays as it is. */
static void
respell(StringInfo result, Span bytes, const char *line_end)
{
	const char *end = bytes.start + bytes.length;

	for (const char *c = bytes.start; c < end; c++)
	{
		if (line_end == NULL || (*c != '\r' && *c != '\n'))
			appendStringInfoCharMacro(result, *c);
		else if (*c == '\n' || c + 1 == end || c[1] != '\n')
		{
			CHECK_FOR_INTERRUPTS();
			appendStringInfoString(result, line_end);
		}
	}
}

static bool
matches_crc(const StringInfoData *bytes, const char *expected)
{
	pg_crc32 crc;

	INIT_TRADITIONAL_CRC32(crc);
	COMP_TRADITIONAL_CRC32(crc, bytes->data, bytes->len);
	FIN_TRADITIONAL_CRC32(crc);
	return strcmp(psprintf("%d", (int32) crc), expected) == 0;
}

static bool
matches_sha(ChecksumKind kind, const StringInfoData *bytes, const char *expected)
{
	static const struct
	{
		pg_cryptohash_type type;
		size_t length;
	} hashes[] = {[CHECKSUM_SHA1] = {PG_SHA1, SHA1_DIGEST_LENGTH},
				  [CHECKSUM_SHA256] = {PG_SHA256, PG_SHA256_DIGEST_LENGTH},
				  [CHECKSUM_SHA384] = {PG_SHA384, PG_SHA384_DIGEST_LENGTH}};
	pg_cryptohash_ctx *hash = pg_cryptohash_create(hashes[kind].type);
	size_t length = hashes[kind].length;
	uint8 digest[PG_SHA384_DIGEST_LENGTH];
	StringInfoData hex;

	if (pg_cryptohash_init(hash) < 0 ||
		pg_cryptohash_update(hash, (const uint8 *) bytes->data, bytes->len) < 0 ||
		pg_cryptohash_final(hash, digest, length) < 0)
		elog(ERROR, "could not compute a checksum: %s", pg_cryptohash_error(hash));
	pg_cryptohash_free(hash);

	/* Early versions of Prisma left out each byte's leading zero. */
	initStringInfo(&hex);
	for (size_t i = 0; i < length; i++)
		appendStringInfo(&hex, "%0*x", strlen(expected) == 2 * length ? 2 : 1, digest[i]);
	return pg_strcasecmp(hex.data, expected) == 0;
}

bool
adopt_checksum_matches(ChecksumKind kind, Span bytes, const char *expected)
{
	static const char *const line_ends[] = {NULL, "\n", "\r\n", "\r"};
	const int bom_length = strlen(UTF8_BOM);
	StringInfoData spelling;

	if (bytes.length >= bom_length && memcmp(bytes.start, UTF8_BOM, bom_length) == 0)
		bytes = (Span){bytes.start + bom_length, bytes.length - bom_length};
	initStringInfo(&spelling);
	if (kind == CHECKSUM_CRC32_OF_LINES)
	{
		respell(&spelling, bytes, "");
		return matches_crc(&spelling, expected);
	}
	for (int i = 0; i < 2 * lengthof(line_ends); i++)
	{
		resetStringInfo(&spelling);
		appendStringInfoString(&spelling, i < lengthof(line_ends) ? "" : UTF8_BOM);
		respell(&spelling, bytes, line_ends[i % lengthof(line_ends)]);
		if (matches_sha(kind, &spelling, expected))
			return true;
	}
	return false;
}
