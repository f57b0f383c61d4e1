/*
 * table_facts.h
 *	  What the online planner is told of tables, beyond their definitions.
 */
#ifndef MIGRATOR_TABLE_FACTS_H
#define MIGRATOR_TABLE_FACTS_H

/*
 * These are inputs, so that a plan can be made on one server for the tables of another.
 */
typedef struct TableFacts
{
	/* Whether the run itself has created it, so that nobody uses it yet */
	bool (*is_new)(Oid relid);

	/* With its partitions and its TOAST data */
	bool (*is_as_large_as)(Oid relid, int64 blocks);
} TableFacts;

#endif /* MIGRATOR_TABLE_FACTS_H */
