/* Collations, conversions and text search */

/* The columns of ICU's locale and rules differ from version to version. */
-- kind: collation
-- catalog: pg_collation
-- object: COLLATION {identity}
-- create: CREATE {object} ({options})
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.collnamespace AS namespace, o.collname AS name, o.collowner AS owner,
	concat_ws(', ',
		'provider = ' || CASE o.collprovider WHEN 'i' THEN 'icu' WHEN 'b' THEN 'builtin' END,
		CASE WHEN o.collcollate <> o.collctype
			THEN format('lc_collate = %L, lc_ctype = %L', o.collcollate, o.collctype)
			ELSE format('locale = %L', locale) END,
		CASE WHEN NOT o.collisdeterministic THEN 'deterministic = false' END,
		'rules = ' || quote_literal(j ->> 'collicurules')) AS options,
	concat_ws(' ', 'LOCALE', locale,
		CASE WHEN NOT o.collisdeterministic THEN 'NONDETERMINISTIC' END) AS definition,
	concat_ws(', ', 'PROVIDER ' || nullif(o.collprovider, 'c')::text,
		'LC_CTYPE ' || nullif(o.collctype, o.collcollate),
		'RULES ' || (j ->> 'collicurules')) AS details
FROM pg_collation o, to_jsonb(o) j,
	coalesce(j ->> 'colllocale', j ->> 'colliculocale', o.collcollate) locale
WHERE o.collnamespace <> 'pg_catalog'::regnamespace;

-- kind: conversion
-- catalog: pg_conversion
-- since: 0.2.0
-- object: CONVERSION {identity}
-- create: CREATE [{?is_default}DEFAULT ]{object} {body}
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.connamespace AS namespace, o.conname AS name, o.conowner AS owner,
	o.condefault AS is_default, body,
	concat(CASE WHEN o.condefault THEN 'DEFAULT ' END, body) AS definition
FROM pg_conversion o,
	format('FOR %L TO %L FROM %s', pg_encoding_to_char(o.conforencoding),
		pg_encoding_to_char(o.contoencoding), o.conproc) body;

-- kind: text search parser
-- catalog: pg_ts_parser
-- since: 0.2.0
-- object: TEXT SEARCH PARSER {identity}
-- create: CREATE {object} ({options})
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.prsnamespace AS namespace, o.prsname AS name, options,
	options AS definition
FROM pg_ts_parser o,
	concat_ws(', ', 'START = ' || o.prsstart, 'GETTOKEN = ' || o.prstoken, 'END = ' || o.prsend,
		'LEXTYPES = ' || o.prslextype,
		'HEADLINE = ' || nullif(o.prsheadline::oid, 0)::regproc) options;

-- kind: text search template
-- catalog: pg_ts_template
-- since: 0.2.0
-- object: TEXT SEARCH TEMPLATE {identity}
-- create: CREATE {object} ({options})
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.tmplnamespace AS namespace, o.tmplname AS name, options,
	options AS definition
FROM pg_ts_template o,
	concat_ws(', ', 'INIT = ' || nullif(o.tmplinit::oid, 0)::regproc,
		'LEXIZE = ' || o.tmpllexize) options;

-- kind: text search dictionary
-- catalog: pg_ts_dict
-- object: TEXT SEARCH DICTIONARY {identity}
-- create: CREATE {object} (TEMPLATE = {template}[, {options}])
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.dictnamespace AS namespace, o.dictname AS name, o.dictowner AS owner,
	format('%s.%I', t.tmplnamespace::regnamespace, t.tmplname) AS template,
	o.dictinitoption AS options,
	concat_ws(', ', 'TEMPLATE ' || t.tmplname, o.dictinitoption) AS definition
FROM pg_ts_dict o
JOIN pg_ts_template t ON t.oid = o.dicttemplate;

-- kind: text search configuration
-- catalog: pg_ts_config
-- object: TEXT SEARCH CONFIGURATION {identity}
-- create: CREATE {object} (PARSER = {parser})
-- rename: ALTER {old.object} RENAME TO {name}
SELECT o.oid AS object, o.cfgnamespace AS namespace, o.cfgname AS name, o.cfgowner AS owner,
	(pg_identify_object('pg_ts_parser'::regclass, o.cfgparser, 0)).identity AS parser,
	ARRAY(SELECT ARRAY['pg_ts_dict'::regclass, mapdict, 0]::oid[] FROM pg_ts_config_map
		  WHERE mapcfg = o.oid) AS spares,
	concat((SELECT string_agg(t.alias || ' ' || mapdict::regdictionary, ', '
				ORDER BY maptokentype, mapseqno)
			FROM pg_ts_config_map JOIN ts_token_type(o.cfgparser) t ON t.tokid = maptokentype
			WHERE mapcfg = o.oid)) AS definition
FROM pg_ts_config o;

-- kind: text search mapping
-- catalog: pg_ts_config
-- identity: {parent} for {token}
-- create: ALTER {parent.object} ADD MAPPING FOR {token} WITH {dictionaries}
-- alter dictionaries: ALTER {parent.object} ALTER MAPPING FOR {token} WITH {dictionaries}
-- drop: ALTER {parent.object} DROP MAPPING FOR {token}
SELECT o.oid AS object, o.cfgnamespace AS namespace, ARRAY[]::oid[] AS address,
	ARRAY[o.tableoid, o.oid, 0]::oid[] AS parent, t.alias::name AS token, m.dictionaries, m.needs
FROM pg_ts_config o, ts_token_type(o.cfgparser) t,
	LATERAL (SELECT string_agg(mapdict::regdictionary::text, ', ' ORDER BY mapseqno),
				array_agg(ARRAY['pg_ts_dict'::regclass, mapdict, 0]::oid[])
			 FROM pg_ts_config_map
			 WHERE mapcfg = o.oid AND maptokentype = t.tokid) m (dictionaries, needs)
WHERE m.dictionaries IS NOT NULL;
