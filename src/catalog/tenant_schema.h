/*
 * tenant_schema.h
 *	  A tenant's schema.
 */
#ifndef MIGRATOR_TENANT_SCHEMA_H
#define MIGRATOR_TENANT_SCHEMA_H

extern void tenant_schema_check_name(const char *schema);
extern bool tenant_schema_exists(const char *schema);
extern void tenant_schema_put_first(const char *tenant);

#endif /* MIGRATOR_TENANT_SCHEMA_H */
