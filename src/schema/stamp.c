/*
 * stamp.c
 *	  Telling which relations may read differently than at an earlier time.
 *
 * A row's place and the transaction that wrote it identify one version of that row.  A
 * stamp sums up a hash of these over the catalog: one sum for the rows that describe each
 * relation, and one for all the rest.  That costs little beside writing out definitions,
 * and it sees each change, whoever made it and however, and each rollback too.
 *
 * A relation is "affected" if its sum has changed, or if it is tied to such a relation in
 * a way that can show in its definition.  Where anything but relations may be affected, a
 * comparison gives up, and the caller reads everything.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/dependency.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_description.h"
#include "catalog/pg_index.h"
#include "catalog/pg_largeobject.h"
#include "catalog/pg_largeobject_metadata.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_policy.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_seclabel.h"
#include "catalog/pg_sequence.h"
#include "catalog/pg_shdepend.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_statistic_ext_data.h"
#include "catalog/pg_trigger.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/snapmgr.h"

#include "schema/stamp.h"

/* Beyond this many, and a quarter of all, it is quicker to read everything. */
#define FEW_RELATIONS 100

typedef enum Effect
{
	EFFECT_NONE,
	EFFECT_REFERS, /* it is to be read again, but what uses it is not */
	EFFECT_CHANGED
} Effect;

typedef struct Sum
{
	Oid relid;
	uint64 rows;
	uint64 name;
	bool is_partition;
	bool is_entangled; /* something that is no relation may change with it */

	/* Set by a comparison */
	struct Sum *twin; /* in the other stamp */
	Effect effect;
} Sum;

/* An object that is a relation or a part of one */
typedef struct Member
{
	uint64 key;
	Sum *sum;
	char status;
} Member;

#define SH_PREFIX members
#define SH_ELEMENT_TYPE Member
#define SH_KEY_TYPE uint64
#define SH_KEY key
#define SH_HASH_KEY(table, key) murmurhash32((uint32) (key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

typedef struct Link
{
	FormData_pg_depend row;
	Sum *from; /* either is NULL for what is no part of a relation */
	Sum *to;
} Link;

struct Stamp
{
	members_hash *members;
	List *sums; /* of Sum * */
	List *links; /* of Link * */
	List *catalogs; /* OIDs */
	uint64 rest;
	uint64 names;
	Sum unseen; /* takes the triggers of foreign keys, which no definition shows */
};

/* Returns the sum that a row belongs to, or NULL for the rest. */
typedef Sum *(*RowReader)(Stamp *stamp, const void *row);

static Sum *
find(const Stamp *stamp, Oid catalog, Oid object)
{
	const Member *member =
		object >= FirstNormalObjectId
			? members_lookup(stamp->members, (uint64) catalog << 32 | object)
			: NULL;

	return member != NULL ? member->sum : NULL;
}

static Sum *
enter(Stamp *stamp, Oid catalog, Oid object, Sum *sum)
{
	bool found;

	if (sum != NULL)
		members_insert(stamp->members, (uint64) catalog << 32 | object, &found)->sum =
			sum;
	return sum;
}

static Sum *
find_relation(const Stamp *stamp, Oid relid)
{
	return find(stamp, RelationRelationId, relid);
}

static Sum *
read_class(Stamp *stamp, const void *row)
{
	const FormData_pg_class *form = row;
	Sum *sum;

	if (form->relnamespace == PG_CATALOG_NAMESPACE && form->relkind == RELKIND_RELATION &&
		form->oid < FirstNormalObjectId)
		stamp->catalogs = lappend_oid(stamp->catalogs, form->oid);
	if (form->oid < FirstNormalObjectId || form->relkind == RELKIND_COMPOSITE_TYPE)
		return NULL;
	sum = palloc(sizeof(Sum));
	*sum = (Sum){.relid = form->oid,
				 .name = hash_bytes_extended((const unsigned char *) &form->relname,
											 strlen(NameStr(form->relname)),
											 form->relnamespace),
				 .is_partition = form->relispartition,
				 .is_entangled = form->relnamespace == PG_CATALOG_NAMESPACE};
	stamp->names += sum->name;
	stamp->sums = lappend(stamp->sums, sum);
	return enter(stamp, RelationRelationId, form->oid, sum);
}

/* For a catalog whose first column is the relation */
static Sum *
read_detail(Stamp *stamp, const void *row)
{
	return find_relation(stamp, *(const Oid *) row);
}

static Sum *
read_default(Stamp *stamp, const void *row)
{
	const FormData_pg_attrdef *form = row;

	return enter(stamp, AttrDefaultRelationId, form->oid,
				 find_relation(stamp, form->adrelid));
}

static Sum *
read_constraint(Stamp *stamp, const void *row)
{
	const FormData_pg_constraint *form = row;

	return enter(stamp, ConstraintRelationId, form->oid,
				 find_relation(stamp, form->conrelid));
}

static Sum *
read_trigger(Stamp *stamp, const void *row)
{
	const FormData_pg_trigger *form = row;

	return enter(stamp, TriggerRelationId, form->oid,
				 form->tgisinternal ? &stamp->unseen
									: find_relation(stamp, form->tgrelid));
}

static Sum *
read_rule(Stamp *stamp, const void *row)
{
	const FormData_pg_rewrite *form = row;

	return enter(stamp, RewriteRelationId, form->oid,
				 find_relation(stamp, form->ev_class));
}

static Sum *
read_policy(Stamp *stamp, const void *row)
{
	const FormData_pg_policy *form = row;

	return enter(stamp, PolicyRelationId, form->oid,
				 find_relation(stamp, form->polrelid));
}

/* A row type names its array type, which the scan may have passed already. */
static Sum *
note_row_type(Stamp *stamp, const void *row)
{
	const FormData_pg_type *form = row;
	Sum *sum = find_relation(stamp, form->typrelid);

	enter(stamp, TypeRelationId, form->oid, sum);
	enter(stamp, TypeRelationId, form->typarray, sum);
	return &stamp->unseen;
}

static Sum *
read_type(Stamp *stamp, const void *row)
{
	return find(stamp, TypeRelationId, ((const FormData_pg_type *) row)->oid);
}

static Sum *
read_comment(Stamp *stamp, const void *row)
{
	const FormData_pg_description *form = row;

	return find(stamp, form->classoid, form->objoid);
}

static Sum *
read_label(Stamp *stamp, const void *row)
{
	const FormData_pg_seclabel *form = row;
	Sum *sum = find(stamp, form->classoid, form->objoid);

	if (sum != NULL)
		sum->is_entangled = true;
	return NULL;
}

static Sum *
read_dependency(Stamp *stamp, const void *row)
{
	const FormData_pg_depend *form = row;
	Sum *from = find(stamp, form->classid, form->objid);
	Link *link;

	if (form->objid < FirstNormalObjectId || from == &stamp->unseen)
		return from;
	link = palloc(sizeof(Link));
	memcpy(&link->row, form, offsetof(FormData_pg_depend, deptype) + 1);
	link->from = from;
	link->to = find(stamp, form->refclassid, form->refobjid);
	stamp->links = lappend(stamp->links, link);
	if (from == NULL && link->to != NULL)
		link->to->is_entangled = true;
	if (from != NULL && (form->deptype == DEPENDENCY_EXTENSION ||
						 form->deptype == DEPENDENCY_AUTO_EXTENSION))
		from->is_entangled = true;

	/* The facts of a type may say where it is used. */
	return form->refclassid == TypeRelationId && link->to == NULL ? NULL : from;
}

/* In this order.  A catalog with no reader says nothing about the schema. */
static const struct
{
	Oid catalog;
	RowReader read;
} readers[] = {{RelationRelationId, read_class},
			   {AttributeRelationId, read_detail},
			   {IndexRelationId, read_detail},
			   {SequenceRelationId, read_detail},
			   {AttrDefaultRelationId, read_default},
			   {ConstraintRelationId, read_constraint},
			   {TriggerRelationId, read_trigger},
			   {RewriteRelationId, read_rule},
			   {PolicyRelationId, read_policy},
			   {TypeRelationId, note_row_type},
			   {TypeRelationId, read_type},
			   {DescriptionRelationId, read_comment},
			   {SecLabelRelationId, read_label},
			   {DependRelationId, read_dependency},
			   {SharedDependRelationId},
			   {StatisticRelationId},
			   {StatisticExtDataRelationId},
			   {LargeObjectRelationId},
			   {LargeObjectMetadataRelationId}};

/* Each bit of the result depends on all bits of the value. */
static inline uint64
scramble(uint64 value)
{
	for (int i = 0; i < 2; i++)
		value = (value ^ value >> 32) * UINT64CONST(0x9e3779b97f4a7c15);
	return value ^ value >> 32;
}

/* Without a reader, all rows go to the rest. */
static void
scan_catalog(Stamp *stamp, Oid relid, RowReader read)
{
	Relation catalog = table_open(relid, AccessShareLock);
	TableScanDesc scan =
		table_beginscan_strat(catalog, GetActiveSnapshot(), 0, NULL, true, false);
	HeapTuple tuple;

	while (HeapTupleIsValid(tuple = heap_getnext(scan, ForwardScanDirection)))
	{
		Sum *sum = read != NULL ? read(stamp, GETSTRUCT(tuple)) : NULL;
		uint64 place = (uint64) ItemPointerGetBlockNumber(&tuple->t_self) << 16 |
					   ItemPointerGetOffsetNumber(&tuple->t_self);
		uint64 writer = (uint64) relid << 32 | HeapTupleHeaderGetRawXmin(tuple->t_data);

		*(sum != NULL ? &sum->rows : &stamp->rest) += scramble(scramble(writer) + place);
	}
	table_endscan(scan);
	table_close(catalog, AccessShareLock);
}

/* To be called after query_begin().  What the queries show also depends on who asks. */
Stamp *
stamp_take(void)
{
	Stamp *stamp = palloc0(sizeof(Stamp));
	ListCell *cell;

	stamp->members = members_create(CurrentMemoryContext, 4096, NULL);
	stamp->rest = GetUserId();
	for (size_t i = 0; i < lengthof(readers); i++)
	{
		if (readers[i].read != NULL)
			scan_catalog(stamp, readers[i].catalog, readers[i].read);
		stamp->catalogs = list_delete_oid(stamp->catalogs, readers[i].catalog);
	}
	foreach(cell, stamp->catalogs)
		scan_catalog(stamp, lfirst_oid(cell), NULL);
	return stamp;
}

/* Whether the objects of a catalog can be relations, or parts of them */
bool
stamp_covers(Oid catalog)
{
	return catalog == RelationRelationId || catalog == AttrDefaultRelationId ||
		   catalog == ConstraintRelationId || catalog == TriggerRelationId ||
		   catalog == RewriteRelationId || catalog == PolicyRelationId;
}

/* InvalidOid if the object is no relation, and no part of one */
Oid
stamp_relation_of(const Stamp *stamp, ObjectAddress object)
{
	const Sum *sum = find(stamp, object.classId, object.objectId);

	return sum != NULL ? sum->relid : InvalidOid;
}

/* Returns whether that is news. */
static bool
affect(Sum *sum, Effect effect)
{
	if (sum->effect >= effect)
		return false;
	sum->effect = effect;
	if (sum->twin != NULL)
		sum->twin->effect = effect;
	return true;
}

/* False if a relation has been renamed, since its name can stand anywhere. */
static bool
find_changed(Stamp *stamp, const Stamp *other)
{
	ListCell *cell;

	foreach(cell, stamp->sums)
	{
		Sum *sum = lfirst(cell);

		sum->twin = find_relation(other, sum->relid);
		if (sum->twin != NULL && sum->twin->name != sum->name)
			return false;

		/* The facts of a partition say which names are free for its indexes. */
		sum->effect = sum->twin == NULL || sum->twin->rows != sum->rows ||
							  (sum->is_partition && stamp->names != other->names)
						  ? EFFECT_CHANGED
						  : EFFECT_NONE;
	}
	return true;
}

/*
 * A table, its indexes, its sequences and its line of inheritance are affected together.
 * Any other effect goes only from a relation to what uses it.
 */
static bool
spread(const Stamp *stamp)
{
	bool has_spread = false;
	ListCell *cell;

	foreach(cell, stamp->links)
	{
		const Link *link = lfirst(cell);

		if (link->from == NULL || link->to == NULL)
			continue;
		if (link->row.deptype != DEPENDENCY_NORMAL ||
			(link->row.classid == RelationRelationId && link->row.objsubid == 0))
		{
			has_spread |= affect(link->from, link->to->effect);
			has_spread |= affect(link->to, link->from->effect);
		}
		else if (link->to->effect == EFFECT_CHANGED)
			has_spread |= affect(link->from, link->row.classid == ConstraintRelationId
												 ? EFFECT_REFERS
												 : EFFECT_CHANGED);
	}
	return has_spread;
}

static bool
affects_more_than_relations(const Stamp *stamp)
{
	ListCell *cell;

	foreach(cell, stamp->sums)
	{
		const Sum *sum = lfirst(cell);

		if (sum->effect != EFFECT_NONE && sum->is_entangled)
			return true;
	}
	return false;
}

/*
 * Marks the affected relations in both stamps, and lists those that the later one has.
 * Those that are "wanted" count as affected too.  False if everything must be read.
 */
bool
stamp_compare(Stamp *earlier, Stamp *later, List *wanted, List **relids)
{
	ListCell *cell;

	*relids = NIL;
	if (earlier->rest != later->rest || !find_changed(earlier, later) ||
		!find_changed(later, earlier))
		return false;
	foreach(cell, wanted)
	{
		Sum *sum = find_relation(later, lfirst_oid(cell));

		if (sum != NULL)
			(void) affect(sum, EFFECT_REFERS);
	}
	while (spread(earlier) || spread(later))
		CHECK_FOR_INTERRUPTS();
	if (affects_more_than_relations(earlier) || affects_more_than_relations(later))
		return false;
	foreach(cell, later->sums)
	{
		const Sum *sum = lfirst(cell);

		if (sum->effect != EFFECT_NONE)
			*relids = lappend_oid(*relids, sum->relid);
	}
	return list_length(*relids) <= Max(FEW_RELATIONS, list_length(later->sums) / 4);
}

/* As the latest comparison of this stamp has found */
bool
stamp_is_affected(const Stamp *stamp, Oid relid)
{
	const Sum *sum = find_relation(stamp, relid);

	return sum != NULL && sum->effect != EFFECT_NONE;
}

/* The rows of pg_depend, perhaps without those of relations that are not affected */
List *
stamp_dependencies(const Stamp *stamp, bool only_affected)
{
	List *rows = NIL;
	ListCell *cell;

	foreach(cell, stamp->links)
	{
		Link *link = lfirst(cell);

		if (!only_affected || link->from == NULL || link->from->effect != EFFECT_NONE)
			rows = lappend(rows, &link->row);
	}
	return rows;
}
