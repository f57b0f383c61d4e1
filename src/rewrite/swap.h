/*
 * swap.h
 *	  Giving a table the files of its copy.
 */
#ifndef MIGRATOR_REWRITE_SWAP_H
#define MIGRATOR_REWRITE_SWAP_H

#include "rewrite/shadow.h"

extern void swap_in(Oid table, const Shadow *shadow);

#endif /* MIGRATOR_REWRITE_SWAP_H */
