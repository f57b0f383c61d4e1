/*
 * adopt_checksum.h
 *	  Other tools' checksums.
 */
#ifndef MIGRATOR_ADOPT_CHECKSUM_H
#define MIGRATOR_ADOPT_CHECKSUM_H

#include "syntax/script.h"

typedef enum ChecksumKind
{
	CHECKSUM_NONE,
	CHECKSUM_SHA1,
	CHECKSUM_SHA256,
	CHECKSUM_SHA384,
	CHECKSUM_CRC32_OF_LINES
} ChecksumKind;

extern bool adopt_checksum_matches(ChecksumKind kind, Span bytes, const char *expected);

#endif /* MIGRATOR_ADOPT_CHECKSUM_H */
