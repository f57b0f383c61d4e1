/*
 * routine_parts.h
 *	  The names and arguments of the parts that are not SQL.
 */
#ifndef MIGRATOR_ROUTINE_PARTS_H
#define MIGRATOR_ROUTINE_PARTS_H

/*
 * The planner writes these, and run/routines.c runs them.  They are stored with a form
 * that has begun, so neither a name nor the meaning of an argument may change.
 */

/* One range of keys after another */
#define ROUTINE_RANGES "ranges"
enum
{
	RANGES_IDENTITY,
	RANGES_SCHEMA,
	RANGES_TABLE,
	RANGES_ALIAS,
	RANGES_ONLY,
	RANGES_SIZE,
	RANGES_HEAD,
	RANGES_TAIL,
	RANGES_KEY /* and on: its columns */
};

/* Drops a partition's helper, unless its parent has taken it over. */
#define ROUTINE_DROP_IF_SPARE "drop_if_spare"
enum
{
	SPARE_SCHEMA,
	SPARE_TABLE,
	SPARE_NAME,
	SPARE_SQL
};

/* Takes the schema, the table and the name of a foreign key to a partitioned table. */
#define ROUTINE_MARK_DERIVED "mark_derived"

/* Takes the schema, the table and the column of each partition's NOT NULL. */
#define ROUTINE_MARK_INHERITED "mark_inherited"

/* rewrite/copy.c says what the first takes.  The second takes the first two of those. */
#define ROUTINE_COPY_TABLE "copy table"
#define ROUTINE_SWAP_TABLE "swap table"

#endif /* MIGRATOR_ROUTINE_PARTS_H */
