/*
 * document.h
 *	  A snapshot as JSON.
 */
#ifndef MIGRATOR_DOCUMENT_H
#define MIGRATOR_DOCUMENT_H

#include "utils/jsonb.h"

#include "schema/fact.h"

extern Jsonb *document_write(const SchemaSnapshot *snapshot);
extern SchemaSnapshot *document_read(Jsonb *document, const char *argument);

#endif /* MIGRATOR_DOCUMENT_H */
