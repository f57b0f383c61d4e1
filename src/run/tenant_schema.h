/*
 * schema.h
 *	  A tenant's schema.
 */
#ifndef MIGRATOR_SCHEMA_H
#define MIGRATOR_SCHEMA_H

extern void schema_check_name(const char *schema);
extern bool schema_exists(const char *schema);
extern void schema_create(const char *schema);
extern void schema_put_first(const char *tenant);

#endif /* MIGRATOR_SCHEMA_H */
