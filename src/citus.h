/*
 * citus.h
 *	  Telling the tables whose rows Citus keeps elsewhere.
 */
#ifndef MIGRATOR_CITUS_H
#define MIGRATOR_CITUS_H

extern bool citus_manages(Oid table);

#endif /* MIGRATOR_CITUS_H */
