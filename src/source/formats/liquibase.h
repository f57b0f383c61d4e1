/*
 * liquibase.h
 *	  Liquibase's formatted SQL.
 */
#ifndef MIGRATOR_LIQUIBASE_H
#define MIGRATOR_LIQUIBASE_H

#include "source/formats/format.h"

extern bool liquibase_claims(const Folder *folder, SourceFile *file,
							 const Format *format);
extern void liquibase_read(Folder *folder, SourceFile *file);
extern void liquibase_finish(Folder *folder);

#endif /* MIGRATOR_LIQUIBASE_H */
