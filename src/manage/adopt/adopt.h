/*
 * adopt.h
 *	  Taking over another tool's history.
 */
#ifndef MIGRATOR_ADOPT_H
#define MIGRATOR_ADOPT_H

#include "manage/adopt/adopt_tools.h"
#include "source/folder.h"

typedef struct AdoptRequest
{
	const char *ns;
	const Tool *tool; /* NULL to detect it */
	const char *table; /* NULL for the tool's usual one */
	bool check_checksums;
	bool allow_missing;
	const Folder *originals; /* opened; the files before placeholders were replaced */
} AdoptRequest;

extern int adopt_history(const AdoptRequest *request);

#endif /* MIGRATOR_ADOPT_H */
