/*
 * plain.h
 *	  Running a statement without its CONCURRENTLY.
 */
#ifndef MIGRATOR_PLAIN_H
#define MIGRATOR_PLAIN_H

#include "script/statement.h"

extern uint64 plain_execute(const Parsed *parsed);

#endif /* MIGRATOR_PLAIN_H */
