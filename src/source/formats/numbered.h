/*
 * numbered.h
 *	  Formats of whole files with numbered names: plain, golang-migrate and sqlx.
 */
#ifndef MIGRATOR_NUMBERED_H
#define MIGRATOR_NUMBERED_H

#include "pgtime.h"

#include "source/formats/format.h"

#define DIGITS "0123456789"

typedef struct NumberedName
{
	char *number; /* as it is written */
	char *title;
} NumberedName;

extern char *numbered_digits(const char *text);
extern char *numbered_stem(const SourceFile *file);
extern char *numbered_title(const char *stem, size_t number_length);
extern bool numbered_parse(const char *stem, NumberedName *name);
extern char *numbered_stamp(pg_time_t time);
extern void numbered_add_down(Folder *folder, const char *serial, Script down);
extern void numbered_check_order(const Folder *folder);
extern void numbered_check_times(Folder *folder);
extern void numbered_pair(Folder *folder);

extern bool numbered_claims_plain(const Folder *folder, SourceFile *file,
								  const Format *format);
extern bool numbered_claims_golang(const Folder *folder, SourceFile *file,
								   const Format *format);
extern bool numbered_claims_sqlx(const Folder *folder, SourceFile *file,
								 const Format *format);
extern void numbered_read_plain(Folder *folder, SourceFile *file);
extern void numbered_read_golang(Folder *folder, SourceFile *file);
extern void numbered_read_sqlx(Folder *folder, SourceFile *file);

#endif /* MIGRATOR_NUMBERED_H */
