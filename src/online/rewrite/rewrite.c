/*
 * rewrite.c
 *	  The online form of an ALTER TABLE that rewrites its table.
 */
#include "postgres.h"

#include "online/rewrite/rewrite.h"

/* A list of Part *.  With NIL and no refusal, the statement runs as it is written. */
List *
rewrite_parts(RewriteOffer *offer)
{
	return NIL;
}
