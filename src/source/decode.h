/*
 * decode.h
 *	  From a file's bytes to text in the database's encoding.
 */
#ifndef MIGRATOR_DECODE_H
#define MIGRATOR_DECODE_H

#include "source/file.h"

/* Beside the server's own numbers for encodings */
#define ENCODING_UTF16LE (-2)
#define ENCODING_UTF16BE (-3)

extern int decode_find_encoding(const char *name);
extern char *decode_file(const SourceFile *file, int encoding);

#endif /* MIGRATOR_DECODE_H */
