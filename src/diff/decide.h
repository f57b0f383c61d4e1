/*
 * decide.h
 *	  What is to become of each fact.
 */
#ifndef MIGRATOR_DECIDE_H
#define MIGRATOR_DECIDE_H

#include "diff/change.h"

extern void change_decide(Comparison *comparison);
extern bool change_insist(Comparison *comparison, Change *change);
extern bool change_move_aside(Comparison *comparison, Fact *old);
extern void change_raise_refusals(const Comparison *comparison);
extern bool change_drops_with_origin(const Change *change);
extern bool change_comes_with_origin(const Change *change);
extern bool change_is_attaching(const Change *change);
extern bool change_is_detaching(const Change *change);
extern const Fact *change_baseline(const Change *change);

#endif /* MIGRATOR_DECIDE_H */
