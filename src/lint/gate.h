/*
 * gate.h
 *	  The setting migrator.lint, which applies the rules before a run.
 */
#ifndef MIGRATOR_GATE_H
#define MIGRATOR_GATE_H

#include "run/run.h"

extern void gate_define_settings(void);
extern void gate_check_run(Run *run, List *groups);
extern void gate_refuse_run(const Run *run, List *groups);

#endif /* MIGRATOR_GATE_H */
