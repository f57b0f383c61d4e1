/*
 * gate.h
 *	  The setting migrator.lint, which applies the rules before a run.
 */
#ifndef MIGRATOR_GATE_H
#define MIGRATOR_GATE_H

#include "run/run_state.h"

extern void gate_install(void);
extern void gate_refuse_run(const Run *run, List *groups);

#endif /* MIGRATOR_GATE_H */
