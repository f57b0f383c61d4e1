/*
 * missing_schema.h
 *	  Noticing a history whose tables are gone.
 */
#ifndef MIGRATOR_MISSING_SCHEMA_H
#define MIGRATOR_MISSING_SCHEMA_H

extern bool missing_schema_check(const char *ns);

#endif /* MIGRATOR_MISSING_SCHEMA_H */
