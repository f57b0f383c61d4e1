/* Publications and subscriptions */

-- kind: publication
-- catalog: pg_publication
-- object: PUBLICATION {identity}
-- create: CREATE {object}[{?all_tables} FOR ALL TABLES][ WITH ({options})]
-- alter options: ALTER {object} SET ({_all_options})
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.pubname AS name, o.pubowner AS owner, o.puballtables AS all_tables,
	array_remove(ARRAY[
		'publish = ' || quote_literal(nullif(actions, 'insert, update, delete, truncate')),
		CASE WHEN o.pubviaroot THEN 'publish_via_partition_root = true' END,
		'publish_generated_columns = ' || nullif(g.generated, 'none')], NULL) AS options,
	concat_ws(', ', 'publish = ' || quote_literal(actions),
		'publish_via_partition_root = ' || o.pubviaroot,
		'publish_generated_columns = ' || g.generated) AS _all_options,
	concat_ws(', ', CASE WHEN o.puballtables THEN 'ALL TABLES' END,
		(SELECT string_agg(x, ', ' ORDER BY x COLLATE "C")
		 FROM pg_publication_namespace, concat('SCHEMA ', pnnspid::regnamespace) x
		 WHERE pnpubid = o.oid),
		nullif(actions, ''), CASE WHEN o.pubviaroot THEN 'via root' END) AS definition,
	'GENERATED COLUMNS ' || nullif(g.generated, 'none') AS details
FROM pg_publication o,
	concat_ws(', ', CASE WHEN o.pubinsert THEN 'insert' END, CASE WHEN o.pubupdate THEN 'update' END,
		CASE WHEN o.pubdelete THEN 'delete' END, CASE WHEN o.pubtruncate THEN 'truncate' END) actions,
	LATERAL (SELECT CASE to_jsonb(o) ->> 'pubgencols' WHEN 's' THEN 'stored' WHEN 'n' THEN 'none' END)
		g (generated);

-- kind: published table
-- catalog: pg_publication_rel
-- create: ALTER {parent.object} ADD TABLE [{?_has_children}ONLY ]{table}[ ({columns})]
--     [ WHERE ({filter})]
-- drop: ALTER {parent.object} DROP TABLE [{?_has_children}ONLY ]{table}
SELECT o.oid AS object, ARRAY['pg_publication'::regclass, o.prpubid, 0]::oid[] AS parent,
	o.prrelid::regclass AS "table", p.columns, pg_get_expr(o.prqual, o.prrelid) AS filter,
	(SELECT relhassubclass AND relkind = 'r' FROM pg_class WHERE oid = o.prrelid) AS _has_children,
	concat_ws(' ', '(' || p.columns || ')',
		'WHERE ' || pg_get_expr(o.prqual, o.prrelid, true)) AS definition
FROM pg_publication_rel o,
	LATERAL (SELECT string_agg(quote_ident(attname), ', ' ORDER BY attname) FROM pg_attribute
			 WHERE attrelid = o.prrelid AND attnum = ANY (o.prattrs)) p (columns);

-- kind: published schema
-- listed as: publication
-- catalog: pg_publication_namespace
-- identity: {published} in publication {parent}
-- create: ALTER {parent.object} ADD TABLES IN SCHEMA {published}
-- drop: ALTER {parent.object} DROP TABLES IN SCHEMA {published}
SELECT o.oid AS object, ARRAY['pg_publication'::regclass, o.pnpubid, 0]::oid[] AS parent,
	o.pnnspid::regnamespace AS published
FROM pg_publication_namespace o;

/*
 * Its connection is a secret, and to create or drop one acts on another server.  A restore
 * leaves it disabled, so that is not compared.
 */
-- kind: subscription
-- catalog: pg_subscription
-- since: 0.2.0
-- object: SUBSCRIPTION {identity}
-- drop: {?never}
-- refusal: a subscription has a secret, and acts on another server
SELECT o.oid AS object, o.subowner AS owner, body, body AS definition
FROM pg_subscription o,
	concat_ws(', ', 'PUBLICATION ' || array_to_string(o.subpublications, ' '),
		'slot_name ' || o.subslotname, 'synchronous_commit ' || o.subsynccommit,
		CASE WHEN o.subbinary THEN 'binary' END,
		CASE WHEN left(o.substream::text, 1) <> 'f' THEN 'streaming' END,
		CASE WHEN o.subtwophasestate <> 'd' THEN 'two_phase' END,
		CASE WHEN o.subdisableonerr THEN 'disable_on_error' END) body
WHERE o.subdbid = (SELECT oid FROM pg_database WHERE datname = current_database());
